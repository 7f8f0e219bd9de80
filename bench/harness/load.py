"""Load from browsers that keep their cookies (`bench/load`), as figures per request."""

import json
import os
import random
import subprocess
import time
from collections.abc import Sequence
from dataclasses import asdict
from urllib.parse import urlsplit

from .browser import Browser
from .lab import Lab, stop
from .samples import Sample, Series
from .servers import BUILT, Server
from .traffic import FETCH, NAVIGATION, Traffic

CONNECTIONS = 32
#: A server has finished once it has rested this long, which is longer than it puts off any work.
REST_SECONDS = 0.08


class Audience:
    """The browsers of one server. They keep their cookies and connections from load to load."""

    def __init__(self, lab: Lab, server: Server, browsers: Sequence[Browser]) -> None:
        """A browser's user is its place in `browsers`, counted from 1."""
        self.server, self.name, self.lab = server, server.name, lab
        #: How many they have sent in all.
        self.requests = 0
        self.origin = server.origin or f"http://127.0.0.1:{server.process.port}"
        self.host = urlsplit(self.origin).netloc
        command, pipe = [str(BUILT / "browsers"), str(server.process.port)], subprocess.PIPE
        self.child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT)
        lab.cleanup.callback(stop, self.child)
        # A virtual machine's cores differ in speed for minutes, and a server tends to stay on one.
        # With every load on the same core, no server is left with the slower by chance.
        os.sched_setaffinity(self.child.pid, {max(os.sched_getaffinity(0))})
        jars = [list(browser.jars[self.host].items()) for browser in browsers]
        self._tell([{"user": str(user), "jar": jar} for user, jar in enumerate(jars, 1)])

    def load(
        self, traffic: Traffic, connections: int = CONNECTIONS, requests: int | None = None
    ) -> Sample:
        """Lasts for one round, or else for exactly `requests`."""
        headers = {"Host": self.host, **(NAVIGATION if traffic.is_page else FETCH)}
        order = asdict(traffic) | {
            "seconds": 600 if requests else self.lab.seconds,
            "requests": requests,
            "connections": connections,
            "origin": self.origin,
            "headers": "".join(f"{name}: {value}\r\n" for name, value in headers.items()),
        }
        before = self._cpu_seconds()
        self._tell(order)
        assert self.child.stdout
        if not (line := self.child.stdout.readline()).startswith(b"{"):
            raise RuntimeError(f"{self.name}: {line.decode()}")
        answered = self._cpu_seconds()
        rested = self._rest(answered)

        tally = json.loads(line)
        count = tally["requests"]
        self.requests += count
        # What the server and its store do after the last answer is part of the load.
        seconds = count / tally["per_second"] + sum(rested) - sum(answered)
        app, store = ((end - start) * 1e6 / count for start, end in zip(before, rested))
        renewed = sum(n for name, n in tally["cookies_set"].items() if name.endswith("session"))
        return Sample(
            count, count / seconds, app, store, tally["p99_ms"], tally["after_a_minute"], renewed
        )

    def _tell(self, message: object) -> None:
        assert self.child.stdin
        self.child.stdin.write(json.dumps(message).encode() + b"\n")
        self.child.stdin.flush()

    def _cpu_seconds(self) -> tuple[float, float]:
        stores = sum(store.cpu_seconds() for store in self.server.stores)
        return self.server.process.cpu_seconds(), stores

    def _rest(self, now: tuple[float, float]) -> tuple[float, float]:
        for _ in range(100):
            time.sleep(REST_SECONDS)
            before, now = now, self._cpu_seconds()
            if sum(now) - sum(before) < REST_SECONDS / 40:
                return now
        raise RuntimeError(f"{self.name} does not come to rest")


def interleave(
    lab: Lab, audiences: Sequence[Audience], traffic: Traffic, connections: int = CONNECTIONS
) -> list[Series]:
    """Loads each server once in every round, in a new order each time, after one to warm up."""
    series = {audience: Series([]) for audience in audiences}
    for audience in audiences:
        audience.load(traffic, connections)
    for _ in range(lab.rounds):
        for audience in random.sample(audiences, len(audiences)):
            series[audience].samples.append(audience.load(traffic, connections))
    return list(series.values())
