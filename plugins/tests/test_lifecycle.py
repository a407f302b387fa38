"""Loading, several packet threads, and reloading rules."""

import re
import shutil
import signal
import unittest
from collections.abc import Callable
from pathlib import Path

from harness.hosts import WITH_GAPS, WITHOUT_GAPS, HarnessError, Host, Matcher, activity, sid_of

from .support import Running, Trap, installed, running, scratch_folder

RELOADS = 3


class Loading(unittest.TestCase):
    def refuses_another_version(self, name: str, version_pattern: str) -> None:
        host, trap = installed(name), Trap.named(name, "windows")
        version = re.findall(version_pattern, host.ask("-V"))[0]
        other = "9" + version[1:]
        with scratch_folder() as folder:
            # As if it had been built for that other version.
            plugin = folder / host.plugin.name
            built = host.plugin.read_bytes()
            plugin.write_bytes(built.replace(f"{version}\0".encode(), f"{other}\0".encode()))
            with self.assertRaisesRegex(HarnessError, rf"built for \w+ {other}.*Build it again"):
                installed(name, plugin=plugin).run(WITH_GAPS, trap.rules, trap.capture)

    def test_suricata_refuses_another_version(self) -> None:
        self.refuses_another_version("suricata", r"version (\S+)")

    def test_snort_refuses_another_version(self) -> None:
        self.refuses_another_version("snort", r"Version (\S+)")

    def test_suricata_refuses_a_misspelt_switch(self) -> None:
        trap = Trap.named("suricata", "windows")
        host = installed("suricata", ["--set", "dmog.gap-filter=of"])
        with self.assertRaisesRegex(HarnessError, 'must be yes or no, not "of"'):
            host.run(WITH_GAPS, trap.rules, trap.capture)

    def test_suricata_keeps_its_matchers_unless_the_plugin_is_chosen(self) -> None:
        trap = Trap.named("suricata", "windows")
        host = installed("suricata", ["--set", f"plugins.0={installed('suricata').plugin}"])
        outcome = host.run(Matcher("ac-ks"), trap.rules, trap.capture)
        self.assertIn("dmog is loaded but not active", outcome.log)
        self.assertEqual(outcome.sids(), trap.sids("fires"))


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
            allowed |= {sid + 10_000 * number for sid in trap.sids("fires")}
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
