"""`compare.py`, run as a program."""

import subprocess
import sys
import unittest

from harness.hosts import PROJECT

from .support import Trap, installed


def compare(*arguments: object) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, str(PROJECT / "plugins/compare.py"), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def compare_windows(host: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    installed(host)
    trap = Trap.named(host, "windows")
    return compare(host, "-r", trap.rules, trap.capture, *arguments)


class Compare(unittest.TestCase):
    def test_suricata_agrees(self) -> None:
        done = compare_windows("suricata", "--runs", "2")
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertIn("Gaps dropped 3 of 15 candidates (20.0%)", done.stdout)
        self.assertIn("The alerts are identical", done.stdout)

    def test_an_alert_that_snort_loses_is_shown_and_fails(self) -> None:
        lose = "if dmog then suppress = { { gid = 1, sid = 1001 } } end"
        done = compare_windows("snort", "--", "--lua", lose)
        self.assertEqual(done.returncode, 1, done.stderr)
        self.assertIn("DIFFERENT: dmog lost 1 and added 0", done.stdout)
        self.assertRegex(done.stdout, r"\n  - .*\[1:1001:0\]")

    def test_a_failure_of_suricata_is_an_error(self) -> None:
        done = compare_windows("suricata", "--against", "unheard-of")
        self.assertEqual(done.returncode, 2)
        self.assertIn("Invalid mpm algo", done.stderr)

    def test_what_is_missing_is_named(self) -> None:
        trap = Trap.named("snort", "windows")
        for arguments, cause in [
            (["-r", trap.rules, "absent.pcap"], "there is no absent.pcap"),
            (["-r", trap.rules, trap.capture, "--prefix", "absent"], "no absent/bin/snort"),
        ]:
            done = compare("snort", *arguments)
            self.assertEqual(done.returncode, 2)
            self.assertIn(cause, done.stderr)
