"""Measures Sessionary beside the other Rust session crates, and prints Markdown."""

import argparse
import os
import re
import subprocess
import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path

from harness import results
from harness.lab import Lab, open_lab
from harness.report import Findings, target_table
from harness.stores import postgres_programs
from suites import (
    cluster,
    contention,
    copy,
    gateway,
    instructions,
    laravel,
    matrix,
    payloads,
    races,
    realistic,
    scale,
    sites,
    trips,
)

Suite = Callable[[Lab], Findings]
#: What docs/performance.md shows, in the order of its targets.
PUBLISHED: dict[str, Suite] = {
    "realistic": realistic.run,
    "trips": trips.run,
    "instructions": instructions.run,
    "matrix": matrix.run,
    "cluster": cluster.run,
    "laravel": laravel.run,
    "contention": contention.run,
    "races": races.run,
    "scale": scale.run,
    "payloads": payloads.run,
    "sites": sites.run,
    "gateway": gateway.run,
}
SUITES = PUBLISHED | {"copy": copy.run}
#: The suites that heed `--only`.
DIVISIBLE = ["realistic", "trips", "instructions", "matrix", "cluster"]
EXAMPLES = """examples:
  bench/run matrix --only redis,new --rounds 5    one cell; also: same, increment
  bench/run realistic --only postgres,near        also: 'ms away', 'one connection'
  bench/run instructions --only memory,sessionary also: 'no session'
  bench/run --write scale                         measures one suite of the page again"""


def main() -> None:
    options = parse_options()
    failed = [] if options.page else measure(options)
    if options.write or options.page:
        failed = results.write_page(list(PUBLISHED))
    if failed:
        sys.exit(f"No results from: {', '.join(failed)}")


def measure(options: argparse.Namespace) -> list[str]:
    """Returns the suites that failed. The others go on."""
    names, failed = options.suites or list(PUBLISHED), []
    description = machine(options.rounds, options.seconds)
    print(description, end="\n\n", flush=True)
    if options.write:
        for name in names:
            results.discard(name)
    for name in names:
        print(f"Running {name}...", file=sys.stderr)
        start = time.monotonic()
        try:
            with open_lab(options.rounds, options.seconds, options.only) as lab:
                findings = SUITES[name](lab)
            if findings == Findings():
                raise RuntimeError(f"{name} has no case with all of {options.only} in its name")
        except Exception:
            traceback.print_exc()
            failed.append(name)
            continue
        if options.write:
            results.save(name, description, findings)
        targets = [target_table(findings.targets)] if findings.targets else []
        print(*findings.blocks.values(), *targets, sep="\n\n", end="\n\n", flush=True)
        print(f"{name} took {time.monotonic() - start:.0f} s", file=sys.stderr)
    return failed


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="bench/run",
        description=__doc__,
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help=f"of: {', '.join(SUITES)} (all but copy)")
    add(
        "--only", default="", metavar="WORD,...", help="just the cases with all these in their name"
    )
    add("--rounds", type=int, default=20, help="loads for each figure (20)")
    add("--seconds", type=float, default=0.25, help="length of each load (0.25)")
    add("--write", action="store_true", help="save the results, and update docs/performance.md")
    add("--page", action="store_true", help="only update that page, from the saved results")
    options = parser.parse_args()
    options.only = [word for word in options.only.split(",") if word]
    if unknown := [name for name in options.suites if name not in SUITES]:
        parser.error(f"there is no suite {unknown[0]!r}; choose from {', '.join(SUITES)}")
    if options.rounds < 1 or not 0.05 <= options.seconds <= 600:
        parser.error("--rounds must be at least 1, and --seconds from 0.05 to 600")
    if options.only and not set(options.suites or SUITES) <= set(DIVISIBLE):
        parser.error(f"--only needs a SUITE of {', '.join(DIVISIBLE)}")
    if options.write and (options.only or not set(options.suites) <= set(PUBLISHED)):
        parser.error("--write takes whole suites that the page shows: not --only, and not copy")
    if options.page and (options.suites or options.write):
        parser.error("--page measures nothing, so it takes no SUITE and no --write")
    return options


def machine(rounds: int, seconds: float) -> str:
    def version(*command: str) -> str:
        return str(re.findall(r"\d+\.\d+", subprocess.check_output(command, text=True))[0])

    model = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"Measured on {os.cpu_count()} cores ({model[0] if model else os.uname().machine}) that the"
        f" servers, the stores and the load share, with Rust {version('rustc', '-V')}, Redis"
        f" {version('redis-server', '-v')} and PostgreSQL"
        f" {version(str(postgres_programs() / 'postgres'), '-V')}, in {rounds} rounds of {seconds} s."
    )


if __name__ == "__main__":
    main()
