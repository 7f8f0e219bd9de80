#!/usr/bin/env python3
"""Fails if imports go round in a circle, or point up the library's layers.

In each folder, the files and the subfolders, each taken as a whole, must have no circle.

A file depends on the file that defines each thing it names by a path, however many re-exports lie
between. Declaring a module or passing a name on is no dependency, and unit tests do not count.
A method call names no path, so it is not seen.

Usage: scripts/check-imports [SOURCE_FOLDER]
"""

import re
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

Name = tuple[str, ...]
"""A path in Rust's sense, such as `("crate", "store", "Key")`."""

LAYERS = """
    lib doctest testing bridge actix axum tower adapter builder sessions realms domains web
    session flows customers cookies devices records data error store config id refusal time
""".split()
"""The library's top-level modules. Each may use only those after it."""

Dependency = tuple[str, str, str]
"""A file, a file that it depends on, and the name that it takes from there."""

Graph = dict[str, dict[str, str]]
"""For each dependant, what it depends on, and a line that shows why."""

TOKEN = re.compile(
    r"""(?P<skip> //[^\n]* | /\*.*?\*/
                | \b[bc]?r(?P<hashes>\#*)".*?"(?P=hashes) | "(?:\\.|[^"\\])*"
                | '(?:\\.[^']*|[^'\\])' )
        | :: | \w+ | \S""",
    re.VERBOSE | re.DOTALL,
)
TEST_ONLY = ["#", "[", "cfg", "(", "test", ")", "]"]
DEPTH = {"{": 1, "(": 1, "[": 1, "}": -1, ")": -1, "]": -1}


@dataclass
class Module:
    """What one module says, whether it has a file of its own or is inline."""

    file: str
    imports: dict[str, Name] = field(default_factory=dict)
    globs: list[Name] = field(default_factory=list)
    defined: set[str] = field(default_factory=set)
    mentions: list[Name] = field(default_factory=list)


def end_of_item(tokens: list[str], start: int) -> int:
    """The position after the `;` or the block that ends the item at `start`."""
    depth = 0
    for at in range(start, len(tokens)):
        depth += DEPTH.get(tokens[at], 0)
        if depth == 0 and tokens[at] in (";", "}"):
            return at + 1
    return len(tokens)


def use_tree(tokens: deque[str], prefix: Name = ()) -> Iterator[tuple[str, Name]]:
    """Each name that a `use` brings in, with its path. A glob's name is `*`."""
    path = prefix
    while (token := tokens.popleft()) != "{":
        if token == "*":
            yield token, path
            return
        if token != "::" and not (token == "self" and path):
            path += (token,)
        if token != "::" and tokens[0] == "as":
            tokens.popleft()
            yield tokens.popleft(), path
            return
        if token != "::" and tokens[0] != "::":
            yield path[-1], path
            return
    while tokens[0] != "}":
        yield from use_tree(tokens, path)
        if tokens[0] == ",":
            tokens.popleft()
    tokens.popleft()


def is_public(tokens: list[str], at: int) -> bool:
    """Whether `pub` or `pub(...)` stands before position `at`."""
    return at > 0 and tokens[at - 1] in ("pub", ")")


class Crate:
    """The modules below a source folder."""

    def __init__(self, source: Path) -> None:
        self.modules: dict[Name, Module] = {}
        for path in sorted(source.rglob("*.rs")):
            file = path.relative_to(source)
            parts = file.with_suffix("").parts
            if parts[-1] != "tests":
                name = parts[:-1] if parts[-1] in ("mod", "lib", "main") else parts
                found = TOKEN.finditer(path.read_text(encoding="utf-8"))
                tokens = [token[0] for token in found if not token["skip"]]
                self.read(("crate", *name), file.as_posix(), tokens)

    def read(self, name: Name, file: str, tokens: list[str]) -> None:
        module = self.modules.setdefault(name, Module(file))
        at = 0
        while at < len(tokens):
            token, end = tokens[at], at + 1
            if tokens[at : at + len(TEST_ONLY)] == TEST_ONLY:
                end = end_of_item(tokens, at)
            elif tokens[at : at + 3] == ["pub", "(", "in"]:
                end = tokens.index(")", at)
            elif token == "mod":
                end = end_of_item(tokens, at)
                if tokens[at + 2] == "{":
                    self.read((*name, tokens[at + 1]), file, tokens[at + 3 : end - 1])
            elif token == "use" and tokens[end] != "<":
                end = tokens.index(";", at) + 1
                for alias, path in use_tree(deque(tokens[at + 1 : end])):
                    if alias == "*":
                        module.globs.append(path)
                    else:
                        module.imports[alias] = path
                    # A trait is used without being named again; a re-export is not used at all.
                    if not is_public(tokens, at):
                        module.mentions.append(path)
            elif token in ("struct", "enum", "trait", "type", "fn", "const", "static"):
                module.defined.add(tokens[end])
            elif token.isidentifier() and tokens[at - 1] not in (".", "::"):
                while tokens[end : end + 1] == ["::"] and tokens[end + 1].isidentifier():
                    end += 2
                module.mentions.append(tuple(tokens[at:end:2]))
            at = end

    def resolve(self, scope: Name, path: Name, trail: tuple[Name, ...] = ()) -> Name | None:
        """Where `path` is defined, as seen from the module `scope`. None if in no module here."""
        for position, part in enumerate(path):
            here = (*scope, part)
            if scope not in self.modules:
                break
            if part == "crate":
                scope = ("crate",)
            elif part == "super":
                scope = scope[:-1]
            elif part != "self":
                found = None if here in trail else self.look_up(scope, part, (*trail, here))
                if found is None and (position == 0 or part in self.modules[scope].imports):
                    return None
                # What a macro defines is not seen, so an unknown name belongs to its module.
                scope = found or here
        return scope

    def look_up(self, scope: Name, part: str, trail: tuple[Name, ...]) -> Name | None:
        module = self.modules[scope]
        if (*scope, part) in self.modules:
            return (*scope, part)
        if part in module.imports:
            return self.resolve(scope, module.imports[part], trail)
        if part in module.defined:
            return (*scope, part)
        for glob in module.globs:
            source = self.resolve(scope, glob, trail)
            if source in self.modules and (found := self.look_up_once(source, part, trail)):
                return found
        return None

    def look_up_once(self, scope: Name, part: str, trail: tuple[Name, ...]) -> Name | None:
        here = (*scope, part)
        return None if here in trail else self.look_up(scope, part, (*trail, here))

    def dependencies(self) -> Iterator[Dependency]:
        for name, module in self.modules.items():
            for path in module.mentions:
                item = self.resolve(name, path)
                # A module's name alone may be a variable's, and a use of its items is seen anyway.
                if item and item not in self.modules:
                    yield module.file, self.modules[item[:-1]].file, item[-1]


def places(file: str) -> list[str]:
    """The folders that lead to a file, and then the file. `a.rs` and `a/` are one place."""
    parts = file.removesuffix(".rs").split("/")
    return ["/".join(parts[: depth + 1]) for depth in range(len(parts))]


def graph(dependencies: Iterable[Dependency]) -> Graph:
    """Puts each dependency between two neighbours in the deepest folder that holds both files."""
    edges: Graph = {}
    for user, used, item in dependencies:
        # `a.rs` is to the files in `a/` what `a/mod.rs` would be.
        ways = zip([*places(user), user], [*places(used), used])
        if fork := next((pair for pair in ways if pair[0] != pair[1]), None):
            edges.setdefault(fork[0], {}).setdefault(fork[1], f"{user} uses {item} of {used}")
    return edges


def shortest_circle(edges: Graph, start: str) -> list[str] | None:
    """The steps of a shortest way from `start` back to it."""
    ways: dict[str, list[str]] = {start: []}
    queue = deque([start])
    while queue:
        node = queue.popleft()
        for target, why in edges.get(node, {}).items():
            if target == start:
                return [*ways[node], why]
            if target not in ways:
                ways[target] = [*ways[node], why]
                queue.append(target)
    return None


def circles(edges: Graph) -> list[list[str]]:
    """A shortest circle through each node that is on one."""
    found = (shortest_circle(edges, start) for start in sorted(edges))
    return list({frozenset(circle): circle for circle in found if circle}.values())


def against_the_layers(crate: Crate, edges: Graph) -> Iterator[str]:
    """Each top-level module that has no layer, and each import that points up."""
    modules = {places(module.file)[0] for module in crate.modules.values()}
    for module in sorted(modules.difference(LAYERS)):
        yield f"{module} has no layer: add it to LAYERS in scripts/check_imports.py"
    for rank, layer in enumerate(LAYERS):
        for used, why in edges.get(layer, {}).items():
            if used in LAYERS[:rank]:
                yield f"An import points up, from {layer} to {used}:\n  {why}"


def main() -> int:
    default = Path(__file__).resolve().parent.parent / "crates/sessionary/src"
    source = Path(sys.argv[1]) if len(sys.argv) > 1 else default
    crate = Crate(source)
    if not crate.modules:
        sys.exit(f"There is no Rust code in {source}")
    edges = graph(crate.dependencies())
    problems = ["\n  ".join(["Imports go round in a circle:", *way]) for way in circles(edges)]
    if source.resolve().parts[-2:] == default.parts[-2:]:
        problems.extend(against_the_layers(crate, edges))
    for problem in problems:
        print(problem, file=sys.stderr)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
