"""Each suite's findings on disk, from which the page is written."""

import json
from collections.abc import Sequence
from dataclasses import asdict

from .lab import ROOT
from .report import Findings, Target, blocks_of, fill, target_table

FOLDER = ROOT / "bench/target/results"
PAGE = ROOT / "docs/performance.md"


def save(suite: str, machine: str, findings: Findings) -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    (FOLDER / f"{suite}.json").write_text(json.dumps({"machine": machine, **asdict(findings)}))


def discard(suite: str) -> None:
    (FOLDER / f"{suite}.json").unlink(missing_ok=True)


def write_page(suites: Sequence[str]) -> list[str]:
    """Returns the suites that have no results. The page names them, and keeps no older figure."""
    page = PAGE.read_text()
    blocks = dict.fromkeys(blocks_of(page), "Not measured.")
    targets, machines, missing = [], set(), []
    for suite in suites:
        if not (file := FOLDER / f"{suite}.json").exists():
            missing.append(suite)
            continue
        saved = json.loads(file.read_text())
        machines.add(saved["machine"])
        blocks |= saved["blocks"]
        targets += [Target(**target) for target in saved["targets"]]
        if saved["chart"]:
            PAGE.with_suffix(".svg").write_text(saved["chart"])
    if len(machines) != 1:
        problem = "results from different machines or settings" if machines else "no results"
        raise SystemExit(f"{FOLDER} has {problem}; `bench/run --write` measures them all")

    blocks["machine"] = machines.pop()
    blocks["targets"] = target_table(targets)
    if missing:
        blocks["targets"] += f"\n\nNot measured: {', '.join(missing)}."
    for name, markdown in blocks.items():
        page = fill(page, name, markdown)
    PAGE.write_text(page)
    return missing
