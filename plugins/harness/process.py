"""Runs a host, and measures it from outside through /proc."""

import os
import subprocess
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

# A thread's time is read only while it lives, so up to this many seconds of it can be missed.
POLL_INTERVAL = 0.002


@dataclass(frozen=True)
class Usage:
    """What one run cost."""

    start_up: float
    """Seconds until the first packet thread appears."""
    packet_cpu: float
    """CPU seconds of all packet threads."""
    peak_memory: int
    """Resident bytes."""


class ThreadWatch:
    """Keeps the latest CPU time of each thread whose name has a prefix."""

    def __init__(self, pid: int, prefix: bytes) -> None:
        self.tasks = Path(f"/proc/{pid}/task")
        self.prefix = prefix
        self.nanoseconds: dict[str, int] = {}

    def poll(self) -> None:
        for thread in os.listdir(self.tasks):
            task = self.tasks / thread
            try:
                if thread in self.nanoseconds or (task / "comm").read_bytes().startswith(
                    self.prefix
                ):
                    self.nanoseconds[thread] = int((task / "schedstat").read_bytes().split()[0])
            except (FileNotFoundError, ProcessLookupError):
                continue  # The thread has ended.


def start(command: Sequence[str], env: Mapping[str, str], log: Path) -> subprocess.Popen[bytes]:
    """Starts a host with all that it prints going to `log`."""
    with log.open("wb") as output:
        return subprocess.Popen(
            command, env=env, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.STDOUT
        )


def measure(process: subprocess.Popen[bytes], packet_thread: bytes) -> Usage:
    """Waits for a process that has just started, and sets its `returncode`."""
    began = time.monotonic()
    watch = ThreadWatch(process.pid, packet_thread)
    start_up = 0.0
    try:
        while True:
            if not watch.nanoseconds:
                start_up = time.monotonic() - began
            watch.poll()
            pid, status, resources = os.wait4(process.pid, os.WNOHANG)
            if pid:
                process.returncode = os.waitstatus_to_exitcode(status)
                cpu = sum(watch.nanoseconds.values()) / 1e9
                return Usage(start_up, cpu, resources.ru_maxrss * 1024)
            time.sleep(POLL_INTERVAL)
    finally:
        if process.returncode is None:
            process.kill()
            process.wait()
