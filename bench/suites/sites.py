"""A signed-in request on a customer's site, among 3 such sites and among 100,000."""

import subprocess

from harness.lab import Lab
from harness.report import Findings, Target
from harness.samples import Ratio
from harness.servers import BUILT


def run(lab: Lab) -> Findings:
    output = subprocess.check_output([BUILT / "bench_sites", str(lab.rounds)], text=True)
    rounds = (map(float, line.split()) for line in output.splitlines())
    ratio = Ratio.of([many / few for few, many in rounds])
    work, goal = "100,000 customers' sites: CPU, without HTTP", "≤ 1.2 of that with 3"
    return Findings(targets=[Target(work, goal, f"{ratio}", round(ratio.median, 2) <= 1.2)])
