"""An exact number of requests, far more than a `Browser` could send."""

import re
import socket
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice

_LENGTH = re.compile(rb"(?i)\r\ncontent-length: *(\d+)")
_COOKIE = re.compile(r"(?i)\r\nset-cookie: *([^\r]*)")


def request(port: int, path: str, **headers: str) -> bytes:
    lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items() if value)
    return f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\n{lines}\r\n".encode()


def send(port: int, requests: Iterable[bytes], connections: int = 32) -> Iterator[bytes]:
    """Yields the head of each answer, in order, and fails on any that is not a success."""
    requests = iter(requests)
    with ExitStack() as stack:
        address = ("127.0.0.1", port)
        links = [
            stack.enter_context(socket.create_connection(address, 30)) for _ in range(connections)
        ]
        while wave := list(islice(requests, connections)):
            for link, one in zip(links, wave):
                link.sendall(one)
            yield from map(_answer, links[: len(wave)])


def logins(port: int, count: int) -> Iterator[bytes]:
    """Opens `count` sessions, and yields the head of each answer."""
    return send(port, [request(port, "/login")] * count)


def cookies_set(head: bytes) -> list[str]:
    return _COOKIE.findall(head.decode())


def cookie_from(head: bytes) -> str:
    return "; ".join(line.partition(";")[0] for line in cookies_set(head))


def _answer(link: socket.socket) -> bytes:
    received = b""
    while more := link.recv(1 << 16):
        received += more
        head, is_whole, body = received.partition(b"\r\n\r\n")
        length = _LENGTH.search(head)
        if is_whole and len(body) >= (int(length[1]) if length else 0):
            if not head.startswith(b"HTTP/1.1 2"):
                raise RuntimeError(f"the server answered {received[:300]!r}")
            return head
    raise RuntimeError("the server closed a connection")
