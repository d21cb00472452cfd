"""How a node is set up."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from livealloc.service.limits import Limits
from livealloc.service.transport.access import Access


def usable_cores() -> int:
    """The cores that this process may use, a container's quota included."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    try:
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
    except (OSError, ValueError):
        return cores
    return min(cores, -(-quota // period))


@dataclass(frozen=True, slots=True)
class Settings:
    host: str
    port: int
    store: str
    workers: int
    access: Access
    limits: Limits = field(default_factory=Limits)
    tls_cert: Path | None = None
    tls_key: Path | None = None
    lease_seconds: float = 10
