"""Loading, several packet threads, and reloading rules."""

import re
import shutil
import signal
import subprocess
import unittest
from collections.abc import Callable
from pathlib import Path

from harness.hosts import (
    PROJECT,
    WITH_GAPS,
    WITHOUT_GAPS,
    HarnessError,
    Host,
    Matcher,
    activity,
    sid_of,
)

from .support import Running, Trap, installed, running, scratch_folder

RELOADS = 3


def make(*arguments: str) -> None:
    subprocess.run(["make", "--silent", *arguments], cwd=PROJECT, check=True)


class Loading(unittest.TestCase):
    def refuses_another_version(self, name: str) -> None:
        host, trap = installed(name), Trap.named(name, "windows")
        version = host.version()
        other = "9" + version[1:]
        with scratch_folder() as folder:
            # As if it had been built for that other version.
            plugin = folder / host.plugin.name
            built = host.plugin.read_bytes()
            plugin.write_bytes(built.replace(f"{version}\0".encode(), f"{other}\0".encode()))
            with self.assertRaisesRegex(HarnessError, rf"built for \w+ {other}.*Build it again"):
                installed(name, plugin=plugin).run(WITH_GAPS, trap.rules, trap.capture)

    def test_suricata_refuses_another_version(self) -> None:
        self.refuses_another_version("suricata")

    def test_snort_refuses_another_version(self) -> None:
        self.refuses_another_version("snort")

    def test_suricata_refuses_another_configuration(self) -> None:
        host, trap = installed("suricata"), Trap.named("suricata", "windows")
        if "PROFILE_RULES" in host.ask("--build-info"):
            self.skipTest("this Suricata profiles its rules")
        with scratch_folder() as folder:
            plugin = folder / host.plugin.name
            make("suricata-plugin", "CPPFLAGS=-DPROFILE_RULES", f"SURICATA_PLUGIN={plugin}")
            with self.assertRaisesRegex(HarnessError, "with --enable-profiling-rules.*Build it"):
                installed("suricata", plugin=plugin).run(WITH_GAPS, trap.rules, trap.capture)

    def test_suricata_has_every_symbol_that_the_plugin_uses(self) -> None:
        """They are weak, so one that is missing would show only as a crash when it is used."""

        def symbols(option: str, file: Path) -> set[str]:
            listing = subprocess.check_output(["nm", "-D", "-j", option, file], text=True)
            return {name for name in listing.split() if "@" not in name}

        host = installed("suricata")
        used = symbols("--undefined-only", host.plugin)
        self.assertIn("mpm_table", used)
        missing = used - symbols("--defined-only", host.program)
        self.assertEqual({it for it in missing if not re.match("_ITM_|__gmon_", it)}, set())

    def runs_once_installed(self, name: str, place: str) -> None:
        installed(name)
        trap = Trap.named(name, "windows")
        with scratch_folder() as folder:
            make(f"install-{name}-plugin", f"DESTDIR={folder}", "PREFIX=/usr")
            host = installed(name, plugin=folder / place)
            outcome = host.run(WITH_GAPS, trap.rules, trap.capture)
            self.assertEqual(outcome.sids(), trap.sids("fires", host))
            make("uninstall-plugins", f"DESTDIR={folder}", "PREFIX=/usr")
            self.assertEqual([it for it in folder.rglob("*") if it.is_file()], [])

    def test_suricata_runs_the_installed_plugin(self) -> None:
        self.runs_once_installed("suricata", "usr/lib/suricata/dmog_suricata.so")

    def test_snort_runs_the_installed_plugin(self) -> None:
        self.runs_once_installed("snort", "usr/lib/snort/plugins/dmog_snort.so")

    def test_suricata_gets_the_single_pattern_matcher_unless_one_is_named(self) -> None:
        trap = Trap.named("suricata", "windows")
        for setting, chosen in [("auto", "dmog"), ("dmog", "dmog"), ("bm", "bm")]:
            host = installed("suricata", ["-vvv", "--set", f"spm-algo={setting}"])
            outcome = host.run(WITH_GAPS, trap.rules, trap.capture)
            self.assertIn(f"MPM: dmog, SPM: {chosen}", outcome.log)
            self.assertEqual(outcome.sids(), trap.sids("fires", host))

    def test_suricata_refuses_a_misspelt_setting(self) -> None:
        trap = Trap.named("suricata", "windows")
        for setting, cause in [
            ("gap-filter=of", 'dmog.gap-filter must be yes or no, not "of"'),
            ("work-cap=-1", 'dmog.work-cap must be a number from 0 to 4294967295, not "-1"'),
        ]:
            with self.assertRaisesRegex(HarnessError, cause):
                host = installed("suricata", ["--set", f"dmog.{setting}"])
                host.run(WITH_GAPS, trap.rules, trap.capture)

    def test_suricata_keeps_its_matchers_unless_the_plugin_is_chosen(self) -> None:
        trap = Trap.named("suricata", "windows")
        host = installed("suricata", ["--set", f"plugins.0={installed('suricata').plugin}"])
        outcome = host.run(Matcher("ac-ks"), trap.rules, trap.capture)
        self.assertIn("dmog is loaded but not active", outcome.log)
        self.assertEqual(outcome.sids(), trap.sids("fires", host))


class Reporting(unittest.TestCase):
    def suricata_counters(self, *extra: str) -> dict[str, int]:
        host = installed("suricata", ["--set", "stats.enabled=yes", *extra])
        trap = Trap.named("suricata", "windows")
        stats = host.run(WITH_GAPS, trap.rules, trap.capture).stats
        self.assertIn("decoder.pkts", stats)
        found = re.findall(r"^dmog\.(\w+) .* (\d+)$", stats, re.MULTILINE)
        return {name: int(value) for name, value in found}

    def test_suricata_has_the_counters_in_its_statistics(self) -> None:
        wanted = {"searches": 11, "candidates": 12, "rules_filtered": 13, "caps_reached": 0}
        self.assertEqual(self.suricata_counters(), wanted)
        self.assertEqual(self.suricata_counters("--set", "dmog.stats=no"), {})

    def test_suricata_names_the_rules_that_read_stray_memory(self) -> None:
        host, trap = installed("suricata"), Trap.named("suricata", "variables")
        with scratch_folder() as folder:
            rules = folder / "test.rules"
            absent = "alert dns any any -> any any (dns.answers.rrname; absent; sid:70;)\n"
            rules.write_text(trap.rules.read_text() + absent)
            log = host.run(WITH_GAPS, rules, trap.capture).log
        self.assertRegex(log, r"1 rule may alert differently.* before it is set: sid 2\n")
        if not host.version().startswith("7."):
            self.assertRegex(log, r"1 rule may alert differently.* HTTP/2: sid 70\n")


def generation(trap: Trap, number: int) -> str:
    """The trap's rules under other sids, and in another order."""
    rules = [line for line in trap.rules.read_text().splitlines() if line.startswith("alert")]
    text = "\n".join(rules[number:] + rules[:number]) + "\n"
    return re.sub(r"sid:(\d+)", lambda sid: f"sid:{int(sid[1]) + 10_000 * number}", text)


class Reloading(unittest.TestCase):
    def reload_while_reading(
        self,
        host: Host,
        it: Running,
        rules: Path,
        reload_signal: signal.Signals,
        feed: Callable[[], None],
    ) -> None:
        """Each generation of rules must fire in full, and nothing else ever."""
        trap, allowed = Trap.named(host.name, "windows"), set[int]()

        def raised() -> set[int]:
            # The last line of a file may be half written.
            alerts = host.alerts(rules.parent)
            return {sid_of(alert) for alert in alerts if "->" in alert}

        def has_fired() -> bool:
            feed()
            return allowed <= raised()

        def has_reloaded() -> bool:
            return it.log().count("reload complete") == number

        for number in range(RELOADS + 1):
            if number > 0:
                rules.write_text(generation(trap, number))
                it.process.send_signal(reload_signal)
            allowed |= {sid + 10_000 * number for sid in trap.sids("fires", host)}
            it.wait_until(f"the alerts of generation {number}", has_fired)
            it.wait_until("the end of the reload", has_reloaded)
        self.assertEqual(raised(), allowed)
        self.assertEqual(len(activity(it.log())), RELOADS + 1)
        self.assertEqual(len(set(activity(it.log()))), 1)

    def test_suricata(self) -> None:
        threads = ["--set", "threading.detect-thread-ratio=2", "--runmode", "autofp"]
        polling = ["--pcap-file-continuous", "--pcap-file-delete", "--set", "pcap-file.delay=1"]
        host = installed("suricata", [*threads, *polling, "--set", "pcap-file.poll-interval=1"])
        trap = Trap.named("suricata", "windows")
        with scratch_folder() as folder:
            rules, captures = folder / "test.rules", folder / "captures"
            rules.write_text(generation(trap, 0))
            captures.mkdir()

            def feed() -> None:
                if not any(captures.iterdir()):
                    Path(shutil.copyfile(trap.capture, folder / "next")).rename(captures / "next")

            with running(host, host.command(WITH_GAPS, rules, captures, folder), folder) as it:
                self.reload_while_reading(host, it, rules, signal.SIGUSR2, feed)
                self.assertRegex(it.log(), r"W: ([2-9]|\d\d)")

    def test_snort(self) -> None:
        self.reload_snort(WITH_GAPS)

    def test_snort_keeps_gap_filtering_off(self) -> None:
        self.reload_snort(WITHOUT_GAPS)

    def reload_snort(self, matcher: Matcher) -> None:
        trap = Trap.named("snort", "windows")
        host = installed(
            "snort", ["-z", "3", *["-r", str(trap.capture)] * 2, "--pcap-loop", "1000000"]
        )
        with scratch_folder() as folder:
            rules = folder / "test.rules"
            rules.write_text(generation(trap, 0))
            with running(host, host.command(matcher, rules, trap.capture, folder), folder) as it:
                self.reload_while_reading(host, it, rules, signal.SIGHUP, lambda: None)
                self.assertEqual(len(list(folder.glob(host.alert_files))), 3)
