"""The processes of one measurement. All listen on loopback, and all stop when it ends."""

import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Process:
    pid: int
    port: int

    def cpu_seconds(self) -> float:
        """Time on a CPU, in user and kernel mode, of its threads and its living children's."""
        nanoseconds = 0
        for pid in [self.pid, *self._children()]:
            for task in Path(f"/proc/{pid}/task").glob("*/schedstat"):
                with suppress(OSError):
                    nanoseconds += int(task.read_text().split()[0])
        return nanoseconds / 1e9

    def resident_bytes(self, peak: bool = False) -> int:
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        name = "VmHWM:" if peak else "VmRSS:"
        return next(int(line.split()[1]) for line in lines if line.startswith(name)) * 1024

    def _children(self) -> Iterator[int]:
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                if int(stat.read_text().rpartition(")")[2].split()[1]) == self.pid:
                    yield int(stat.parent.name)


@dataclass(frozen=True)
class Lab:
    scratch: Path
    cleanup: ExitStack
    rounds: int
    seconds: int
    #: A program that every server is started through, with its arguments.
    launcher: Sequence[object] = ()

    def folder(self) -> Path:
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        folder.chmod(0o755)
        return folder

    def start(
        self,
        command: Sequence[object],
        port: int,
        env: Mapping[str, str] | None = None,
        user: str | None = None,
    ) -> Process:
        """Runs a server with nothing but `env` for settings, and waits until it listens."""
        folder = self.folder()
        log = folder / "log"
        with log.open("w") as output:
            child = subprocess.Popen(
                [str(part) for part in (*self.launcher, *command)],
                cwd=folder,
                env={"PATH": os.environ["PATH"] + ":/usr/sbin", **(env or {})},
                user=user,
                stdout=output,
                stderr=output,
            )
        self.cleanup.callback(stop, child)
        deadline = time.monotonic() + 30
        while not is_listening(port):
            if child.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{command[0]} did not start:\n{log.read_text()}")
            time.sleep(0.02)
        return Process(child.pid, port)


@contextmanager
def open_lab(rounds: int, seconds: int) -> Iterator[Lab]:
    # Not /tmp, which may be in memory: the databases have to wait for a disk.
    with tempfile.TemporaryDirectory(dir="/var/tmp") as scratch, ExitStack() as cleanup:
        Path(scratch).chmod(0o755)
        yield Lab(Path(scratch), cleanup, rounds, seconds)


def stop(child: subprocess.Popen[bytes]) -> None:
    child.terminate()
    try:
        child.wait(5)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0
