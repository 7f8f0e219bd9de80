"""One kind of request at a time, on every store, against tower-sessions."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from harness.contenders import EAGER, OURS, REDIS_8, SLIDING, STORES, TOWER, open_store
from harness.lab import Lab
from harness.load import Audience, interleave
from harness.report import Findings, Target, table
from harness.samples import Ratio, Series, app_cpu, rate, store_cpu, total_cpu
from harness.servers import Server, peer
from harness.traffic import GUESTS_WORKS, WORKS, Traffic
from harness.users import guests, signed_in

SESSIONS = 500
AIM = 1.25
#: Each has a table of its own: its name on the page, who browses, and what they ask for.
AUDIENCES: dict[str, tuple[str, Callable[[Lab, Server, int], Audience], dict[str, Traffic]]] = {
    "guests": ("matrix-guests", guests, GUESTS_WORKS),
    "signed in": ("matrix", signed_in, WORKS),
}


@dataclass(frozen=True)
class Cell:
    name: str
    ours: Series
    tower: Series
    sliding: Series | None = None
    #: Other servers, which show where the time goes: by the name of their row.
    others: dict[str, Series] = field(default_factory=dict)

    def speed(self) -> Ratio:
        return self.ours.over(self.tower, rate)

    def cost(self) -> Ratio:
        return self.ours.over(self.tower, total_cpu)


def run(lab: Lab) -> Findings:
    header = ["", "Requests/s", "Against tower-sessions", "CPU µs, app + store", "Against its CPU"]
    findings = Findings()
    for who, (block, _, _) in AUDIENCES.items():
        cells = [cell for store in STORES for cell in _measure(lab, store, who, WORKS)]
        beside = _measure(lab, REDIS_8, who, ["increment"]) if who == "signed in" else []
        others = [row for cell in cells for row in _other_rows(cell)]
        if rows := [*map(_row, cells + beside), *others]:
            findings.blocks[block] = table(header, rows)
        if cells:
            findings.targets.extend(_targets(who, cells))
            findings.targets.extend(
                _sliding_target(who, cell.ours.over(cell.sliding, rate))
                for cell in cells
                if cell.sliding
            )
    return findings


def _measure(lab: Lab, name: str, who: str, kinds: Iterable[str]) -> list[Cell]:
    _, audience, traffic = AUDIENCES[who]
    if not (works := [work for work in kinds if lab.wants(name, work, who)]):
        return []
    cells = []
    with lab.part() as part:
        store = open_store(part, name)
        pair = [audience(part, store.serve(part, crate), SESSIONS) for crate in [OURS, TOWER]]
        for work in works:
            more = {}
            if (name, work) == ("Redis", "new page"):
                more[SLIDING] = audience(part, store.serve(part, SLIDING), SESSIONS)
            if (name, work, who) == ("Redis", "same page", "signed in"):
                eager = audience(part, store.serve(part, EAGER), SESSIONS)
                more["Redis, tower-sessions loading first"] = eager
            if (name, who) == ("Memory", "guests") and work != "increment":
                more[f"The floor, {work}"] = _floor(part, pair[0].server)
            ours, tower, *rest = interleave(part, [*pair, *more.values()], traffic[work])
            others = dict(zip(more, rest))
            cells.append(Cell(f"{name}, {work}", ours, tower, others.pop(SLIDING, None), others))
    return cells


def _floor(lab: Lab, ours: Server) -> Audience:
    """Browsers with Sessionary's cookies, on a server that has no sessions."""
    floor = replace(peer(lab, "floor", "floor"), origin=f"http://127.0.0.1:{ours.process.port}")
    return Audience(lab, floor, [ours.login() for _ in range(SESSIONS)])


def _other_rows(cell: Cell) -> list[list[object]]:
    return [_row(Cell(name, other, cell.tower)) for name, other in cell.others.items()]


def _row(cell: Cell) -> list[object]:
    app, store = cell.ours.median(app_cpu), cell.ours.median(store_cpu)
    cpu = f"{app:.0f} + {store:.0f}" if store else f"{app:.0f}"
    return [cell.name, f"{cell.ours.median(rate):,.0f}", cell.speed(), cpu, cell.cost()]


def _targets(who: str, cells: list[Cell]) -> list[Target]:
    speeds = {cell.name: round(cell.speed().median, 2) for cell in cells}
    costs = {cell.name: round(cell.cost().median, 2) for cell in cells}
    slowest, dearest = min(speeds, key=speeds.__getitem__), max(costs, key=costs.__getitem__)
    level, ahead = (sum(speed >= bar for speed in speeds.values()) for bar in [1, AIM])
    cheap = sum(cost <= 1 for cost in costs.values())
    return [
        Target(
            f"Each store and kind of request, {who}: requests a second",
            f"≥ 1.0 of tower-sessions', aiming for {AIM}",
            f"{level} of {len(cells)} reach 1.0, and {ahead} reach {AIM};"
            f" the least is {speeds[slowest]:.2f} ({slowest})",
            level == len(cells),
        ),
        Target(
            "The same: CPU of app and store",
            "≤ 1.0 of tower-sessions'",
            f"{cheap} of {len(cells)}; the most is {costs[dearest]:.2f} ({dearest})",
            cheap == len(cells),
        ),
    ]


def _sliding_target(who: str, ratio: Ratio) -> Target:
    work = f"A new page on Redis, {who}: requests a second"
    goal = "≥ 1.5 of sliding tower-sessions'"
    return Target(work, goal, f"{ratio}", round(ratio.median, 2) >= 1.5)
