"""Sessions of 1 KB to 1 MB on the memory driver, most of which is a list of short strings."""

from itertools import pairwise

from harness.lab import Lab
from harness.load import cpu, interleave
from harness.report import Findings, Target, table
from harness.servers import Server, ours, peer

SIZES = {"1 KB": 1_000, "10 KB": 10_000, "100 KB": 100_000, "1 MB": 1_000_000}
SESSIONS = 32
#: What /login has stored already, with Laravel's own keys.
BASE = 750


def run(lab: Lab) -> Findings:
    mine = [ours(lab, size) for size in SIZES]
    theirs = [peer(lab, f"peer {size}", "tower-sessions") for size in SIZES]
    idle = [server.process.resident_bytes() for server in mine]
    for server, size in zip(mine + theirs, [*SIZES.values()] * 2):
        server.cookies = [_filled(server, size) for _ in range(SESSIONS)]
    results = [interleave(lab, mine + theirs, route) for route in ["/read", "/incr"]]
    for server in mine + theirs:
        server.check_sessions()

    def times(servers: list[Server]) -> list[list[float]]:
        return [[series[server.name].median(cpu) for server in servers] for series in results]

    memory = [(s.process.resident_bytes(peak=True) - rest) / 1e6 for s, rest in zip(mine, idle)]
    columns = [*times(mine), memory, *times(theirs)]
    rows = ([size, *(f"{value:,.1f}" for value in row)] for size, *row in zip(SIZES, *columns))
    header = ["Payload", "Read, CPU µs", "Increment, CPU µs", f"Peak MB for {SESSIONS} sessions"]
    header += ["tower-sessions: read", "tower-sessions: increment"]

    time, space = max(map(_steepest, times(mine))), _steepest(memory)
    target = Target(
        "Payloads of 1 KB to 1 MB",
        "10 times the size costs ≤ 10 times as much",
        f"at most {time:.1f} times the CPU and {space:.1f} times the memory",
        max(time, space) <= 10,
    )
    return Findings({"payloads": table(header, rows)}, [target])


def _filled(server: Server, size: int) -> str:
    browser = server.login()
    browser.get(f"/fill/{size - BASE}")
    return browser.cookie()


def _steepest(costs: list[float]) -> float:
    return max(larger / smaller for smaller, larger in pairwise(costs))
