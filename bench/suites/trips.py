"""Round trips to Redis for one request, counted on the wire."""

from statistics import median

from harness.browser import Browser
from harness.lab import Lab
from harness.report import Findings, Target, table
from harness.servers import on_redis, ours, redis_contenders
from harness.stores import Relay, start_redis

HUB, SITE = "http://account.localhost", "http://shop.localhost"
NAVIGATION = {"Accept": "text/html", "Sec-Fetch-Dest": "document", "Sec-Fetch-Mode": "navigate"}


def run(lab: Lab) -> Findings:
    redis = start_redis(lab)
    relay = Relay(lab, redis)

    def trips(browser: Browser, url: str) -> int:
        before = relay.trips
        browser.get(url)
        return relay.trips - before

    def usual(browser: Browser, origin: str = "") -> list[float]:
        """The median leaves out background work, such as the hub's heartbeat."""
        routes = ["/read", "/incr", "/none"]
        return [median(trips(browser, origin + route) for _ in range(21)) for route in routes]

    rows = {s.name: usual(s.login()) for s in redis_contenders(lab, redis, relay.port)}

    domains = {"SESSIONARY_SITES": f"{HUB},{SITE}", "APP_URL": HUB, **on_redis(relay.port)}
    browser = Browser(ours(lab, "domains", redis, **domains).process.port, NAVIGATION)
    browser.get(f"{HUB}/sign-in/7")
    browser.get(f"{HUB}/login")
    if browser.get(f"{SITE}/who") != "alice":
        raise RuntimeError("the session did not reach the second domain")
    hub = rows["Sessionary, signed in, on the hub"] = usual(browser, HUB)
    site = rows["Sessionary, signed in, on another domain"] = usual(browser, SITE)

    read, write, _ = map(max, hub, site)
    unused = rows["Sessionary, Redis"][2]
    targets = [
        Target("Session unused, store calls", "none", f"{unused:g}", unused == 0),
        Target(
            "Round trips, signed in with domains on",
            "1 to read, 2 to write",
            f"{read:g} and {write:g}",
            (read, write) == (1, 2),
        ),
    ]
    cells = ([name, *(f"{count:g}" for count in counts)] for name, counts in rows.items())
    return Findings({"trips": table(["", "Read", "Increment", "Unused"], cells)}, targets)
