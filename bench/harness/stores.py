"""Redis, Redis Cluster and PostgreSQL."""

import os
import shutil
import subprocess
import time
from dataclasses import replace
from pathlib import Path

from .lab import TOOLS, Lab, Process, free_port


def start_redis(lab: Lab, *options: object, program: object = "redis-server") -> Process:
    port = free_port()
    command = [program, "--port", port, "--bind", "127.0.0.1", "--save", "", *options]
    return lab.start(command, port)


def start_redis_8(lab: Lab) -> Process:
    """It has `SET … IFEQ`, and so needs no script to compare and swap."""
    return start_redis(lab, program=TOOLS / "redis/bin/redis-server")


def ask(redis: Process, *command: str) -> str:
    return subprocess.check_output(["redis-cli", "-p", str(redis.port), *command], text=True)


def info(redis: Process, name: str) -> str:
    lines = ask(redis, "info").splitlines()
    return next(line.partition(":")[2] for line in lines if line.startswith(f"{name}:"))


def key_count(redis: Process) -> int:
    """Over all of its databases."""
    lines = ask(redis, "info", "keyspace").splitlines()
    return sum(int(line.split("keys=")[1].split(",")[0]) for line in lines if "keys=" in line)


def start_cluster(lab: Lab, size: int) -> list[Process]:
    nodes = [
        start_redis(lab, "--cluster-enabled", "yes", "--cluster-port", free_port())
        for _ in range(size)
    ]
    addresses = [f"127.0.0.1:{node.port}" for node in nodes]
    ask(nodes[0], "--cluster", "create", *addresses, "--cluster-yes")
    for _ in range(300):
        if all("cluster_state:ok" in ask(node, "cluster", "info") for node in nodes):
            return nodes
        time.sleep(0.1)
    raise RuntimeError("the Redis Cluster did not form")


def postgres_programs() -> Path:
    return max(Path("/usr/lib/postgresql").glob("*/bin"))


def start_postgres(lab: Lab) -> Process:
    """With its stock settings, so every commit waits for the disk."""
    programs = postgres_programs()
    data, port = lab.folder(), free_port()
    # PostgreSQL refuses to run as root.
    user = "postgres" if os.geteuid() == 0 else None
    if user:
        shutil.chown(data, user)
    initdb = [str(programs / "initdb"), "--username=bench", "--auth=trust", "--no-sync", str(data)]
    subprocess.run(initdb, user=user, cwd=data, check=True, stdout=subprocess.DEVNULL)
    command = [programs / "postgres", "-D", data, "-h", "127.0.0.1", "-p", port, "-k", data]
    process = replace(lab.start(command, port, user=user), forks=True)
    is_ready = [str(programs / "pg_isready"), "--quiet", "-h", "127.0.0.1", "-p", str(port)]
    for _ in range(300):
        if subprocess.run(is_ready).returncode == 0:
            return process
        time.sleep(0.1)
    raise RuntimeError("PostgreSQL did not become ready")
