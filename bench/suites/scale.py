"""A store of 1,000,000 sessions against one of 10,000."""

from dataclasses import dataclass
from itertools import islice

from harness import crowd
from harness.lab import Lab
from harness.load import cpu, interleave
from harness.report import Findings, Target, table
from harness.servers import Server, on_redis, ours
from harness.stores import ask, info, start_redis

SMALL, LARGE = 10_000, 1_000_000


@dataclass(frozen=True)
class Filled:
    server: Server
    bytes_each: float


def run(lab: Lab) -> Findings:
    def on_own_redis(name: str) -> Server:
        redis = start_redis(lab)
        return ours(lab, name, redis, **on_redis(redis.port))

    # The small stores come first, so that no cookie of theirs is younger than the large ones'.
    pairs = {
        "memory": (_fill(ours(lab, "small"), SMALL), _fill(ours(lab, "large"), LARGE)),
        "Redis": (_fill(on_own_redis("small"), SMALL), _fill(on_own_redis("large"), LARGE)),
    }
    payload = _payload_size(pairs["Redis"][0].server)

    findings, rows = Findings(), []
    for store, (small, large) in pairs.items():
        servers, ratios, cells = [small.server, large.server], [], []
        for route in ["/read", "/incr"]:
            results = interleave(lab, servers, route)
            ratios.append(results["large"].over(results["small"], cpu))
            cells.append(" / ".join(f"{one.median(cpu):.1f}" for one in results.values()))
        for server in servers:
            server.check_sessions()
        rows.append([store, *cells, f"{large.bytes_each:,.0f}"])
        findings.targets.append(
            Target(
                f"{LARGE:,} sessions against {SMALL:,}, {store}",
                "≤ 1.2 of the CPU",
                f"read {ratios[0]}, increment {ratios[1]}",
                all(ratio.median <= 1.2 for ratio in ratios),
            )
        )
    extra = pairs["memory"][1].bytes_each - payload
    findings.targets.append(
        Target("Memory per session", "≤ payload + 300 bytes", f"+ {extra:.0f}", extra <= 300)
    )
    header = ["Store", "Read, CPU µs", "Increment, CPU µs", f"Bytes for a payload of {payload}"]
    findings.blocks["scale"] = table(header, rows)
    return findings


def _fill(server: Server, count: int) -> Filled:
    """Opens `count` sessions, of which an even spread of `SMALL` is in use."""

    def used() -> int:
        store = server.store
        return int(info(store, "used_memory_rss")) if store else server.process.resident_bytes()

    before, port = used(), server.process.port
    server.cookies = list(islice(crowd.logins(port, count), 0, None, count // SMALL))
    return Filled(server, (used() - before) / count)


def _payload_size(server: Server) -> int:
    """Redis holds it as a PHP string, which begins with its length: `s:750:"...`."""
    assert server.store
    for database in "01":
        if key := ask(server.store, "-n", database, "randomkey").strip():
            return int(ask(server.store, "-n", database, "get", key).split(":")[1])
    raise RuntimeError("Redis has no sessions")
