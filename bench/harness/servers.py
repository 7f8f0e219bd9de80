"""The servers under test. All offer the routes of `bench_server`."""

import base64
import os
from dataclasses import dataclass, field

from .browser import Browser
from .lab import ROOT, Lab, Process, free_port

BUILT = ROOT / "bench/target/release"
SESSIONARY = ROOT / "target/release/sessionary"
APP_KEY = "base64:" + base64.b64encode(os.urandom(32)).decode()


@dataclass
class Server:
    name: str
    process: Process
    #: The other process that works for each request, if there is one.
    store: Process | None = None
    #: The Cookie headers that a load sends in turn.
    cookies: list[str] = field(default_factory=list)

    def browser(self) -> Browser:
        return Browser(self.process.port)

    def login(self) -> Browser:
        browser = self.browser()
        browser.get("/login")
        return browser

    def open_sessions(self, count: int) -> None:
        self.cookies = [self.login().cookie() for _ in range(count)]

    def check_sessions(self) -> None:
        """Fails unless the loads on /incr counted in the sessions that the cookies name."""
        browser = Browser.holding(self.process.port, self.cookies[len(self.cookies) // 2])
        if browser.get("/who") != "alice" or int(browser.get("/incr")) < 2:
            raise RuntimeError(f"{self.name}: the load did not run on live sessions")


def ours(lab: Lab, name: str, store: Process | None = None, **settings: str) -> Server:
    port = free_port()
    env = {"APP_KEY": APP_KEY, "SESSION_DRIVER": "memory", **settings}
    return Server(name, lab.start([BUILT / "bench_server", port], port, env), store)


def peer(lab: Lab, name: str, kind: str, store: Process | None = None, url: str = "") -> Server:
    """`kind` is one of the names that the `peers` binary lists."""
    port = free_port()
    command = [BUILT / "peers", kind, port, *filter(None, [url])]
    return Server(name, lab.start(command, port), store)


def gateway(lab: Lab, **settings: str) -> Process:
    port = free_port()
    command = [SESSIONARY, "serve", "--listen", f"127.0.0.1:{port}"]
    return lab.start(command, port, {"APP_KEY": APP_KEY, **settings})


def on_redis(port: int) -> dict[str, str]:
    return {"SESSION_DRIVER": "redis", "REDIS_HOST": "127.0.0.1", "REDIS_PORT": str(port)}


def redis_contenders(lab: Lab, redis: Process, port: int | None = None) -> list[Server]:
    """Every crate on one Redis, which they reach at `port` if that is given."""
    port = port or redis.port
    kinds = {
        "tower-sessions, Redis": "tower-sessions",
        "tower-sessions, Redis, sliding": "tower-sessions-sliding",
        "actix-session, Redis": "actix-session",
        "axum_session, Redis": "axum_session",
    }
    url = f"redis://127.0.0.1:{port}"
    peers = [peer(lab, name, kind, redis, url) for name, kind in kinds.items()]
    return [ours(lab, "Sessionary, Redis", redis, **on_redis(port)), *peers]


def memory_contenders(lab: Lab) -> list[Server]:
    return [
        ours(lab, "Sessionary, memory"),
        peer(lab, "tower-sessions, memory", "tower-sessions"),
        peer(lab, "axum_session, memory", "axum_session"),
    ]
