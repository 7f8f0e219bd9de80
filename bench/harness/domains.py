"""An app on two domains, and users whose session has reached both."""

from dataclasses import replace

from .browser import Browser
from .contenders import OURS, Store
from .lab import Lab
from .servers import Server
from .traffic import NAVIGATION

HUB, SITE = "http://account.localhost", "http://shop.localhost"


def serve_domains(lab: Lab, store: Store) -> Server:
    server = store.serve(lab, OURS, SESSIONARY_SITES=f"{HUB},{SITE}", APP_URL=HUB)
    return replace(server, origin=SITE)


def synced(server: Server, user: int) -> Browser:
    browser = Browser(server.process.port, NAVIGATION)
    browser.get(f"{HUB}/sign-in/{user}")
    browser.get(f"{HUB}/login")
    if browser.get(f"{SITE}/page/first") != str(user):
        raise RuntimeError("the session did not reach the second domain")
    return browser
