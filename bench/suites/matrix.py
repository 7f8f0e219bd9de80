"""One kind of request at a time, on every store, against tower-sessions."""

from dataclasses import dataclass

from harness.contenders import OURS, SLIDING, STORES, TOWER, open_store
from harness.lab import Lab
from harness.load import interleave
from harness.report import Findings, Target, table
from harness.samples import Ratio, Series, app_cpu, rate, store_cpu, total_cpu
from harness.traffic import WORKS
from harness.users import signed_in

SESSIONS = 500
AIM = 1.25


@dataclass(frozen=True)
class Cell:
    name: str
    ours: Series
    tower: Series

    def speed(self) -> Ratio:
        return self.ours.over(self.tower, rate)

    def cost(self) -> Ratio:
        return self.ours.over(self.tower, total_cpu)


def run(lab: Lab) -> Findings:
    cells, targets = [], []
    for name in STORES:
        if not (works := [work for work in WORKS if lab.wants(name, work)]):
            continue
        with lab.part() as part:
            store = open_store(part, name)
            pair = [signed_in(part, store.serve(part, crate), SESSIONS) for crate in [OURS, TOWER]]
            for work in works:
                crates = [SLIDING] if (name, work) == ("Redis", "new page") else []
                more = [signed_in(part, store.serve(part, crate), SESSIONS) for crate in crates]
                ours, tower, *sliding = interleave(part, pair + more, WORKS[work])
                cells.append(Cell(f"{name}, {work}", ours, tower))
                targets += [_sliding_target(ours.over(series, rate)) for series in sliding]
    if not cells:
        return Findings()
    header = ["", "Requests/s", "Against tower-sessions", "CPU µs, app + store", "Against its CPU"]
    return Findings({"matrix": table(header, map(_row, cells))}, _targets(cells) + targets)


def _row(cell: Cell) -> list[object]:
    app, store = cell.ours.median(app_cpu), cell.ours.median(store_cpu)
    cpu = f"{app:.0f} + {store:.0f}" if store else f"{app:.0f}"
    return [cell.name, f"{cell.ours.median(rate):,.0f}", cell.speed(), cpu, cell.cost()]


def _targets(cells: list[Cell]) -> list[Target]:
    speeds = {cell.name: round(cell.speed().median, 2) for cell in cells}
    costs = {cell.name: round(cell.cost().median, 2) for cell in cells}
    slowest, dearest = min(speeds, key=speeds.__getitem__), max(costs, key=costs.__getitem__)
    level, ahead = (sum(speed >= bar for speed in speeds.values()) for bar in [1, AIM])
    cheap = sum(cost <= 1 for cost in costs.values())
    return [
        Target(
            "Each store and kind of request: requests a second",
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


def _sliding_target(ratio: Ratio) -> Target:
    work, goal = "A new page on Redis: requests a second", "≥ 1.5 of sliding tower-sessions'"
    return Target(work, goal, f"{ratio}", round(ratio.median, 2) >= 1.5)
