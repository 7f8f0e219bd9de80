"""The round trips to the store that a request waits for, counted on the wire."""

from dataclasses import dataclass, replace
from statistics import median_high

from harness.browser import Browser
from harness.contenders import SLIDING, TOWER, Store, open_store
from harness.domains import HUB, SITE, serve_domains, synced
from harness.lab import Lab
from harness.load import REST_SECONDS
from harness.relays import Counter
from harness.report import Findings, Target, table
from harness.traffic import FETCH, NAVIGATION

#: The median of these leaves out what comes at its own times, such as the hub's heartbeat.
TRIALS = 5
HOLD_SECONDS = 0.02
#: Sessions are made this large, so that the bytes sent show whether one was written.
FILL = 8000


@dataclass(frozen=True)
class Probe:
    path: str
    #: How far the clock moves first.
    wait: int = 0
    is_page: bool = True


PAGE, MINUTE, WRITE, NONE = "New page", "First in a minute", "Write", "No session"
PROBES = {
    PAGE: Probe("/page/{}"),
    MINUTE: Probe("/page/later-{}", wait=61),
    "First in ten minutes": Probe("/page/latest-{}", wait=601),
    WRITE: Probe("/incr?page={}"),
    NONE: Probe("/none", is_page=False),
}


@dataclass(frozen=True)
class Cost:
    waited: int
    later: int
    rewrites: bool

    def __str__(self) -> str:
        return f"{self.waited}" + f" + {self.later}" * bool(self.later) + " W" * self.rewrites


Row = dict[str, Cost]


def run(lab: Lab) -> Findings:
    rows: dict[str, Row] = {}
    ours: list[Row] = []
    for name in filter(lab.wants, ["Redis", "PostgreSQL"]):
        with lab.part() as part:
            store = open_store(part, name)
            for place, origin in {"on the hub": HUB, "on another domain": SITE}.items():
                ours.append(_ours(part, store, origin))
                rows[f"{name}, Sessionary {place}"] = ours[-1]
            for crate in [TOWER, SLIDING]:
                rows[f"{name}, {crate}"] = _peer(part, store, crate)
    if not rows:
        return Findings()
    cells = ([name, *row.values()] for name, row in rows.items())
    return Findings({"trips": table(["", *PROBES], cells)}, _targets(ours))


def _ours(lab: Lab, store: Store, origin: str) -> Row:
    assert store.process
    with lab.part() as part:
        counter = Counter(part, store.process)
        server = serve_domains(part, store.through(counter.port))
        return _probe(counter, synced(server, 7), origin)


def _peer(lab: Lab, store: Store, crate: str) -> Row:
    assert store.process
    counter = Counter(lab, store.process)
    browser = Browser(store.through(counter.port).serve(lab, crate).process.port, NAVIGATION)
    browser.get("/sign-in/7")
    return _probe(counter, browser, "")


def _probe(counter: Counter, browser: Browser, origin: str) -> Row:
    def trial(probe: Probe, number: int) -> Cost:
        Browser(browser.port).get(f"/clock/{probe.wait}")
        tab = replace(browser, headers=NAVIGATION if probe.is_page else FETCH)
        trips, sent = counter.trips, counter.bytes_sent
        if tab.get(origin + probe.path.format(number)) == "guest":
            raise RuntimeError(f"{probe.path} lost the login")
        waited = counter.trips - trips
        counter.rest(REST_SECONDS)
        return Cost(waited, counter.trips - trips - waited, counter.bytes_sent - sent > FILL / 2)

    def usual(probe: Probe) -> Cost:
        costs = [trial(probe, number) for number in range(TRIALS)]
        waited, later = [c.waited for c in costs], [c.later for c in costs]
        return Cost(median_high(waited), median_high(later), any(c.rewrites for c in costs))

    browser.get(f"{origin}/fill/{FILL}")
    counter.rest(REST_SECONDS)
    counter.hold_seconds = HOLD_SECONDS
    return {name: usual(probe) for name, probe in PROBES.items()}


def _targets(rows: list[Row]) -> list[Target]:
    page, minute, write = (max(row[name].waited for row in rows) for name in [PAGE, MINUTE, WRITE])
    rewrites = any(row[name].rewrites for row in rows for name in [PAGE, MINUTE])
    calls = max(row[NONE].waited + row[NONE].later for row in rows)
    return [
        Target(
            "A page that stores nothing, and the first in a minute",
            "1 round trip before the answer; no rewrite",
            f"{page} and {minute}; {'a' if rewrites else 'no'} rewrite",
            (page, minute, rewrites) == (1, 1, False),
        ),
        Target("A page that stores something", "2 round trips", f"{write}", write <= 2),
        Target("No session, not a page, on a synced site", "no store call", f"{calls}", calls == 0),
    ]
