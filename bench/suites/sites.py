"""A signed-in request on a customer's site, among 3 such sites and among 100,000."""

import subprocess
from statistics import median

from harness.lab import ROOT, Lab
from harness.report import Findings, table

PROGRAM = ROOT / "bench/target/release/bench_sites"


def run(lab: Lab) -> Findings:
    output = subprocess.check_output([PROGRAM, str(4 * lab.rounds)], text=True)
    rounds = [[float(figure) for figure in line.split()] for line in output.splitlines()]
    times = [f"{median(column):.1f}" for column in zip(*rounds, strict=True)]
    ratios = [many / few for few, many in rounds]
    ratio = f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
    header = ["3 sites, CPU µs", "100,000 sites, CPU µs", "Ratio"]
    return Findings({"sites": table(header, [[*times, ratio]])})
