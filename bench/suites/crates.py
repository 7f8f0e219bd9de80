"""Every crate on the same routes: a read, an increment, and a route that uses no session."""

from harness import chart
from harness.lab import Lab
from harness.load import Series, cpu, interleave, p99, rate, store_cpu
from harness.report import Findings, table
from harness.servers import Server, memory_contenders, peer, redis_contenders
from harness.stores import start_redis

SESSIONS = 1000
ROUTES = {"Read": "/read", "Increment": "/incr"}


def run(lab: Lab) -> Findings:
    servers = memory_contenders(lab) + redis_contenders(lab, start_redis(lab))
    for server in servers:
        server.open_sessions(SESSIONS)
    results = {work: interleave(lab, servers, route) for work, route in ROUTES.items()}
    for server in servers:
        server.check_sessions()

    # Our cookies are the longest, and reading them is the HTTP server's work, not the layer's.
    floors = [peer(lab, "bare axum", "bare"), peer(lab, "axum, empty layer", "bare-layer")]
    for floor in floors:
        floor.cookies = servers[0].cookies
    unused = interleave(lab, servers + floors, "/none")

    findings = Findings()
    findings.blocks["crates"] = _table(servers, floors, results, unused)
    panels = {
        work: {server.name: series[server.name].median(cpu) for server in servers}
        for work, series in {**results, "Session unused": unused}.items()
    }
    title = "Server CPU per request, in microseconds. Less is better"
    findings.chart = chart.bars(title, panels, "Sessionary")
    return findings


def _table(
    servers: list[Server],
    floors: list[Server],
    results: dict[str, dict[str, Series]],
    unused: dict[str, Series],
) -> str:
    def both(server: Server, cell: str) -> str:
        figures = {"cpu": cpu, "store": store_cpu, "rate": rate, "p99": p99}
        return " / ".join(
            cell.format(**{name: one[server.name].median(f) for name, f in figures.items()})
            for one in results.values()
        )

    def row(server: Server) -> list[str]:
        used = (
            [
                both(server, "{cpu:.1f}"),
                both(server, "{rate:,.0f}"),
                both(server, "{p99:.1f}"),
                both(server, "{store:.1f}") if server.store else "",
            ]
            if server not in floors
            else [""] * 4
        )
        resident = f"{server.process.resident_bytes() / 1e6:.0f}"
        return [server.name, *used, f"{unused[server.name].median(cpu):.1f}", resident]

    header = ["", "CPU µs", "Requests/s", "p99 ms", "Redis CPU µs", "Unused: CPU µs", "Resident MB"]
    return table(header, map(row, servers + floors))
