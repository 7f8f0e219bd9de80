"""A Redis Cluster of three nodes against one Redis."""

from dataclasses import replace

from harness.contenders import OURS, open_store
from harness.lab import Lab
from harness.load import interleave
from harness.report import Findings, Target
from harness.samples import app_cpu
from harness.servers import ours
from harness.stores import key_count, start_cluster
from harness.traffic import INCREMENT, NEW_PAGE
from harness.users import signed_in

SESSIONS = 500
LIMIT = 1.3


def run(lab: Lab) -> Findings:
    nodes = start_cluster(lab, 3)
    seed = f"127.0.0.1:{nodes[0].port}"
    cluster = ours(lab, "Cluster", SESSION_DRIVER="redis", SESSIONARY_REDIS_CLUSTER=seed)
    servers = [replace(cluster, stores=nodes), open_store(lab, "Redis").serve(lab, OURS)]
    audiences = [signed_in(lab, server, SESSIONS) for server in servers]
    if min(map(key_count, nodes)) < SESSIONS / 5:
        raise RuntimeError("the sessions did not spread over the nodes")

    ratios = {}
    for work, traffic in {"new page": NEW_PAGE, "increment": INCREMENT}.items():
        if lab.wants(work):
            many, one = interleave(lab, audiences, traffic)
            ratios[work] = many.over(one, app_cpu)
    target = Target(
        "Redis Cluster of three nodes: app CPU",
        f"≤ {LIMIT} of one Redis's",
        ", ".join(f"{work} {ratio}" for work, ratio in ratios.items()),
        all(round(ratio.median, 2) <= LIMIT for ratio in ratios.values()),
    )
    return Findings(targets=[target] if ratios else [])
