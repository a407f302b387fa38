#!/usr/bin/env python3
"""Runs a host on captures with its own matcher and with the libdmog plugin, and compares them.

Exits with 0 if the alerts are identical, 1 if they differ, and 2 on an error. Arguments after `--`
go to the host in every run.
"""

import argparse
import statistics
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from harness.hosts import (
    HOSTS,
    PLUGIN,
    WITH_GAPS,
    WITHOUT_GAPS,
    HarnessError,
    Host,
    Matcher,
    Outcome,
    activity,
    printable,
)

Runs = dict[Matcher, list[Outcome]]

COLUMNS: dict[str, Callable[[Sequence[Outcome]], str]] = {
    "alerts": lambda runs: f"{runs[0].alerts.total():,}",
    "candidates": lambda runs: "-" if runs[0].candidates is None else f"{runs[0].candidates:,}",
    "start-up": lambda runs: f"{statistics.median(it.usage.start_up for it in runs):.2f} s",
    "packet CPU": lambda runs: f"{statistics.median(it.usage.packet_cpu for it in runs):.3f} s",
    # Other load on the machine only ever adds, so this is the steadier figure.
    "its least": lambda runs: f"{min(it.usage.packet_cpu for it in runs):.3f} s",
    "memory": lambda runs: (
        f"{statistics.median(it.usage.peak_memory for it in runs) / 2**20:.0f} MiB"
    ),
}


def parse_arguments(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("host", choices=HOSTS)
    add("captures", metavar="CAPTURE", nargs="+", type=Path, help="each is compared on its own")
    add(
        "-r",
        "--rules",
        action="append",
        required=True,
        type=Path,
        help="a file, or a folder of .rules files; may be repeated",
    )
    add("-c", "--config", type=Path, help="the host's configuration (default: the installed one)")
    add("--prefix", type=Path, help="default: $SURICATA_PREFIX or $SNORT_PREFIX, else the PATH")
    add("--plugin", type=Path, help="the plugin's file (default: where make puts it)")
    add("--against", metavar="MATCHER", help="default: that of the stock configuration")
    add("--any-address", action="store_true", help="let the home and external nets be any address")
    add("--runs", type=int, default=1, help="take the medians of this many runs (default: 1)")
    split = words.index("--") if "--" in words else len(words)
    arguments = parser.parse_intermixed_args(words[:split])
    arguments.extra = words[split + 1 :]
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    if arguments.against == PLUGIN:
        parser.error("--against must name one of the host's own matchers")
    for path in (*arguments.captures, *arguments.rules, *filter(None, [arguments.config])):
        if not path.exists():
            parser.error(f"there is no {path}")
    return arguments


def one_rule_file(paths: Sequence[Path], folder: Path) -> Path:
    """Suricata takes only one. A lone file stays in place, where the paths in its rules hold."""
    files = []
    for path in paths:
        found = sorted(path.rglob("*.rules")) if path.is_dir() else [path]
        if not found:
            raise HarnessError(f"{path} holds no .rules file")
        files += found
    if len(files) == 1:
        return files[0]
    joined = folder / "joined.rules"
    joined.write_bytes(b"".join(file.read_bytes() + b"\n" for file in files))
    return joined


def show(line: str = "") -> None:
    print(printable(line), flush=True)


def show_figures(runs: Runs) -> None:
    show(f"  {'':14}" + "".join(f"{title:>12}" for title in COLUMNS))
    for matcher, outcomes in runs.items():
        show(f"  {matcher!s:14}" + "".join(f"{cell(outcomes):>12}" for cell in COLUMNS.values()))
    show(f"  {activity(runs[WITH_GAPS][0].log)[0]}.")
    before, after = (runs[matcher][0].candidates or 0 for matcher in (WITHOUT_GAPS, WITH_GAPS))
    if before:
        dropped = before - after
        show(f"  Gaps dropped {dropped:,} of {before:,} candidates ({dropped / before:.1%}).")


def show_differences(runs: Runs, own: Matcher) -> bool:
    """Gives whether every run raised the alerts of the host's first."""
    wanted = runs[own][0].alerts
    identical = True
    for matcher, outcomes in runs.items():
        lost: Counter[str] = Counter()
        added: Counter[str] = Counter()
        for outcome in outcomes:
            lost |= wanted - outcome.alerts
            added |= outcome.alerts - wanted
        if not lost and not added:
            continue
        identical = False
        whose = "ITS OWN FIRST RUN" if matcher == own else own
        show(
            f"  DIFFERENT: {matcher} lost {lost.total()} and added {added.total()} against {whose}:"
        )
        for sign, alerts in (("-", lost), ("+", added)):
            for alert in sorted(alerts.elements()):
                show(f"  {sign} {alert}")
    if identical:
        show("  The alerts are identical." if wanted else "  No run raised an alert.")
    return identical


def compare(host: Host, own: Matcher, rules: Path, capture: Path, count: int) -> bool:
    show(f"{capture}")
    runs: Runs = {own: [], WITHOUT_GAPS: [], WITH_GAPS: []}
    # In turns, so that a busy moment of the machine falls on all alike.
    for _ in range(count):
        for matcher, outcomes in runs.items():
            outcomes.append(host.run(matcher, rules, capture))
    show_figures(runs)
    return show_differences(runs, own)


def main() -> int:
    arguments = parse_arguments(sys.argv[1:])
    try:
        host = HOSTS[arguments.host](
            arguments.prefix,
            plugin=arguments.plugin,
            config=arguments.config,
            any_address=arguments.any_address,
            extra=arguments.extra,
        )
        own = Matcher(arguments.against) if arguments.against else host.default_matcher()
        with tempfile.TemporaryDirectory(prefix="dmog-") as folder:
            rules = one_rule_file(arguments.rules, Path(folder))
            same = [compare(host, own, rules, it, arguments.runs) for it in arguments.captures]
    except (HarnessError, OSError) as error:
        print(f"compare.py: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0 if all(same) else 1


if __name__ == "__main__":
    sys.exit(main())
