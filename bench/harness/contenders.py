"""Sessionary and the other crates, side by side on one store."""

import subprocess
from dataclasses import dataclass, replace

from .lab import Lab, Process
from .servers import APP_KEY, BUILT, Server, on_redis, ours, peer
from .stores import start_postgres, start_redis, start_redis_8

OURS, TOWER, SLIDING = "Sessionary", "tower-sessions", "tower-sessions, sliding"
ACTIX, AXUM_SESSION, EAGER = "actix-session", "axum_session", "tower-sessions, eager"
STORES = ["Memory", "Redis", "SQLite", "PostgreSQL"]
REDIS_8 = "Redis 8"


@dataclass(frozen=True)
class Store:
    name: str
    process: Process | None = None
    #: Where the apps connect, which may be a relay.
    port: int = 0

    def through(self, port: int) -> "Store":
        return replace(self, port=port)

    def serve(self, lab: Lab, crate: str, **more: str) -> Server:
        """Starts an app with that crate. In memory and on SQLite it has the store to itself."""
        url, settings = self.address(lab)
        if crate == OURS:
            return ours(lab, crate, self.process, **settings, **more)
        return peer(lab, crate, crate.replace(", ", "-"), self.process, url)

    def address(self, lab: Lab) -> tuple[str, dict[str, str]]:
        """As the other crates take it, and as Sessionary does."""
        if self.name in ["Redis", REDIS_8]:
            return f"redis://127.0.0.1:{self.port}", on_redis(self.port)
        if self.name == "SQLite":
            file = f"{lab.folder()}/sessions.sqlite"
            return f"sqlite://{file}", _database("sqlite", DB_DATABASE=file)
        if self.name == "PostgreSQL":
            url = f"postgres://bench@127.0.0.1:{self.port}/postgres"
            return url, _database("pgsql", DB_URL=url)
        return "", {}


def open_store(lab: Lab, name: str) -> Store:
    """`name` is one of `STORES`, or `REDIS_8`."""
    if name in ["Memory", "SQLite"]:
        return Store(name)
    start = start_postgres if name == "PostgreSQL" else start_redis
    process = start_redis_8(lab) if name == REDIS_8 else start(lab)
    store = Store(name, process, process.port)
    if name == "PostgreSQL":
        env = {"APP_KEY": APP_KEY, **store.address(lab)[1]}
        subprocess.run([BUILT / "bench_server", "migrate"], cwd=lab.folder(), env=env, check=True)
    return store


def _database(connection: str, **settings: str) -> dict[str, str]:
    return {"SESSION_DRIVER": "database", "DB_CONNECTION": connection, **settings}
