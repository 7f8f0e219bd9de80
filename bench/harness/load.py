"""Load from wrk, as figures per request."""

import random
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from .lab import Lab
from .servers import Server


@dataclass(frozen=True)
class Sample:
    requests: int
    per_second: float
    cpu_us: float
    store_cpu_us: float
    p99_ms: float


@dataclass(frozen=True)
class Series:
    """One server on one route, with a sample for each round."""

    samples: list[Sample]

    def median(self, figure: Callable[[Sample], float]) -> float:
        return statistics.median(map(figure, self.samples))

    def over(self, other: "Series", figure: Callable[[Sample], float]) -> "Ratio":
        """Compares round by round, so that the machine's slow spells cancel out."""
        pairs = zip(self.samples, other.samples, strict=True)
        ratios = [figure(mine) / figure(theirs) for mine, theirs in pairs]
        return Ratio(statistics.median(ratios), min(ratios), max(ratios))


@dataclass(frozen=True)
class Ratio:
    median: float
    least: float
    most: float

    def __str__(self) -> str:
        return f"{self.median:.2f} ({self.least:.2f}–{self.most:.2f})"


def cpu(sample: Sample) -> float:
    return sample.cpu_us


def store_cpu(sample: Sample) -> float:
    return sample.store_cpu_us


def rate(sample: Sample) -> float:
    return sample.per_second


def p99(sample: Sample) -> float:
    return sample.p99_ms


def load(lab: Lab, server: Server, route: str, connections: int = 32) -> Sample:
    cookies = lab.scratch / "cookies"
    cookies.write_text("".join(f"{cookie}\n" for cookie in server.cookies))
    command = [
        *["wrk", "--threads=1", f"--connections={connections}", f"--duration={lab.seconds}s"],
        *["--timeout=30s", f"--script={Path(__file__).with_name('replay.lua')}"],
        *[f"http://127.0.0.1:{server.process.port}{route}", "--", str(cookies)],
    ]
    before = _cpu_seconds(server)
    output = subprocess.check_output(command, text=True)
    after = _settled_cpu_seconds(server)
    requests, failed, microseconds, slow = map(float, output.splitlines()[-1].split())
    if failed or not requests:
        raise RuntimeError(f"{server.name} failed on {route}:\n{output}")
    own, store = ((end - start) * 1e6 / requests for start, end in zip(before, after))
    return Sample(int(requests), requests * 1e6 / microseconds, own, store, slow / 1000)


def interleave(
    lab: Lab, servers: Sequence[Server], route: str, connections: int = 32
) -> dict[str, Series]:
    """Loads each server once in every round, in a new order each time."""
    series = {server.name: Series([]) for server in servers}
    for _ in range(lab.rounds):
        for server in random.sample(servers, len(servers)):
            series[server.name].samples.append(load(lab, server, route, connections))
    return series


def _cpu_seconds(server: Server) -> tuple[float, float]:
    return server.process.cpu_seconds(), server.store.cpu_seconds() if server.store else 0


def _settled_cpu_seconds(server: Server) -> tuple[float, float]:
    """Waits for the requests still in flight, which would slow the next server down."""
    now = _cpu_seconds(server)
    for _ in range(100):
        time.sleep(0.02)
        before, now = now, _cpu_seconds(server)
        if now[0] - before[0] < 0.001:
            break
    return now
