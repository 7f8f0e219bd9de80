"""What a load's browsers ask for."""

import math
from dataclasses import dataclass

_CHROME = {
    "Connection": "keep-alive",
    "sec-ch-ua": '"Chromium";v="140", "Not=A?Brand";v="24", "Google Chrome";v="140"',
    "sec-ch-ua-mobile": "?0",
    "sec-ch-ua-platform": '"Windows"',
    "User-Agent": "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36"
    " (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36",
    "Sec-Fetch-Site": "same-origin",
    "Accept-Encoding": "gzip, deflate, br, zstd",
    "Accept-Language": "en-US,en;q=0.9",
}
#: What Chrome sends when its user follows a link, besides `Host`, `Referer` and `Cookie`.
NAVIGATION = _CHROME | {
    "Upgrade-Insecure-Requests": "1",
    "Accept": "text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,"
    "image/apng,*/*;q=0.8,application/signed-exchange;v=b3;q=0.7",
    "Sec-Fetch-Mode": "navigate",
    "Sec-Fetch-User": "?1",
    "Sec-Fetch-Dest": "document",
}
#: What it sends for a script's `fetch()`.
FETCH = _CHROME | {"Accept": "*/*", "Sec-Fetch-Mode": "cors", "Sec-Fetch-Dest": "empty"}


@dataclass(frozen=True)
class Route:
    #: `{}` becomes a number that no earlier request had.
    path: str
    #: The body that it must answer with: a text, the browser's `{user}`, or its next `{count}`.
    answer: str


@dataclass(frozen=True)
class Pace:
    """Moves the server's clock as if each user took `think_seconds`, on average, between pages."""

    think_seconds: float
    tick_seconds: int


@dataclass(frozen=True)
class Traffic:
    #: Each request is one of these, at random.
    routes: tuple[Route, ...]
    is_page: bool = True
    pace: Pace | None = None


_ANY_PAGE = Route("/page/{}", "{user}")
_TICK = 5

NEW_PAGE = Traffic((_ANY_PAGE,))
SAME_PAGE = Traffic((Route("/page/home", "{user}"),))
INCREMENT = Traffic((Route("/incr", "{count}"),))
#: For sessions that hold data but no login.
READ = Traffic((Route("/read", "alice"),))
NO_SESSION = Traffic((Route("/none", "ok"),), is_page=False)
#: Think times are exponential, with a median that the clock's ticks round up to a minute. The one
#: clock governs every period, so cookies, device lists and sweeps come due as in that much time.
REAL = Traffic(
    (*[_ANY_PAGE] * 9, Route("/incr?page={}", "{count}")),
    pace=Pace((60 - _TICK / 2) / math.log(2), _TICK),
)

WORKS = {"new page": NEW_PAGE, "same page": SAME_PAGE, "increment": INCREMENT}
GUESTS_WORKS = {
    "new page": Traffic((Route("/read?page={}", "alice"),)),
    "same page": READ,
    "increment": INCREMENT,
}
