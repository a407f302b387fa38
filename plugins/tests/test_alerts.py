"""With the plugin, a host raises the alerts that it raises with its own matchers."""

import os
import random
import re
import struct
import unittest
from collections.abc import Sequence
from pathlib import Path

from compare import one_rule_file
from harness.hosts import WITH_GAPS, WITHOUT_GAPS, Host, activity

from .support import Trap, installed, scratch_folder


class Traps(unittest.TestCase):
    def check(self, name: str, extra: Sequence[str] = (), *, as_labelled: bool = True) -> None:
        installed(name)
        traps = Trap.all(name)
        self.assertTrue(traps)
        for trap in traps:
            with self.subTest(trap.rules.stem):
                host = installed(name, [*trap.arguments(), *extra])
                plain, filtered, *own = (
                    host.run(matcher, trap.rules, trap.capture)
                    for matcher in (WITHOUT_GAPS, WITH_GAPS, *trap.rivals(host))
                )
                for other in (plain, *own):
                    self.assertEqual(filtered.alerts, other.alerts)
                self.assertRegex(activity(plain.log)[0], r"^0 of .* is off")
                if as_labelled:
                    self.assertEqual(filtered.sids(), trap.sids("fires", host))
                    dropped = (plain.candidates or 0) - (filtered.candidates or 0)
                    self.assertEqual(dropped, len(trap.sids("dropped", host)))

    def test_suricata(self) -> None:
        self.check("suricata")

    def test_suricata_with_a_context_for_each_rule_group(self) -> None:
        self.check("suricata", ["--set", "detect.sgh-mpm-context=full"])

    def test_suricata_inline(self) -> None:
        # Inline, other bytes are inspected, so other rules may fire.
        self.check("suricata", ["--simulate-ips"], as_labelled=False)

    def test_snort(self) -> None:
        self.check("snort")


def udp_capture(payloads: Sequence[bytes]) -> bytes:
    """A pcap file of raw IPv4 datagrams."""
    capture = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 228)
    for second, payload in enumerate(payloads):
        size = 28 + len(payload)
        capture += struct.pack("<IIII", second, 0, size, size)
        capture += struct.pack(">BBHIBBHII", 0x45, 0, size, 0, 64, 17, 0, 0xC0000201, 0xC6336402)
        capture += struct.pack(">HHHH", 5000, 4747, size - 20, 0) + payload
    return capture


class SnortsOrder(unittest.TestCase):
    """Many short patterns overlap, so that the order of reports decides which alerts are logged."""

    def check(self, extra: Sequence[str] = ()) -> str:
        host, chance = installed("snort", extra), random.Random(1)

        def text(least: int, most: int, letters: str = "abcdeA") -> str:
            return "".join(chance.choices(letters, k=chance.randint(least, most)))

        def rule(sid: int) -> str:
            second = f'content:"{text(1, 2)}", within 4; ' * chance.randint(0, 1)
            bit = chance.choice(["set", "unset", "isset", "isnotset"])
            flowbit = f"flowbits:{bit},bit; " * (chance.random() < 0.2)
            options = f'content:"{text(2, 6)}"; {second}{flowbit}sid:{sid};'
            return f'alert udp any any -> any any (msg:"any"; {options})\n'

        payloads = [text(1, 80, "abcdeA" + "_" * chance.randint(0, 30)) for _ in range(500)]
        with scratch_folder() as folder:
            rules, capture = folder / "test.rules", folder / "test.pcap"
            rules.write_text("".join(map(rule, range(1001, 1121))))
            capture.write_bytes(udp_capture([payload.encode() for payload in payloads]))
            stock, ours = (
                host.run(it, rules, capture) for it in (host.default_matcher(), WITH_GAPS)
            )
        self.assertGreater(stock.alerts.total(), 200)
        self.assertEqual(ours.alerts, stock.alerts)
        return ours.log

    def test_snort_with_its_default_queues(self) -> None:
        log = self.check()
        searches, walks = (
            int(re.findall(rf" {it}: (\d+)", log)[-1]) for it in ("searches", "caps_reached")
        )
        self.assertIn("match_limit", log)
        self.assertTrue(0 < walks < searches, "both ways to order hits must run")

    def test_snort_with_a_limit_on_hits(self) -> None:
        log = self.check(["--lua", "search_engine.queue_limit = 4"])
        self.assertIn("none can with search_engine.queue_limit", log)


class SuricatasCap(unittest.TestCase):
    def test_suricata_falls_back_to_fast_patterns_past_the_cap(self) -> None:
        """Long chains of common pieces, each with a fast pattern that only some data holds."""
        chance = random.Random(1)

        def text(size: int) -> str:
            return "".join(chance.choices("ab", k=size))

        def rule(sid: int) -> str:
            pieces = (
                f'content:"{text(3)}"; distance:{chance.randrange(9)}; within:4; ' for _ in range(9)
            )
            options = f'content:"{text(10)}"; fast_pattern; content:"{text(3)}"; {"".join(pieces)}'
            return f'alert udp any any -> any any (msg:"any"; {options}sid:{sid};)\n'

        negated = 'alert udp any any -> any any (msg:"any"; content:!"absent"; sid:1;)\n'
        outcomes = {}
        with scratch_folder() as folder:
            rules, capture = folder / "test.rules", folder / "test.pcap"
            rules.write_text(negated + "".join(map(rule, range(2, 300))))
            capture.write_bytes(udp_capture([text(1400).encode() for _ in range(20)]))
            host = installed("suricata")
            stock = host.run(host.default_matcher(), rules, capture)
            plain = host.run(WITHOUT_GAPS, rules, capture)
            for cap in (0, 1):
                extra = ["--set", "stats.enabled=yes", "--set", f"dmog.work-cap={cap}"]
                outcomes[cap] = installed("suricata", extra).run(WITH_GAPS, rules, capture)
        self.assertGreater(len(stock.sids()), 1)
        for outcome in outcomes.values():
            self.assertEqual(outcome.alerts, stock.alerts)
        self.assertRegex(outcomes[0].stats, r"dmog.caps_reached .* 0\n")
        self.assertRegex(outcomes[1].stats, r"dmog.caps_reached .* [1-9]\d*\n")
        free, capped, most = (it.candidates or 0 for it in (outcomes[0], outcomes[1], plain))
        self.assertTrue(free < capped <= most, (free, capped, most))


class Corpus(unittest.TestCase):
    def setUp(self) -> None:
        if not (corpus := os.environ.get("DMOG_CORPUS")):
            self.skipTest("DMOG_CORPUS is not set")
        self.corpus = Path(corpus)

    def check_traffic(self, host: Host, rules: Path) -> None:
        captures = sorted((self.corpus / "traffic").glob("*.pcap"))
        self.assertTrue(captures)
        for capture in captures:
            with self.subTest(capture.name):
                wanted = host.run(host.default_matcher(), rules, capture).alerts
                self.assertTrue(wanted)
                self.assertEqual(host.run(WITH_GAPS, rules, capture).alerts, wanted)

    def test_suricata_on_the_cases_of_suricata_verify(self) -> None:
        host = installed("suricata")
        own, alerts = host.default_matcher(), 0
        for case in sorted((self.corpus / "verify").iterdir()):
            with self.subTest(case.name):
                files = case / "test.rules", case / "input.pcap"
                stock = host.run(own, *files)
                if re.search(r"no rules? (was|were) loaded", stock.log):
                    self.skipTest("this Suricata refuses all of the case's rules")
                self.assertEqual(host.run(WITH_GAPS, *files).alerts, stock.alerts)
                alerts += stock.alerts.total()
        self.assertGreater(alerts, 0)

    def test_suricata_with_et_open(self) -> None:
        host = installed("suricata")
        with scratch_folder() as folder:
            self.check_traffic(host, one_rule_file([self.corpus / "rules/et-open"], folder))

    def test_snort_with_the_community_rules(self) -> None:
        self.check_traffic(installed("snort"), self.corpus / "rules/snort3-community.rules")
