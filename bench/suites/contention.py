"""64 connections that all increment one session on Redis."""

from harness.contenders import OURS, open_store
from harness.lab import Lab
from harness.load import Audience, interleave
from harness.report import Findings, Target
from harness.samples import rate
from harness.traffic import INCREMENT
from harness.users import signed_in

CONNECTIONS = 64


def run(lab: Lab) -> Findings:
    server = open_store(lab, "Redis").serve(lab, OURS)
    many, browser = signed_in(lab, server, 500), server.login()
    one = Audience(lab, server, [browser])
    contended, spread = interleave(lab, [one, many], INCREMENT, CONNECTIONS)
    ratio = contended.over(spread, rate)

    # A load fails at the first refusal.
    lost = one.requests + 1 - int(browser.get("/incr"))
    target = Target(
        f"{CONNECTIONS} connections incrementing one session, Redis",
        "none lost or refused; ≥ 0.5 of the rate on many sessions",
        f"{lost} of {one.requests:,} lost, none refused; {ratio}",
        lost == 0 and ratio.median >= 0.5,
    )
    return Findings(targets=[target])
