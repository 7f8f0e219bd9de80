#!/usr/bin/env python3
"""Rewrites the library's lists of crawlers from https://github.com/monperrus/crawler-user-agents.

Read the diff before you commit it: a name that a person's browser sends belongs in PEOPLE.

Usage: scripts/update_crawlers.py CLONE
"""

import json
import re
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parent.parent / "crates/sessionary/src/web/crawlers"

TEST_CLIENTS = {"browser-automation", "http-library"}
"""The tags of what apps are tested with."""

SCRIPTED_BROWSERS = {"monitoring", "scanner"}
"""The tags of services whose browsers keep cookies, and may be told to log in."""

PEOPLE = {
    *("AP3A.240617.008", "Charlotte", "Nitro-", "dbot)"),
    *("DMBrowser", "Fever", "HubSpot", "MetaIAB Facebook", "NewsBlur", "Viber", "mail.ru"),
}
"""What a browser may say of its phone, and of the app around it."""


def looks_like_a_browser(agent: str) -> bool:
    """The same test as in `crawlers.rs`."""
    return bool(re.search("AppleWebKit|Gecko|UCBrowser", agent)) and "compatible" not in agent


def spellings(pattern: str, examples: list[str]) -> set[str]:
    """Plain texts to look for in place of a regular expression. A `^` at the start is kept."""
    if not re.search(r"[][()|^$*+?{\\]", re.sub(r"\\\W", "", pattern)):
        return {re.sub(r"\\(\W)", r"\1", pattern).strip()}
    anchor = "^" if pattern.startswith("^") else ""
    return {anchor + found[0].strip() for agent in examples if (found := re.search(pattern, agent))}


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)

    def git(*arguments: str) -> str:
        return subprocess.check_output(["git", "-C", sys.argv[1], *arguments], encoding="utf-8")

    entries = json.loads(git("show", "HEAD:crawler-user-agents.json"))
    examples = [agent for entry in entries for agent in entry["instances"]]
    browser_like = [agent for agent in examples if looks_like_a_browser(agent)]
    names: set[str] = set()
    disguised: set[str] = set()
    for entry in entries:
        tags = set(entry["tags"])
        if not tags & TEST_CLIENTS:
            found = spellings(entry["pattern"], entry["instances"])
            names |= found
            if not tags & SCRIPTED_BROWSERS:
                disguised |= {name for name in found if any(name in it for it in browser_like)}

    version = git("log", "-1", "--format=%h of %as").strip()
    header = (
        f"Made by scripts/update_crawlers.py from monperrus/crawler-user-agents, {version}.\n\n"
    )
    notice = [f"# {line}".strip() for line in (header + git("show", "HEAD:LICENSE")).splitlines()]
    for file, lines in [("names.txt", names), ("disguised.txt", disguised - PEOPLE)]:
        (FOLDER / file).write_text("\n".join([*notice, *sorted(lines), ""]), encoding="utf-8")


if __name__ == "__main__":
    main()
