"""With the plugin, a host raises the alerts that it raises with its own matchers."""

import os
import unittest
from collections.abc import Sequence
from pathlib import Path

from compare import one_rule_file
from harness.hosts import WITH_GAPS, WITHOUT_GAPS, Host, activity

from .support import Trap, installed, own_matchers, scratch_folder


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
                    for matcher in (WITHOUT_GAPS, WITH_GAPS, *own_matchers(host))
                )
                for other in (plain, *own):
                    self.assertEqual(filtered.alerts, other.alerts)
                self.assertRegex(activity(plain.log)[0], r"^0 of .* is off")
                if as_labelled:
                    self.assertEqual(filtered.sids(), trap.sids("fires"))
                    dropped = (plain.candidates or 0) - (filtered.candidates or 0)
                    self.assertEqual(dropped, len(trap.sids("dropped")))

    def test_suricata(self) -> None:
        self.check("suricata")

    def test_suricata_with_a_context_for_each_rule_group(self) -> None:
        self.check("suricata", ["--set", "detect.sgh-mpm-context=full"])

    def test_suricata_inline(self) -> None:
        # Inline, other bytes are inspected, so other rules may fire.
        self.check("suricata", ["--simulate-ips"], as_labelled=False)

    def test_snort(self) -> None:
        self.check("snort")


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
                wanted = host.run(own, *files).alerts
                self.assertEqual(host.run(WITH_GAPS, *files).alerts, wanted)
                alerts += wanted.total()
        self.assertGreater(alerts, 0)

    def test_suricata_with_et_open(self) -> None:
        host = installed("suricata")
        with scratch_folder() as folder:
            self.check_traffic(host, one_rule_file([self.corpus / "rules/et-open"], folder))

    def test_snort_with_the_community_rules(self) -> None:
        self.check_traffic(installed("snort"), self.corpus / "rules/snort3-community.rules")
