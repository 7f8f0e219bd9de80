"""Instructions for each request, outside the kernel. They hardly move between runs."""

import re
import subprocess
from dataclasses import replace

from harness.lab import Lab
from harness.load import load
from harness.report import Findings, table
from harness.servers import Server, on_redis, ours, peer
from harness.stores import start_redis

SESSIONS = 64


def run(lab: Lab) -> Findings:
    redis = start_redis(lab)
    url = f"redis://127.0.0.1:{redis.port}"
    # Valgrind is slow, and a load must be long enough for its connecting not to count.
    launcher = ["valgrind", "--tool=callgrind", f"--callgrind-out-file={lab.scratch}/counts.%p"]
    lab = replace(lab, launcher=launcher, seconds=4 * lab.seconds)
    servers = [
        ours(lab, "Sessionary, memory"),
        peer(lab, "tower-sessions, memory", "tower-sessions"),
        ours(lab, "Sessionary, Redis", redis, **on_redis(redis.port)),
        peer(lab, "tower-sessions, Redis", "tower-sessions", redis, url),
    ]
    rows = []
    for server in servers:
        server.open_sessions(SESSIONS)
        counts = [_thousands(lab, server, route) for route in ["/read", "/incr", "/none"]]
        server.check_sessions()
        rows.append([server.name, *counts])
    for name, kind in {"bare axum": "bare", "axum, empty layer": "bare-layer"}.items():
        floor = replace(peer(lab, name, kind), cookies=servers[0].cookies)
        rows.append([name, "", "", _thousands(lab, floor, "/none")])
    return Findings({"instructions": table(["", "Read", "Increment", "Unused"], rows)})


def _thousands(lab: Lab, server: Server, route: str) -> str:
    pid = server.process.pid
    subprocess.run(["callgrind_control", "--zero", str(pid)], check=True, capture_output=True)
    requests = load(lab, server, route).requests
    subprocess.run(["callgrind_control", "--dump", str(pid)], check=True, capture_output=True)
    [dump] = lab.scratch.glob(f"counts.{pid}.*")
    total = int(re.findall(r"(?m)^summary: (\d+)", dump.read_text())[0])
    dump.unlink()
    return f"{total / requests / 1000:.1f}"
