"""How each host is run so that its alerts are repeatable, and how its output is read."""

import os
import re
import shutil
import subprocess
import tempfile
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from . import process

PROJECT = Path(__file__).resolve().parents[2]
RELEASE = PROJECT / os.environ.get("CARGO_TARGET_DIR", "target") / "release"
PLUGIN = "dmog"


class HarnessError(Exception):
    """A run could not be made. The text says why."""


@dataclass(frozen=True)
class Matcher:
    """One of the host's own matchers, or the plugin."""

    name: str
    gap_filter: bool = True

    def __str__(self) -> str:
        return self.name if self.gap_filter else f"{self.name}, no gaps"


WITH_GAPS = Matcher(PLUGIN)
WITHOUT_GAPS = Matcher(PLUGIN, gap_filter=False)


@dataclass(frozen=True)
class Outcome:
    """What one run gave."""

    alerts: Counter[str]
    log: str
    usage: process.Usage
    candidates: int | None
    """Counted by the plugin, so None for the host's own matchers."""
    stats: str
    """Suricata's `stats.log`, if statistics were turned on."""

    def sids(self) -> set[int]:
        return {sid_of(alert) for alert in self.alerts}


def sid_of(alert: str) -> int:
    found = re.search(r"\[\d+:(\d+):\d+\]", alert)
    if not found:
        raise HarnessError(f"cannot read the alert {alert!r}")
    return int(found[1])


def read_text(path: Path) -> str:
    return path.read_text(errors="backslashreplace") if path.exists() else ""


class Host(ABC):
    """An installed host and the plugin that was built for it."""

    name: ClassVar[str]
    plugin_file: ClassVar[str]
    hyperscan: ClassVar[str]
    aho_corasick: ClassVar[str]
    packet_thread: ClassVar[bytes]
    alert_files: ClassVar[str]
    candidate_count: ClassVar[str]

    def __init__(
        self,
        prefix: Path | None = None,
        *,
        plugin: Path | None = None,
        config: Path | None = None,
        any_address: bool = False,
        extra: Sequence[str] = (),
    ) -> None:
        self.prefix = prefix or self.find_prefix()
        self.program = self.prefix / "bin" / self.name
        self.plugin = (plugin or RELEASE / self.plugin_file).absolute()
        self.config = config
        self.any_address = any_address
        self.extra = list(extra)
        # A host under a prefix of its own often has its libraries there, such as Snort's DAQ.
        libraries = [os.environ.get("LD_LIBRARY_PATH"), str(self.prefix / "lib")]
        self.env = {**os.environ, "LD_LIBRARY_PATH": ":".join(filter(None, libraries))}
        if not self.program.is_file():
            raise HarnessError(f"there is no {self.program}")
        if not self.plugin.is_file():
            raise HarnessError(f"there is no {self.plugin}: run `make {self.name}-plugin`")

    @classmethod
    def find_prefix(cls) -> Path:
        variable = f"{cls.name.upper()}_PREFIX"
        if prefix := os.environ.get(variable):
            return Path(prefix)
        if program := shutil.which(cls.name):
            return Path(program).resolve().parents[1]
        raise HarnessError(f"{cls.name} is not on the PATH: give --prefix, or set {variable}")

    @abstractmethod
    def has_hyperscan(self) -> bool:
        """Whether the host was built with it."""

    @abstractmethod
    def default_matcher(self) -> Matcher:
        """The one of the host's stock configuration."""

    @abstractmethod
    def command(self, matcher: Matcher, rules: Path, capture: Path, folder: Path) -> list[str]:
        """A command that reads `capture` and writes only into `folder`."""

    def ask(self, option: str) -> str:
        """What the host prints for an option such as its version."""
        done = subprocess.run(
            [self.program, option], env=self.env, capture_output=True, check=False
        )
        return (done.stdout + done.stderr).decode(errors="replace")

    def version(self) -> str:
        return str(re.findall(r"[Vv]ersion (\d\S*)", self.ask("-V"))[0])

    def alerts(self, folder: Path) -> Counter[str]:
        files = folder.glob(self.alert_files)
        return Counter(line for file in files for line in read_text(file).split("\n") if line)

    def run(self, matcher: Matcher, rules: Path, capture: Path) -> Outcome:
        with tempfile.TemporaryDirectory(prefix="dmog-") as name:
            folder = Path(name)
            command = self.command(matcher, rules.absolute(), capture.absolute(), folder)
            host = process.start(command, self.env, folder / "console")
            usage = process.measure(host, self.packet_thread)
            log, alerts = read_text(folder / "console"), self.alerts(folder)
            stats = read_text(folder / "stats.log")
        if host.returncode != 0:
            raise HarnessError(
                f"{self.name} ({matcher}) gave status {host.returncode}:\n{causes(log)}"
            )
        if matcher.name != PLUGIN:
            return Outcome(alerts, log, usage, None, stats)
        # Or else the host would be compared with itself.
        if not activity(log):
            raise HarnessError(f"{self.name} loaded no rule into the plugin:\n{causes(log)}")
        candidates = sum(map(int, re.findall(self.candidate_count, log, re.MULTILINE)))
        return Outcome(alerts, log, usage, candidates, stats)


def causes(log: str) -> str:
    """The lines of a host's output that most likely say why it failed."""
    lines = log.splitlines()
    errors = [line for line in lines if re.match(r"error|fatal", line, re.IGNORECASE)]
    return "\n".join(printable(line) for line in (errors or lines)[-12:])


def printable(line: str) -> str:
    """Rules and hosts may put anything in a line, and it must stay text on a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)


def activity(log: str) -> list[str]:
    """What the plugin said each time that rules were loaded."""
    return re.findall(r"dmog \S+ is active: (.*)", log)


class Suricata(Host):
    name = "suricata"
    plugin_file = "dmog_suricata.so"
    hyperscan = "hs"
    aho_corasick = "ac"
    packet_thread = b"W#"
    alert_files = "fast.log"
    candidate_count = r"dmog: a thread got (\d+) candidates"

    # These replace the outputs of the user's configuration, and so keep a run out of its files.
    OUTPUTS = """%YAML 1.1
---
outputs:
  - fast: {enabled: yes, filename: fast.log}
  - stats: {enabled: yes, filename: stats.log, null-values: yes}
logging:
  default-log-level: info
  outputs:
    - console: {enabled: yes}
"""

    def has_hyperscan(self) -> bool:
        return bool(re.search(r"Hyperscan support:\s+yes", self.ask("--build-info")))

    def default_matcher(self) -> Matcher:
        return Matcher(self.hyperscan if self.has_hyperscan() else self.aho_corasick)

    def command(self, matcher: Matcher, rules: Path, capture: Path, folder: Path) -> list[str]:
        (folder / "outputs.yaml").write_text(self.OUTPUTS)
        settings = {
            "mpm-algo": matcher.name,
            "detect.sgh-mpm-caching": "no",
            "stream.midstream": "yes",
            "stats.enabled": "no",
            "unix-command.enabled": "no",
            "packet-alert-max": "1000",
        }
        # Flows time out on another thread, at moments that differ from run to run.
        for protocol in ("default", "tcp", "udp", "icmp"):
            for state in ("new", "established", "closed", "bypassed"):
                settings[f"flow-timeouts.{protocol}.{state}"] = "2000000000"
        if self.any_address:
            settings["vars.address-groups.HOME_NET"] = "any"
            settings["vars.address-groups.EXTERNAL_NET"] = "any"
        if matcher.name == PLUGIN:
            settings["plugins.0"] = str(self.plugin)
            settings["dmog.gap-filter"] = "yes" if matcher.gap_filter else "no"
        return [
            str(self.program),
            *(["-c", str(self.config)] if self.config else []),
            *["--include", str(folder / "outputs.yaml"), "-l", str(folder)],
            *["-S", str(rules), "-r", str(capture)],
            *["--runmode", "single", "--no-random", "-k", "none"],
            *(word for name, value in settings.items() for word in ("--set", f"{name}={value}")),
            *self.extra,
        ]


class Snort(Host):
    name = "snort"
    plugin_file = "snort/dmog_snort.so"
    hyperscan = "hyperscan"
    aho_corasick = "ac_bnfa"
    packet_thread = b"s3.pkt"
    alert_files = "*alert_fast.txt"
    candidate_count = r"^\s*candidates: (\d+)"

    def has_hyperscan(self) -> bool:
        return "Hyperscan" in self.ask("-V")

    def default_matcher(self) -> Matcher:
        return Matcher(self.aho_corasick)

    def command(self, matcher: Matcher, rules: Path, capture: Path, folder: Path) -> list[str]:
        lua = [
            "search_engine = search_engine or { }",
            f"search_engine.search_method = '{matcher.name}'",
            "alert_fast = { file = true }",
        ]
        if self.any_address:
            lua.append(
                "for name in pairs(ips.variables.nets) do ips.variables.nets[name] = 'any' end"
            )
        plugin = []
        if matcher.name == PLUGIN:
            lua.append(f"dmog = {{ gap_filter = {str(matcher.gap_filter).lower()} }}")
            plugin = ["--plugin-path", str(self.plugin.parent)]
        return [
            str(self.program),
            *["-c", str(self.config or self.prefix / "etc/snort/snort.lua"), *plugin],
            *["--lua", "".join(f"{line}; " for line in lua), "-A", "alert_fast", "-l", str(folder)],
            *["-R", str(rules), "-r", str(capture), "-H", "-U", "-k", "none", "-s", "65535"],
            *self.extra,
        ]


HOSTS: dict[str, type[Host]] = {host.name: host for host in (Suricata, Snort)}
