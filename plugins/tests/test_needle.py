"""The search for one literal, which needs no host."""

import subprocess
import unittest

from harness.hosts import PROJECT

from .support import scratch_folder

FLAGS = "-O1 -Wall -Wextra -Werror -fsanitize=address,undefined -fno-sanitize-recover=all"


class Needle(unittest.TestCase):
    def test_it_agrees_with_a_naive_search_in_linear_time(self) -> None:
        with scratch_folder() as folder:
            source, program = PROJECT / "plugins/tests/needle.c", folder / "needle"
            subprocess.run(["cc", *FLAGS.split(), source, "-o", program], check=True)
            self.assertEqual(subprocess.check_output([program], text=True), "ok\n")
