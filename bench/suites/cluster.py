"""How sessions spread over a Redis Cluster."""

from harness import crowd
from harness.lab import Lab
from harness.load import cpu, interleave
from harness.report import Findings, table
from harness.servers import ours
from harness.stores import key_count, start_cluster

SESSIONS = 90_000


def run(lab: Lab) -> Findings:
    nodes = start_cluster(lab, 3)
    seed = f"127.0.0.1:{nodes[0].port}"
    server = ours(lab, "cluster", SESSION_DRIVER="redis", SESSIONARY_REDIS_CLUSTER=seed)
    server.cookies = list(crowd.logins(server.process.port, SESSIONS))[-1000:]
    counts = [key_count(node) for node in nodes]
    rows = ([n, f"{count:,}", f"{count / sum(counts):.1%}"] for n, count in enumerate(counts, 1))

    costs = []
    for route in ["/read", "/incr"]:
        before = sum(node.cpu_seconds() for node in nodes)
        series = interleave(lab, [server], route)[server.name]
        spent = sum(node.cpu_seconds() for node in nodes) - before
        requests = sum(sample.requests for sample in series.samples)
        app, redis = series.median(cpu), spent * 1e6 / requests
        costs.append(f"{app:.1f} µs in the app and {redis:.1f} µs in Redis")
    server.check_sessions()
    summary = f"There a read costs {costs[0]}, and an increment {costs[1]}."
    return Findings({"cluster": table(["Node", "Keys", "Share"], rows) + "\n\n" + summary})
