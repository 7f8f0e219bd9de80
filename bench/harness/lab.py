"""The processes of one measurement. All listen on loopback, and all stop when it ends."""

import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
#: Where `scripts/install-tools` keeps what Debian lacks.
TOOLS = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "sessionary-tools"


@dataclass(frozen=True)
class Process:
    pid: int
    port: int
    #: Whether it works in child processes, as PostgreSQL does.
    forks: bool = False

    def cpu_seconds(self) -> float:
        """Time on a CPU, in user and kernel mode, of all threads and children, living or ended."""
        seconds = _cpu_clock(self.pid)
        if self.forks:
            for child in self._children():
                with suppress(OSError):
                    seconds += _cpu_clock(child)
            seconds += sum(map(int, _stat(self.pid)[13:15])) / os.sysconf("SC_CLK_TCK")
        return seconds

    def resident_bytes(self, peak: bool = False) -> int:
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        name = "VmHWM:" if peak else "VmRSS:"
        return next(int(line.split()[1]) for line in lines if line.startswith(name)) * 1024

    def _children(self) -> Iterator[int]:
        for pid in (int(name) for name in os.listdir("/proc") if name.isdigit()):
            with suppress(OSError):
                if int(_stat(pid)[1]) == self.pid:
                    yield pid


def _stat(pid: int) -> list[bytes]:
    """The fields of proc_pid_stat(5) from the state on: 1 is the parent, 13 and 14 ended children's
    time."""
    with open(f"/proc/{pid}/stat", "rb", buffering=0) as file:
        return file.read(1024).rpartition(b")")[2].split()


def _cpu_clock(pid: int) -> float:
    # The id that clock_getcpuclockid(3) gives on Linux, which Python does not wrap.
    return time.clock_gettime(~pid << 3 | 2)


@dataclass(frozen=True)
class Lab:
    scratch: Path
    cleanup: ExitStack
    rounds: int
    seconds: float
    #: Words that the name of a case must all contain, for it to be measured.
    only: Sequence[str] = ()
    #: A program that every server is started through, with its arguments.
    launcher: Sequence[object] = ()

    def wants(self, *case: str) -> bool:
        return all(word.lower() in " ".join(case).lower() for word in self.only)

    def folder(self) -> Path:
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        folder.chmod(0o755)
        return folder

    @contextmanager
    def part(self) -> Iterator["Lab"]:
        """A lab whose processes stop sooner, so that they do not disturb what is measured next."""
        with ExitStack() as cleanup:
            yield replace(self, cleanup=cleanup)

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
def open_lab(rounds: int, seconds: float, only: Sequence[str] = ()) -> Iterator[Lab]:
    # Not /tmp, which may be in memory: the databases have to wait for a disk.
    with tempfile.TemporaryDirectory(dir="/var/tmp") as scratch, ExitStack() as cleanup:
        Path(scratch).chmod(0o755)
        yield Lab(Path(scratch), cleanup, rounds, seconds, only)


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
