"""Instructions for each request outside the kernel, and the misses of a simulated cache.

They hardly move between runs.

Each count's profile is kept in `bench/target/profiles`, for `callgrind_annotate --threshold=100`.
"""

import re
import shutil
import subprocess
from dataclasses import dataclass, replace
from itertools import zip_longest

from harness.contenders import OURS, TOWER, open_store
from harness.domains import SITE, serve_domains, synced
from harness.lab import ROOT, Lab
from harness.load import Audience
from harness.report import Findings, Target, table
from harness.servers import peer
from harness.traffic import NO_SESSION, REAL, WORKS, Traffic
from harness.users import signed_in

PROFILES = ROOT / "bench/target/profiles"
SESSIONS, REQUESTS = 500, 1500
#: The last moves the clock, which would leave every session due for the others.
KINDS = WORKS | {"realistic": REAL}
LIMIT = 1.12
#: Size, ways and line length, so that the misses do not depend on the machine.
CACHES = ["--I1=32768,8,64", "--D1=32768,8,64", "--LL=524288,8,64"]


@dataclass(frozen=True)
class Count:
    instructions: float
    #: In the first-level caches, for code and for data.
    misses: float
    #: In the second-level cache.
    far_misses: float


def run(lab: Lab) -> Findings:
    PROFILES.mkdir(parents=True, exist_ok=True)
    rows = []
    for name in ["Memory", "Redis"]:
        for crate in [OURS, TOWER]:
            if kinds := [kind for kind in KINDS if lab.wants(name, crate, kind)]:
                with lab.part() as part:
                    counts = _count_kinds(part, name, crate, kinds)
                rows.append([f"{name}, {crate}", *(counts.get(kind, "") for kind in KINDS)])
    header = ["", *(kind.capitalize() for kind in KINDS)]
    findings = Findings({"instructions": table(header, rows)} if rows else {})
    if lab.wants("no session"):
        findings.targets.append(_no_session(lab))
    return findings


def _count_kinds(lab: Lab, name: str, crate: str, kinds: list[str]) -> dict[str, str]:
    server, counts = open_store(lab, name).serve(_counting(lab), crate), {}
    audience = signed_in(lab, server, SESSIONS, spread=True)
    for kind in kinds:
        count = _count(audience, KINDS[kind], f"{name} {crate} {kind}")
        thousands = f"{count.instructions / 1000:.1f} / {count.misses / 1000:.1f}"
        counts[kind] = f"{thousands} / {count.far_misses / 1000:.2f}"
    return counts


def _no_session(lab: Lab) -> Target:
    """The same requests go to bare axum, since to read headers is the HTTP server's work."""
    counting = _counting(lab)
    ours = serve_domains(counting, open_store(lab, "Redis"))
    browsers = [synced(ours, user) for user in range(1, 33)]
    kinds = ["bare", "bare-layer", "floor"]
    floors = [replace(peer(counting, kind, kind), origin=SITE) for kind in kinds]
    audiences = [Audience(lab, server, browsers) for server in [ours, *floors]]
    counts = [_count(each, NO_SESSION, f"{each.name} no session") for each in audiences]
    mine, bare, empty, floor = (count.instructions for count in counts)
    return Target(
        "No session, not a page, on a synced site: instructions",
        f"≤ {LIMIT} of bare axum's",
        f"{mine / bare:.2f} of {bare:,.0f}; an empty layer is {empty / bare:.2f},"
        f" and the floor {floor / bare:.2f}",
        round(mine / bare, 2) <= LIMIT,
    )


def _counting(lab: Lab) -> Lab:
    output = f"--callgrind-out-file={lab.scratch}/counts.%p"
    return replace(lab, launcher=["valgrind", "--tool=callgrind", *CACHES, output])


def _count(audience: Audience, traffic: Traffic, label: str) -> Count:
    pid = audience.server.process.pid
    audience.load(traffic, requests=REQUESTS)
    subprocess.run(["callgrind_control", "--zero", str(pid)], check=True, capture_output=True)
    audience.load(traffic, requests=REQUESTS)
    subprocess.run(["callgrind_control", "--dump", str(pid)], check=True, capture_output=True)
    [dump] = audience.lab.scratch.glob(f"counts.{pid}.*")
    lines = ["events", "summary"]
    events, totals = (re.findall(rf"(?m)^{line}: (.*)", dump.read_text())[0] for line in lines)
    # callgrind leaves out the zeros at the end of a line.
    pairs = zip_longest(events.split(), totals.split(), fillvalue="0")
    each = {event: int(total) / REQUESTS for event, total in pairs}
    shutil.move(dump, PROFILES / label.lower().replace(" ", "-"))
    near, far = (each[f"I{it}mr"] + each[f"D{it}mr"] + each[f"D{it}mw"] for it in "1L")
    return Count(each["Ir"], near, far)
