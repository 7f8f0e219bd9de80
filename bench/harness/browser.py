"""A client that keeps cookies for each host and follows redirects."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, field
from http.client import HTTPConnection
from urllib.parse import urljoin, urlsplit

Jar = dict[str, str]


@dataclass
class Browser:
    """Whichever host a URL names, the request goes to `port` on loopback."""

    port: int
    headers: dict[str, str] = field(default_factory=dict)
    jars: defaultdict[str, Jar] = field(default_factory=lambda: defaultdict(Jar))

    @classmethod
    def holding(cls, port: int, cookie: str) -> "Browser":
        browser = cls(port)
        pairs = (pair.partition("=") for pair in cookie.split("; "))
        browser.jars[f"127.0.0.1:{port}"] = {name: value for name, _, value in pairs}
        return browser

    def cookie(self, host: str | None = None) -> str:
        """The Cookie header that it would send."""
        jar = self.jars[host or f"127.0.0.1:{self.port}"]
        return "; ".join(f"{name}={value}" for name, value in dict(jar).items())

    def keep(self, lines: Iterable[str], host: str | None = None) -> None:
        """Obeys Set-Cookie headers."""
        jar = self.jars[host or f"127.0.0.1:{self.port}"]
        for line in lines:
            name, _, value = line.partition(";")[0].partition("=")
            if not value or re.search(r"(?i); *max-age=(0|-)", line):
                jar.pop(name, None)
            else:
                jar[name] = value

    def get(self, url: str) -> str:
        url = urljoin(f"http://127.0.0.1:{self.port}", url)
        for _ in range(10):
            parts = urlsplit(url)
            headers = {"Host": parts.netloc, **self.headers}
            if cookie := self.cookie(parts.netloc):
                headers["Cookie"] = cookie
            with closing(HTTPConnection("127.0.0.1", self.port, timeout=30)) as connection:
                target = parts._replace(scheme="", netloc="").geturl()
                connection.request("GET", target, headers=headers)
                response = connection.getresponse()
                body = response.read().decode()
            self.keep(response.headers.get_all("Set-Cookie", []), parts.netloc)
            if response.status == 200:
                return body
            if not (location := response.headers["Location"]):
                raise RuntimeError(f"{url} answered {response.status}: {body[:300]!r}")
            url = urljoin(url, location)
        raise RuntimeError(f"{url} redirects without end")
