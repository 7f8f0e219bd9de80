"""The gateway's memory over many checks, each for another signed-in client."""

from ipaddress import IPv4Address

from harness import crowd
from harness.lab import Lab
from harness.report import Findings, Target
from harness.servers import gateway, on_redis, ours
from harness.stores import start_redis

STEP, STEPS = 50_000, 5
LIMIT_MB = 40
#: What the allocator may drift by, between the first step and the last, without it being growth.
SLACK_MB = 1


def run(lab: Lab) -> Findings:
    redis = start_redis(lab)
    app = ours(lab, "app", redis, **on_redis(redis.port)).process
    checker = gateway(lab, **on_redis(redis.port))

    def check(user: int, cookie: str) -> bytes:
        client = {
            "User-Agent": f"Browser/{user}",
            "X-Forwarded-For": str(IPv4Address("10.0.0.0") + user),
            "X-Forwarded-Uri": f"/page/{user}",
        }
        return crowd.request(checker.port, "/auth/required", Cookie=cookie, **client)

    resident = []
    for step in range(STEPS):
        users = range(step * STEP, (step + 1) * STEP)
        sign_ins = (crowd.request(app.port, f"/sign-in/{user}") for user in users)
        cookies = list(map(crowd.cookie_from, crowd.send(app.port, sign_ins)))
        for _ in crowd.send(checker.port, map(check, users, cookies)):
            pass
        resident.append(checker.resident_bytes() / 1e6)

    target = Target(
        f"Gateway after {STEP * STEPS:,} distinct clients, Redis",
        f"< {LIMIT_MB} MB resident, not growing",
        f"{resident[-1]:.1f} MB; {resident[0]:.1f} MB after the first {STEP:,}",
        resident[-1] < min(LIMIT_MB, resident[0] + SLACK_MB),
    )
    return Findings(targets=[target])
