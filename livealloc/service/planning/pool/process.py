"""What a worker process is made from: its descriptors, and for the template, its command line."""

import asyncio
import os
import socket
import sys
import tempfile
from contextlib import ExitStack, suppress
from typing import IO

from livealloc.service.planning.messages import Heartbeat

BUFFER_BYTES = 4 << 20


class Descriptors:
    """A channel for messages, one on which descriptors are passed for a fork, and the heartbeat."""

    def __init__(self) -> None:
        with ExitStack() as opened:
            self.channel, their_channel = map(opened.enter_context, socket.socketpair())
            self.forks, their_forks = map(opened.enter_context, socket.socketpair())
            shared = opened.enter_context(_shared_file())
            shared.truncate(Heartbeat.SIZE)
            self.heartbeat = Heartbeat(shared.fileno())
            opened.callback(self.heartbeat.close)
            self.close = opened.pop_all().close
        self._theirs = their_channel, their_forks, shared
        self.forks.setblocking(False)
        for end in (self.channel, their_channel):
            with suppress(OSError):
                end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, BUFFER_BYTES)

    def pass_to(self, parent: "Descriptors") -> None:
        socket.send_fds(parent.forks, [b"\0"], [end.fileno() for end in self._theirs])
        self.close_theirs()

    async def execute(self, search_seconds: float) -> asyncio.subprocess.Process:
        numbers = [end.fileno() for end in self._theirs]
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "livealloc.service.planning.worker"),
            *map(str, (os.getpid(), search_seconds, *numbers)),
            pass_fds=numbers,
            env=_environment(),
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.DEVNULL,
            # Ctrl-C is for the server, which still needs its workers to save.
            process_group=0,
        )
        self.heartbeat.pid = process.pid
        self.close_theirs()
        return process

    def close_theirs(self) -> None:
        for end in self._theirs:
            end.close()


def is_stopped(child: int) -> bool:
    with suppress(AttributeError, ChildProcessError):  # macOS lacks waitid before Python 3.13
        return os.waitid(os.P_PID, child, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
    return False


def _shared_file() -> IO[bytes]:
    """In memory where that is possible, so that a worker can start even when the disk is full."""
    create = getattr(os, "memfd_create", None)
    return os.fdopen(create("heartbeat"), "r+b") if create else tempfile.TemporaryFile()


def _environment() -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if not name.startswith("LIVEALLOC_")}
    # The workers are the parallelism; a thread pool in each would only make them fight.
    one_thread = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
    # glibc would hand each large array's pages back, and fault them in again for the next.
    keep_pages = {"MALLOC_MMAP_THRESHOLD_": str(2**24), "MALLOC_TRIM_THRESHOLD_": str(2**25)}
    path = {"PYTHONPATH": os.pathsep.join(sys.path)}
    return keep_pages | kept | dict.fromkeys(one_thread, "1") | path
