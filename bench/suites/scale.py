"""A store of 1,000,000 sessions against one of 10,000."""

from dataclasses import dataclass, replace
from itertools import islice

from harness import crowd
from harness.browser import Browser
from harness.contenders import OURS, open_store
from harness.lab import Lab, Process
from harness.load import Audience, interleave
from harness.report import Findings, Target
from harness.samples import app_cpu
from harness.stores import ask, info
from harness.traffic import INCREMENT, READ

SMALL, LARGE = 10_000, 1_000_000


@dataclass(frozen=True)
class Filled:
    audience: Audience
    bytes_each: float


def run(lab: Lab) -> Findings:
    targets, sizes = [], {}
    for name in ["Memory", "Redis"]:
        with lab.part() as part:
            small, large = (_fill(part, name, count) for count in [SMALL, LARGE])
            targets.append(_compare(part, name, small.audience, large.audience))
            sizes[name] = large.bytes_each
            if name == "Redis":
                payload = _payload_size(small.audience.server.stores[0])
    extra = sizes["Memory"] - payload
    measured = f"{payload} + {extra:.0f}; in Redis, + {sizes['Redis'] - payload:.0f}"
    size = Target("Resident memory for a session", "≤ payload + 300 bytes", measured, extra <= 300)
    return Findings(targets=[*targets, size])


def _fill(lab: Lab, name: str, count: int) -> Filled:
    """Opens `count` sessions in a new store, of which an even spread of `SMALL` is in use."""
    server = open_store(lab, name).serve(lab, OURS)

    def used() -> int:
        if server.stores:
            return int(info(server.stores[0], "used_memory_rss"))
        return server.process.resident_bytes()

    before, port = used(), server.process.port
    heads = list(islice(crowd.logins(port, count), 0, None, count // SMALL))
    browsers = [Browser.holding(port, crowd.cookie_from(head)) for head in heads]
    return Filled(Audience(lab, server, browsers), (used() - before) / count)


def _compare(lab: Lab, name: str, small: Audience, large: Audience) -> Target:
    lab, ratios = replace(lab, rounds=(lab.rounds + 1) // 2), []
    # The two took different times to fill, so their sessions are not equally due for a refresh.
    for audience in [small, large]:
        audience.server.browser().get("/clock/60")
        audience.load(READ, requests=4 * SMALL)
    for traffic in [READ, INCREMENT]:
        few, many = interleave(lab, [small, large], traffic)
        ratios.append(many.over(few, app_cpu))
    return Target(
        f"{name}, {LARGE:,} sessions: app CPU",
        f"≤ 1.2 of that with {SMALL:,}",
        f"read {ratios[0]}, increment {ratios[1]}",
        all(round(ratio.median, 2) <= 1.2 for ratio in ratios),
    )


def _payload_size(redis: Process) -> int:
    """Redis holds it as a PHP string, which begins with its length: `s:750:"...`."""
    for database in "01":
        if key := ask(redis, "-n", database, "randomkey").strip():
            return int(ask(redis, "-n", database, "get", key).split(":")[1])
    raise RuntimeError("Redis has no sessions")
