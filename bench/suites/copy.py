"""`sessionary copy` from files to Redis: its rate, and its memory as the store grows."""

import hashlib
import json
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from harness.lab import Lab
from harness.report import Findings, Target, table
from harness.servers import APP_KEY, SESSIONARY, on_redis
from harness.stores import start_redis

SMALL, LARGE = 100_000, 1_000_000
LOGIN_KEY = "login_web_" + hashlib.sha1(rb"Illuminate\Auth\SessionGuard").hexdigest()


@dataclass(frozen=True)
class Run:
    rate: float
    peak_bytes: int


def run(lab: Lab) -> Findings:
    rows, peaks = [], []
    for count in [SMALL, LARGE]:
        old, settings = _old_app(lab, count), on_redis(start_redis(lab).port)
        first, second = (_copy(old, settings, count, what) for what in ["sessions", "skipped"])
        peaks.append(max(first.peak_bytes, second.peak_bytes))
        rates = [f"{one.rate:,.0f}" for one in [first, second]]
        rows.append([f"{count:,}", *rates, f"{peaks[-1] / 2**20:.0f}"])
    header = ["Sessions", "First run, a second", "Second run, a second", "Memory, MiB"]
    growth = peaks[1] / peaks[0]
    work = f"Copying {LARGE:,} sessions against {SMALL:,}"
    target = Target(work, "≤ 1.5 of the memory", f"{growth:.2f}", growth <= 1.5)
    return Findings({"copy": table(header, rows)}, [target])


def _old_app(lab: Lab, count: int) -> Path:
    """A Laravel app's folder, with a session of about 700 bytes for each of `count` users."""
    app = lab.folder()
    (app / ".env").write_text("SESSION_DRIVER=file\n")
    sessions = app / "storage/framework/sessions"
    sessions.mkdir(parents=True)
    for user in range(count):
        payload = f'a:2:{{s:50:"{LOGIN_KEY}";i:{user};s:4:"cart";s:600:"{"x" * 600}";}}'
        (sessions / f"id{user:038}").write_text(payload)
    return app


def _copy(old: Path, settings: dict[str, str], count: int, counted_as: str) -> Run:
    command = [str(SESSIONARY), "copy", "--json", "--from", str(old)]
    env, start = {"APP_KEY": APP_KEY, **settings}, time.monotonic()
    with subprocess.Popen(command, cwd=old, env=env, stdout=subprocess.PIPE) as child:
        assert child.stdout
        printed = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status != 0 or json.loads(printed)[counted_as] != count:
        raise RuntimeError(f"the copy printed {printed[:300]!r}")
    return Run(count / (time.monotonic() - start), usage.ru_maxrss * 1024)
