"""What each crate does with parallel requests of one browser."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from time import sleep

from harness.browser import Browser
from harness.contenders import ACTIX, AXUM_SESSION, OURS, SLIDING, TOWER, open_store
from harness.lab import Lab
from harness.report import Findings, table
from harness.servers import Server

PARALLEL = 50
TRIALS = 5

#: The processes of one app. They share a store, and a browser's requests alternate between them.
App = list[Server]


def run(lab: Lab) -> Findings:
    memory, redis = open_store(lab, "Memory"), open_store(lab, "Redis")
    apps = {f"Memory, {crate}": [memory.serve(lab, crate)] for crate in [OURS, TOWER, AXUM_SESSION]}
    for crate in [OURS, TOWER, SLIDING, ACTIX, AXUM_SESSION]:
        apps[f"Redis, {crate}"] = [redis.serve(lab, crate) for _ in range(2)]
    header = [
        *["", "Processes", f"Keys kept of {PARALLEL} puts", f"Count after {PARALLEL} increments"],
        "Logouts undone",
    ]
    rows = (
        [
            *[name, len(app), _span(app, _kept_keys), _span(app, _final_count)],
            f"{sum(_undoes_logout(app) for _ in range(TRIALS))} of {TRIALS}",
        ]
        for name, app in apps.items()
    )
    return Findings({"races": table(header, rows)})


def _span(app: App, probe: Callable[[App], int]) -> str:
    results = [probe(app) for _ in range(TRIALS)]
    return "–".join(map(str, sorted({min(results), max(results)})))


def _get(app: App, turn: int, cookie: str, path: str) -> str:
    return Browser.holding(app[turn % len(app)].process.port, cookie).get(path)


def _at_once(app: App, cookie: str, path: str) -> None:
    with ThreadPoolExecutor(PARALLEL) as pool:
        list(pool.map(lambda n: _get(app, n, cookie, path.format(n + 1)), range(PARALLEL)))


def _kept_keys(app: App) -> int:
    cookie = app[0].login().cookie()
    before = int(_get(app, 0, cookie, "/keys"))
    _at_once(app, cookie, "/put/k{}")
    return int(_get(app, 0, cookie, "/keys")) - before


def _final_count(app: App) -> int:
    cookie = app[0].login().cookie()
    _at_once(app, cookie, "/incr")
    return int(_get(app, 0, cookie, "/incr")) - 1


def _undoes_logout(app: App) -> bool:
    """Whether the old cookie, or the one that a slow request sends late, outlives a logout."""
    late = app[0].login()
    old = late.cookie()
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(late.get, "/slow")
        sleep(0.1)
        _get(app, 1, old, "/logout")
        slow.result()
    return any(_get(app, 0, cookie, "/who") == "alice" for cookie in [old, late.cookie()])
