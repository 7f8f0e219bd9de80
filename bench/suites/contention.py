"""64 connections that all increment one session on Redis."""

from dataclasses import replace

from harness import crowd
from harness.browser import Browser
from harness.lab import Lab
from harness.load import interleave, rate
from harness.report import Findings, Target
from harness.servers import on_redis, ours
from harness.stores import start_redis

CONNECTIONS = 64
COUNTED = 64_000


def run(lab: Lab) -> Findings:
    redis = start_redis(lab)
    many = ours(lab, "many", redis, **on_redis(redis.port))
    one = replace(many, name="one")
    many.open_sessions(1000)
    one.open_sessions(1)
    results = interleave(lab, [one, many], "/incr", CONNECTIONS)
    ratio = results["one"].over(results["many"], rate)

    # wrk leaves requests in flight when it stops, so the losses are counted apart from the rate.
    # Either run fails at the first refusal.
    port, cookie = many.process.port, many.login().cookie()
    increments = [crowd.request(port, "/incr", Cookie=cookie)] * COUNTED
    sent = sum(1 for _ in crowd.send(port, increments, CONNECTIONS))
    lost = sent + 1 - int(Browser.holding(port, cookie).get("/incr"))

    target = Target(
        f"{CONNECTIONS} connections incrementing one session, Redis",
        "none lost or refused; ≥ 0.5 of the rate on many sessions",
        f"{lost} of {sent:,} lost, none refused; {ratio}",
        lost == 0 and ratio.median >= 0.5,
    )
    return Findings(targets=[target])
