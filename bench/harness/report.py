"""What the suites find, as Markdown, and its place in a page."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Target:
    work: str
    goal: str
    measured: str
    is_met: bool


@dataclass
class Findings:
    #: Markdown, by the name of the page's block that it fills.
    blocks: dict[str, str] = field(default_factory=dict)
    targets: list[Target] = field(default_factory=list)
    chart: str | None = None


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def target_table(targets: Iterable[Target]) -> str:
    rows = ([t.work, t.goal, t.measured, "yes" if t.is_met else "**no**"] for t in targets)
    return table(["Work", "Target", "Measured", "Met"], rows)


def blocks_of(page: str) -> list[str]:
    return re.findall(r"<!-- /(\w+) -->", page)


def fill(page: str, name: str, markdown: str) -> str:
    """Replaces what stands between `<!-- name -->` and `<!-- /name -->`."""
    block = re.compile(f"(?s)<!-- {name} -->\n.*?<!-- /{name} -->")
    page, found = block.subn(lambda _: f"<!-- {name} -->\n{markdown}\n<!-- /{name} -->", page)
    if found != 1:
        raise RuntimeError(f"the page has {found} blocks named {name}")
    return page
