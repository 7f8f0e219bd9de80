"""The servers under test. All offer the routes of `bench_server`."""

import base64
import os
from dataclasses import dataclass, field

from .browser import Browser
from .lab import ROOT, Lab, Process, free_port

BUILT = ROOT / "bench/target/release"
SESSIONARY = ROOT / "bench/target/gateway/release/sessionary"
APP_KEY = "base64:" + base64.b64encode(os.urandom(32)).decode()


@dataclass
class Server:
    name: str
    process: Process
    #: The other processes that work for its requests.
    stores: list[Process] = field(default_factory=list)
    #: The site that a load asks for, where that is not the server's address.
    origin: str | None = None

    def browser(self) -> Browser:
        return Browser(self.process.port)

    def login(self) -> Browser:
        browser = self.browser()
        browser.get("/login")
        return browser


def ours(lab: Lab, name: str, store: Process | None = None, **settings: str) -> Server:
    port = free_port()
    env = {"APP_KEY": APP_KEY, "SESSION_DRIVER": "memory", **settings}
    return Server(
        name, lab.start([BUILT / "bench_server", port], port, env), [store] if store else []
    )


def peer(lab: Lab, name: str, kind: str, store: Process | None = None, url: str = "") -> Server:
    """`kind` is one of the names that the `peers` binary lists."""
    port = free_port()
    command = [BUILT / "peers", kind, port, *filter(None, [url])]
    return Server(name, lab.start(command, port), [store] if store else [])


def gateway(lab: Lab, **settings: str) -> Process:
    port = free_port()
    command = [SESSIONARY, "serve", "--listen", f"127.0.0.1:{port}"]
    return lab.start(command, port, {"APP_KEY": APP_KEY, **settings})


def on_redis(port: int) -> dict[str, str]:
    return {"SESSION_DRIVER": "redis", "REDIS_HOST": "127.0.0.1", "REDIS_PORT": str(port)}
