"""Sessions of 1 KB to 1 MB on the memory driver, most of which is a list of short strings."""

from dataclasses import replace
from itertools import pairwise

from harness.browser import Browser
from harness.lab import Lab
from harness.load import Audience, interleave
from harness.report import Findings, Target, table
from harness.samples import app_cpu
from harness.servers import Server, ours
from harness.traffic import INCREMENT, READ

SIZES = {"1 KB": 1_000, "10 KB": 10_000, "100 KB": 100_000, "1 MB": 1_000_000}
SESSIONS = 32
#: What /login has stored already, with Laravel's own keys.
BASE = 750


def run(lab: Lab) -> Findings:
    # The margins are wide.
    lab = replace(lab, rounds=(lab.rounds + 2) // 3)
    servers = [ours(lab, size) for size in SIZES]
    idle = [server.process.resident_bytes() for server in servers]
    audiences = [
        Audience(lab, server, [_filled(server, size) for _ in range(SESSIONS)])
        for server, size in zip(servers, SIZES.values())
    ]
    times = [
        [series.median(app_cpu) for series in interleave(lab, audiences, traffic)]
        for traffic in [READ, INCREMENT]
    ]
    memory = [(s.process.resident_bytes(peak=True) - rest) / 1e6 for s, rest in zip(servers, idle)]

    # As multiples, since times from different minutes of a run cannot be compared.
    columns = [*([time / column[0] for time in column] for column in times), memory]
    rows = ([size, *(f"{value:,.1f}" for value in row)] for size, *row in zip(SIZES, *columns))
    header = ["Payload", "Read, CPU against 1 KB", "Increment", f"Peak MB for {SESSIONS} sessions"]
    time, space = max(map(_steepest, times)), _steepest(memory)
    target = Target(
        "Payloads of 1 KB to 1 MB",
        "10 times the size costs ≤ 10 times as much",
        f"at most {time:.1f} times the CPU and {space:.1f} times the memory",
        max(time, space) <= 10,
    )
    return Findings({"payloads": table(header, rows)}, [target])


def _filled(server: Server, size: int) -> Browser:
    browser = server.login()
    browser.get(f"/fill/{size - BASE}")
    return browser


def _steepest(costs: list[float]) -> float:
    return max(larger / smaller for smaller, larger in pairwise(costs))
