"""Measures Sessionary beside the other Rust session crates, and prints Markdown."""

import argparse
import os
import re
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from harness.lab import ROOT, Lab, open_lab
from harness.report import Findings, fill, target_table
from suites import (
    cluster,
    contention,
    copy,
    cost,
    crates,
    gateway,
    instructions,
    laravel,
    payloads,
    races,
    scale,
    sites,
    sql,
    trips,
)

PAGE = ROOT / "docs/performance.md"
SUITES: dict[str, Callable[[Lab], Findings]] = {
    "cost": cost.run,
    "instructions": instructions.run,
    "crates": crates.run,
    "trips": trips.run,
    "sql": sql.run,
    "contention": contention.run,
    "scale": scale.run,
    "sites": sites.run,
    "copy": copy.run,
    "payloads": payloads.run,
    "gateway": gateway.run,
    "laravel": laravel.run,
    "races": races.run,
    "cluster": cluster.run,
}


def main() -> None:
    options = parse_options()
    blocks, targets, chart = {"machine": machine(options.rounds, options.seconds)}, [], None
    print(blocks["machine"], end="\n\n", flush=True)
    for name in options.suites or SUITES:
        print(f"Running {name}...", file=sys.stderr)
        with open_lab(options.rounds, options.seconds) as lab:
            findings = SUITES[name](lab)
        blocks |= findings.blocks
        targets += findings.targets
        chart = findings.chart or chart
        for block in findings.blocks.values():
            print(block, end="\n\n", flush=True)
    if targets:
        blocks["targets"] = target_table(targets)
        print(blocks["targets"])

    if options.write and chart:
        page = PAGE.read_text()
        for name, markdown in blocks.items():
            page = fill(page, name, markdown)
        PAGE.write_text(page)
        PAGE.with_suffix(".svg").write_text(chart)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of: {', '.join(SUITES)}")
    parser.add_argument("--rounds", type=int, default=5, help="loads for each figure (5)")
    parser.add_argument("--seconds", type=int, default=1, help="length of each load (1)")
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    options = parser.parse_args()
    if unknown := [name for name in options.suites if name not in SUITES]:
        parser.error(f"there is no suite {unknown[0]!r}; choose from {', '.join(SUITES)}")
    if min(options.rounds, options.seconds) < 1:
        parser.error("--rounds and --seconds must be at least 1")
    if options.write and options.suites:
        parser.error("--write takes no SUITE, for the page shows one whole run")
    return options


def machine(rounds: int, seconds: int) -> str:
    def version(*command: str) -> str:
        return str(re.findall(r"\d+\.\d+", subprocess.check_output(command, text=True))[0])

    model = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"Measured on {os.cpu_count()} cores ({model[0] if model else os.uname().machine}) that the"
        f" servers, the stores and the load share, with Rust {version('rustc', '-V')} and Redis"
        f" {version('redis-server', '-v')}. Each figure is the median of {rounds} rounds of"
        f" {seconds} s, and the first five targets of {2 * rounds}."
    )


if __name__ == "__main__":
    main()
