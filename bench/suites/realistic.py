"""Traffic like a site's: signed-in users who think, open a new page, and now and then write."""

from collections.abc import Iterable
from dataclasses import dataclass

from harness import chart
from harness.contenders import ACTIX, AXUM_SESSION, OURS, SLIDING, STORES, TOWER, Store, open_store
from harness.lab import Lab
from harness.load import CONNECTIONS, Audience, interleave
from harness.relays import ping_ms, start_distant
from harness.report import Findings, table
from harness.samples import Ratio, Series, rate, total_cpu
from harness.stores import start_redis
from harness.traffic import REAL
from harness.users import signed_in

SESSIONS = 2000
#: The relay's own time makes up the rest of a millisecond. What it really adds is measured.
DELAY_US = 900
PEERS = [TOWER, SLIDING]
OTHERS = [ACTIX, AXUM_SESSION]


@dataclass(frozen=True)
class Case:
    store: str
    #: "", or what sets it apart.
    setting: str
    by_crate: dict[str, Series]

    @property
    def name(self) -> str:
        return ", ".join(filter(None, [self.store, self.setting]))

    def speed(self, crate: str) -> Ratio:
        return self.by_crate[OURS].over(self.by_crate[crate], rate)


#: By what sets it apart: whether the store is far, and the number of connections.
SETTINGS = {
    "": (False, CONNECTIONS),
    "1 ms away": (True, CONNECTIONS),
    "one connection": (False, 1),
}


def run(lab: Lab) -> Findings:
    cases = [case for store in STORES for case in _on_store(lab, store)]
    if not cases:
        return Findings()
    cases.sort(key=lambda case: list(SETTINGS).index(case.setting))
    header = ["", "Requests/s", "Against tower-sessions", "Against sliding"]
    header += ["CPU µs", "Against tower-sessions'", "Against sliding's", "p99 ms"]
    block = table(header, map(_row, cases)) + "\n\n" + " ".join(_notes(lab, cases))
    panels = {
        f"Against {crate}": {case.name: case.speed(crate).median for case in cases}
        for crate in PEERS
    }
    title = "Sessionary's requests a second on realistic traffic. Past the line, it is faster"
    return Findings({"realistic": block}, chart=chart.ratios(title, panels))


def _on_store(lab: Lab, name: str) -> Iterable[Case]:
    settings = [
        setting
        for setting, (is_far, _) in SETTINGS.items()
        if lab.wants(name, setting or "near") and not (is_far and name in ["Memory", "SQLite"])
    ]
    if not settings:
        return
    with lab.part() as part:
        store = open_store(part, name)
        audiences: dict[tuple[str, bool], Audience] = {}
        for setting in settings:
            is_far, connections = SETTINGS[setting]
            crates = [OURS, *PEERS, *(OTHERS if (name, setting) == ("Redis", "") else [])]
            for crate in crates:
                if (crate, is_far) not in audiences:
                    audiences[crate, is_far] = _audience(part, store, crate, is_far)
            series = interleave(part, [audiences[c, is_far] for c in crates], REAL, connections)
            yield Case(name, setting, dict(zip(crates, series)))


def _audience(lab: Lab, store: Store, crate: str, is_far: bool) -> Audience:
    if is_far and store.process:
        store = store.through(start_distant(lab, store.process, DELAY_US))
    audience = signed_in(lab, store.serve(lab, crate), SESSIONS, spread=True)
    if crate == OURS:
        # Until most users have been back once, nearly every request is the first in a minute.
        audience.load(REAL, requests=2 * SESSIONS)
    return audience


def _row(case: Case) -> list[object]:
    ours = case.by_crate[OURS]
    costs = [f"{ours.over(case.by_crate[crate], total_cpu).median:.2f}" for crate in PEERS]
    speeds = [f"{ours.median(rate):,.0f}", *map(case.speed, PEERS)]
    slow = f"{ours.median(lambda sample: sample.p99_ms):.1f}"
    return [case.name, *speeds, f"{ours.median(total_cpu):.0f}", *costs, slow]


def _notes(lab: Lab, cases: list[Case]) -> Iterable[str]:
    late, renewed = [], []
    for case in cases:
        samples = case.by_crate[OURS].samples
        requests = sum(sample.requests for sample in samples)
        late.append(sum(sample.after_a_minute for sample in samples) / requests)
        renewed.append(sum(sample.renewed for sample in samples) / requests)
    yield f"Of Sessionary's requests, {_span(late)} were their session's first in a minute,"
    yield f"and {_span(renewed)} renewed its cookie."
    if any(SETTINGS[case.setting][0] for case in cases):
        redis = start_redis(lab)
        added = ping_ms(start_distant(lab, redis, DELAY_US)) - ping_ms(redis.port)
        yield f"The relay added {added:.2f} ms to an idle round trip."
    for case in cases:
        if ACTIX in case.by_crate:
            actix, axum = map(case.speed, OTHERS)
            yield f"On Redis, Sessionary served {actix} of {ACTIX}'s requests a second, and {axum}"
            yield f"of {AXUM_SESSION}'s, which reads from a copy in its own process."


def _span(shares: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{share:.0%}" for share in [min(shares), max(shares)]))
