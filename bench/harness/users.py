"""Giving a server its audience."""

from itertools import islice

from . import crowd
from .browser import Browser
from .lab import Lab
from .load import Audience
from .servers import Server

#: Users sign in over about one period of the device list's refresh, so they do not all come due
#: in the same round.
_SPREAD_SECONDS, _WAVES = 690, 10


def signed_in(lab: Lab, server: Server, count: int, spread: bool = False) -> Audience:
    """`count` users who have each signed in, and then stored ten keys."""
    return _after(["/sign-in/{}", "/login"], lab, server, count, spread)


def guests(lab: Lab, server: Server, count: int) -> Audience:
    """`count` browsers that have each stored ten keys, with no login."""
    return _after(["/login"], lab, server, count, spread=False)


def _after(paths: list[str], lab: Lab, server: Server, count: int, spread: bool) -> Audience:
    port = server.process.port
    browsers = [Browser(port) for _ in range(count)]
    users = enumerate(browsers, 1)
    # tower-sessions fails when two connections create a session in SQLite at once.
    connections = 8 if server.stores else 1
    while wave := list(islice(users, -(-count // _WAVES))):
        for path in paths:
            requests = (crowd.request(port, path.format(n), Cookie=b.cookie()) for n, b in wave)
            for (_, browser), head in zip(wave, list(crowd.send(port, requests, connections))):
                browser.keep(crowd.cookies_set(head))
        if spread:
            server.browser().get(f"/clock/{_SPREAD_SECONDS // _WAVES}")
    return Audience(lab, server, browsers)
