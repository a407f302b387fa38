"""Which hosts the tests can run, and the traps."""

import os
import re
import subprocess
import tempfile
import time
import unittest
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from harness import process
from harness.hosts import HOSTS, PROJECT, Host, Matcher, read_text


def installed(name: str, extra: Sequence[str] = (), plugin: Path | None = None) -> Host:
    """Skips the test unless the host's variable is set."""
    variable = f"{name.upper()}_PREFIX"
    if not os.environ.get(variable):
        raise unittest.SkipTest(f"{variable} is not set")
    return HOSTS[name](plugin=plugin, any_address=True, extra=extra)


def own_matchers(host: Host) -> set[Matcher]:
    return set(map(Matcher, [host.aho_corasick, *[host.hyperscan] * host.has_hyperscan()]))


@dataclass(frozen=True)
class Trap:
    """Rules and a capture. Each rule's message starts with what must become of it."""

    rules: Path

    @staticmethod
    def all(host: str) -> list["Trap"]:
        return [Trap(it) for it in sorted((PROJECT / "plugins/traps" / host).glob("*.rules"))]

    @staticmethod
    def named(host: str, name: str) -> "Trap":
        return Trap(PROJECT / "plugins/traps" / host / f"{name}.rules")

    @property
    def capture(self) -> Path:
        return self.rules.with_suffix(".pcap")

    def sids(self, fate: str, host: Host) -> set[int]:
        """A message that ends as in "(not in 7.0)" marks a rule that such a host refuses."""
        found = re.findall(rf'msg:"{fate}:(.*?)";.* sid:(\d+);', self.rules.read_text())
        series = ".".join(host.version().split(".")[:2])
        return {int(sid) for message, sid in found if f"(not in {series})" not in message}

    def rivals(self, host: Host) -> set[Matcher]:
        """Those of the host's matchers that give the wanted alerts."""
        only_stock = "# only the stock matcher" in self.rules.read_text()
        return {host.default_matcher()} if only_stock else own_matchers(host)

    def arguments(self) -> list[str]:
        """What the host needs beyond its usual configuration."""
        return re.findall(r"^# argument: (.*)", self.rules.read_text(), re.MULTILINE)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="dmog-") as name:
        yield Path(name)


@dataclass(frozen=True)
class Running:
    """A host that goes on until it is told to stop."""

    process: subprocess.Popen[bytes]
    console: Path

    def log(self) -> str:
        return read_text(self.console)

    def wait_until(self, what: str, holds: Callable[[], bool]) -> None:
        deadline = time.monotonic() + 120
        while not holds():
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise AssertionError(f"gave up waiting for {what}:\n{self.log()[-3000:]}")
            time.sleep(0.05)


@contextmanager
def running(host: Host, command: Sequence[str], folder: Path) -> Iterator[Running]:
    """Wants the host to stop cleanly once the block ends."""
    it = Running(process.start(command, host.env, folder / "console"), folder / "console")
    try:
        yield it
        it.process.terminate()
        if status := it.process.wait(120):
            raise AssertionError(f"the host gave status {status}:\n{it.log()[-3000:]}")
    finally:
        it.process.kill()
        it.process.wait()
