"""SQLite and PostgreSQL, against tower-sessions' sqlx store. Every commit waits for the disk."""

import subprocess

from harness.lab import Lab
from harness.load import cpu, interleave, p99, rate, store_cpu
from harness.report import Findings, Target, table
from harness.servers import APP_KEY, SESSIONARY, Server, ours, peer
from harness.stores import start_postgres

SESSIONS = 300


def run(lab: Lab) -> Findings:
    findings, rows = Findings(), []
    for engine, pair in {"SQLite": _on_sqlite(lab), "PostgreSQL": _on_postgres(lab)}.items():
        for server in pair:
            server.open_sessions(SESSIONS)
        for work, route in {"Read": "/read", "Increment": "/incr"}.items():
            results = interleave(lab, pair, route)
            for name, one in results.items():
                figures = f"{one.median(rate):,.0f}", f"{one.median(p99):.1f}"
                total = one.median(lambda sample: cpu(sample) + store_cpu(sample))
                rows.append([f"{work}, {engine}", name, *figures, f"{total:.0f}"])
            ratio = results["Sessionary"].over(results["tower-sessions"], rate)
            goal = "> 1 of tower-sessions' requests/s"
            findings.targets.append(Target(f"{work}, {engine}", goal, f"{ratio}", ratio.median > 1))
        for server in pair:
            server.check_sessions()
    header = ["Work", "", "Requests/s", "p99 ms", "CPU µs, with the database's"]
    findings.blocks["sql"] = table(header, rows)
    return findings


def _on_sqlite(lab: Lab) -> list[Server]:
    folder = lab.folder()
    settings = {"DB_CONNECTION": "sqlite", "DB_DATABASE": f"{folder}/ours.sqlite"}
    return [
        ours(lab, "Sessionary", None, SESSION_DRIVER="database", **settings),
        peer(lab, "tower-sessions", "tower-sessions", url=f"sqlite://{folder}/peer.sqlite"),
    ]


def _on_postgres(lab: Lab) -> list[Server]:
    postgres = start_postgres(lab)
    url = f"postgres://bench@127.0.0.1:{postgres.port}/postgres"
    settings = {"SESSION_DRIVER": "database", "DB_CONNECTION": "pgsql", "DB_URL": url}
    env = {"APP_KEY": APP_KEY, **settings}
    subprocess.check_output([SESSIONARY, "migrate"], cwd=lab.folder(), env=env)
    return [
        ours(lab, "Sessionary", postgres, **settings),
        peer(lab, "tower-sessions", "tower-sessions", postgres, url),
    ]
