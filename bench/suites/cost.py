"""CPU per request against tower-sessions at its cheapest, and against bare axum."""

from dataclasses import replace

from harness.lab import Lab
from harness.load import cpu, interleave
from harness.report import Findings, Target
from harness.servers import Server, on_redis, ours, peer
from harness.stores import start_redis

SESSIONS = 1000


def run(lab: Lab) -> Findings:
    # These margins are narrow, so each pair runs back to back, and for twice the rounds.
    lab = replace(lab, rounds=2 * lab.rounds)
    redis = start_redis(lab)
    url = f"redis://127.0.0.1:{redis.port}"
    pairs = {
        "memory": [ours(lab, "ours"), peer(lab, "peer", "tower-sessions")],
        "Redis": [
            ours(lab, "ours", redis, **on_redis(redis.port)),
            peer(lab, "peer", "tower-sessions", redis, url),
        ],
    }
    targets = []
    for store, pair in pairs.items():
        for server in pair:
            server.open_sessions(SESSIONS)
        for work, route in {"Read": "/read", "Increment": "/incr"}.items():
            results = interleave(lab, pair, route)
            ratio = results["ours"].over(results["peer"], cpu)
            goal = "≤ 0.8 of tower-sessions' CPU"
            targets.append(Target(f"{work}, {store}", goal, f"{ratio}", ratio.median <= 0.8))
        for server in pair:
            server.check_sessions()
    return Findings(targets=[*targets, _unused(lab, pairs["Redis"][0])])


def _unused(lab: Lab, mine: Server) -> Target:
    floors = [peer(lab, "bare", "bare"), peer(lab, "empty", "bare-layer")]
    # Reading the Cookie header is the HTTP server's work, not the layer's.
    for floor in floors:
        floor.cookies = mine.cookies
    results = interleave(lab, [mine, *floors], "/none")
    ratio, empty = (results[name].over(results["bare"], cpu) for name in [mine.name, "empty"])
    measured = f"{ratio}; a layer that does nothing is {empty.median:.2f}"
    return Target("Session unused", "≤ 1.05 of bare axum's CPU", measured, ratio.median <= 1.05)
