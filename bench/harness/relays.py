"""Two relays between an app and its store: one that adds distance, and one that counts."""

import select
import socket
import socketserver
import statistics
import threading
import time

from .lab import Lab, Process, free_port
from .servers import BUILT


def start_distant(lab: Lab, store: Process, microseconds: int) -> int:
    """Returns a port at which every round trip to `store` takes that much longer."""
    port = free_port()
    return lab.start([BUILT / "relay", port, store.port, microseconds], port).port


def ping_ms(port: int) -> float:
    """The usual round trip to an idle Redis."""
    times = []
    with socket.create_connection(("127.0.0.1", port), 30) as redis:
        for _ in range(200):
            start = time.perf_counter()
            redis.sendall(b"PING\r\n")
            if redis.recv(64) != b"+PONG\r\n":
                raise RuntimeError("Redis did not answer a ping")
            times.append(time.perf_counter() - start)
    return statistics.median(times) * 1000


class Counter(socketserver.ThreadingTCPServer):
    """Counts a round trip when the store's reply reaches the app.

    It holds each reply for `hold_seconds`. So when the app answers a request, the count has the
    round trips that the app waited for, and not those that it only began.
    """

    daemon_threads = True

    def __init__(self, lab: Lab, store: Process) -> None:
        super().__init__(("127.0.0.1", 0), _Counted)
        self.store, self.port = store, self.server_address[1]
        self.hold_seconds = 0.0
        self.trips = self.bytes_sent = 0
        threading.Thread(target=self.serve_forever, daemon=True).start()
        lab.cleanup.callback(self.server_close)
        lab.cleanup.callback(self.shutdown)

    def rest(self, seconds: float) -> None:
        """Waits until nothing has passed for that long."""
        before = None
        while before != (before := (self.trips, self.bytes_sent)):
            time.sleep(seconds + self.hold_seconds)


class _Counted(socketserver.BaseRequestHandler):
    server: Counter

    def handle(self) -> None:
        app, counter = self.request, self.server
        with socket.create_connection(("127.0.0.1", counter.store.port)) as store:
            other_end = {app: store, store: app}
            for end in other_end:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            last = store
            while True:
                speaker = select.select(list(other_end), [], [])[0][0]
                try:
                    if not (data := speaker.recv(1 << 16)):
                        return
                    if speaker is app:
                        counter.bytes_sent += len(data)
                    elif last is app:
                        time.sleep(counter.hold_seconds)
                        counter.trips += 1
                    other_end[speaker].sendall(data)
                except ConnectionError:
                    return
                last = speaker
