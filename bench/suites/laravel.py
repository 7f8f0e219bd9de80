"""Laravel 13 with the PHP package, beside its own Redis driver on each of its two clients.

Signed-in browsers open a different page each time. Each page is asked of every app in turn, so a
slow spell of the machine hits all of them alike.
"""

import json
import random
import statistics
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from http.client import HTTPConnection
from http.cookies import SimpleCookie
from pathlib import Path

from harness.lab import Lab, Process
from harness.report import Findings, Target, table
from harness.servers import APP_KEY, gateway, on_redis
from harness.stores import start_redis

from .laravel_apps import App, install_libraries, start_app

TOKEN = "a-token-for-the-benchmark-and-nothing-else"
SHARED = {"APP_KEY": APP_KEY, "SESSION_SERIALIZATION": "json"}
STOCK = {
    "Predis": {"REDIS_CLIENT": "predis"},
    "phpredis": {"REDIS_CLIENT": "phpredis"},
    "phpredis, persistent": {"REDIS_CLIENT": "phpredis", "REDIS_PERSISTENT": "true"},
}
BROWSERS = 30
#: Each kind of page gets this many rounds, which alternate, of this many seconds.
ROUNDS, SECONDS = 9, 4
HEADERS = {
    "User-Agent": "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0",
    "Accept": "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8",
    "Accept-Language": "en-US,en;q=0.5",
    "Accept-Encoding": "gzip, deflate, br, zstd",
    "Upgrade-Insecure-Requests": "1",
    "Sec-Fetch-Dest": "document",
    "Sec-Fetch-Mode": "navigate",
    "Sec-Fetch-Site": "same-origin",
    "Sec-Fetch-User": "?1",
    "Priority": "u=0, i",
}


@dataclass
class Tab:
    """A browser's cookies, and what its session should hold."""

    connection: HTTPConnection
    jar: dict[str, str] = field(default_factory=dict)
    url: str = ""
    count: int = 0

    def get(self, path: str) -> tuple[bytes, float]:
        """Returns the body, and how many milliseconds it took."""
        cookie = "; ".join(f"{name}={value}" for name, value in self.jar.items())
        headers = HEADERS | {"Cookie": cookie, "Referer": self.url}
        began = time.perf_counter()
        self.connection.request("GET", path, headers=headers)
        response = self.connection.getresponse()
        body = response.read()
        took = (time.perf_counter() - began) * 1000
        if response.status != 200:
            raise RuntimeError(f"{path} answered {response.status}: {body[:300]!r}")
        for line in response.headers.get_all("Set-Cookie", []):
            for name, morsel in SimpleCookie(line).items():
                self.jar[name] = morsel.coded_value
                if morsel["max-age"] == "0":
                    del self.jar[name]
        self.url = f"http://127.0.0.1:{self.connection.port}{path}"
        return body, took

    def open_page(self, path: str) -> float:
        self.count += path.startswith("/write/")
        expected = ["alice", self.count, self.url]
        body, took = self.get(path)
        if json.loads(body) != expected:
            raise RuntimeError(f"{path} shows {body!r}, and not {expected}")
        return took


class Contender:
    def __init__(self, name: str, app: App, behind: Sequence[Process]) -> None:
        self.name, self.worker, self.behind = name, app.worker, behind
        connection = HTTPConnection("127.0.0.1", app.port, timeout=30)
        caches = json.loads(Tab(connection).get("/caches")[0])
        if not all(caches.values()):
            raise RuntimeError(f"{name} does not run as in production: {caches}")
        self.tabs = [Tab(connection) for _ in range(BROWSERS)]
        for tab in self.tabs:
            tab.get("/login")

    def cpu_seconds(self) -> tuple[float, float]:
        return self.worker.cpu_seconds(), sum(process.cpu_seconds() for process in self.behind)


@dataclass(frozen=True)
class Round:
    """One app's share of a round, in milliseconds for each page."""

    times: list[float]
    php_cpu: float
    other_cpu: float


def run(lab: Lab) -> Findings:
    autoloader = install_libraries(lab)
    contenders = [_with_package(lab, autoloader)]
    for client, settings in STOCK.items():
        redis = start_redis(lab)
        app = start_app(lab, autoloader, SHARED | on_redis(redis.port) | settings)
        contenders.append(Contender(f"Laravel's Redis driver, {client}", app, [redis]))

    _round(contenders, "write", seconds=1)
    rounds = [
        {work: _round(contenders, work, SECONDS) for work in ["read", "write"]}
        for _ in range(ROUNDS)
    ]

    findings, rows = Findings(), []
    for work in ["read", "write"]:
        ours, *stock = zip(*(each[work] for each in rounds), strict=True)
        rows.append([work.title(), contenders[0].name, *_figures(ours), ""])
        for contender, theirs in zip(contenders[1:], stock, strict=True):
            ratios = sorted(map(_ratio, ours, theirs))
            median = statistics.median(ratios)
            shown = f"{median:.2f} ({ratios[0]:.2f}–{ratios[-1]:.2f})"
            rows.append(["", contender.name, *_figures(theirs), shown])
            name = f"{work.title()}, the PHP package against {contender.name}"
            findings.targets.append(Target(name, "≤ 1.0 of the time", shown, median <= 1.0))
    header = [
        "",
        "",
        "ms",
        "PHP's CPU, ms",
        "Gateway's and Redis's, ms",
        "The package's time over it",
    ]
    findings.blocks["laravel"] = table(header, rows)
    return findings


def _with_package(lab: Lab, autoloader: Path) -> Contender:
    redis = start_redis(lab)
    served = gateway(lab, SESSIONARY_API_TOKEN=TOKEN, **SHARED, **on_redis(redis.port))
    settings = {
        "SESSION_DRIVER": "sessionary",
        "SESSIONARY_DRIVER": "redis",
        "SESSIONARY_URL": f"http://127.0.0.1:{served.port}",
        "SESSIONARY_API_TOKEN": TOKEN,
    }
    app = start_app(lab, autoloader, SHARED | settings)
    return Contender("The package and the gateway", app, [served, redis])


def _round(contenders: Sequence[Contender], work: str, seconds: float) -> list[Round]:
    times: dict[Contender, list[float]] = {contender: [] for contender in contenders}
    before = [contender.cpu_seconds() for contender in contenders]
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        section = random.choice(["products", "orders", "articles"])
        path, tab = f"/{work}/{section}/{random.getrandbits(30)}", random.randrange(BROWSERS)
        for contender in random.sample(contenders, len(contenders)):
            times[contender].append(contender.tabs[tab].open_page(path))

    rounds = []
    for (contender, took), earlier in zip(times.items(), before, strict=True):
        spent = zip(contender.cpu_seconds(), earlier, strict=True)
        rounds.append(Round(took, *((now - then) * 1000 / len(took) for now, then in spent)))
    return rounds


def _ratio(ours: Round, theirs: Round) -> float:
    return statistics.median(a / b for a, b in zip(ours.times, theirs.times, strict=True))


def _figures(rounds: Sequence[Round]) -> list[str]:
    columns = [
        [took for each in rounds for took in each.times],
        [each.php_cpu for each in rounds],
        [each.other_cpu for each in rounds],
    ]
    return [f"{statistics.median(column):.2f}" for column in columns]
