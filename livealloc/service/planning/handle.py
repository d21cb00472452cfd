"""The server's side of one worker: it starts the process, watches it, and replaces it."""

import asyncio
import itertools
import logging
import os
import pickle
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Protocol

from livealloc.service.limits import Limits
from livealloc.service.metrics import Metrics
from livealloc.service.planning.messages import (
    HEADER,
    IDLE,
    Command,
    Drop,
    Heartbeat,
    Report,
    frame,
)
from livealloc.service.tasks import Tasks

_log = logging.getLogger(__name__)
_slots = itertools.count(1)
_CHECKS_IN_A_STALL = 10
_BUFFER_BYTES = 4 << 20
_START_SECONDS = 120


class Tenant(Protocol):
    """Whoever has a slot on a worker."""

    def receive(self, report: Report) -> None: ...

    def on_crowded(self) -> None:
        """A much larger search has come to the same worker."""

    def on_evicted(self, fault: str | None) -> None:
        """The worker is gone. `fault` says how, if it went while working on this slot."""


def _environment() -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if not name.startswith("LIVEALLOC_")}
    # The workers are the parallelism; a thread pool in each would only make them fight.
    one_thread = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
    # glibc would hand each large array's pages back, and fault them in again for the next.
    keep_pages = {"MALLOC_MMAP_THRESHOLD_": str(2**24), "MALLOC_TRIM_THRESHOLD_": str(2**25)}
    path = {"PYTHONPATH": os.pathsep.join(sys.path)}
    return keep_pages | kept | dict.fromkeys(one_thread, "1") | path


class Worker:
    def __init__(self, limits: Limits, metrics: Metrics) -> None:
        self._limits, self._metrics = limits, metrics
        self.tenants: dict[int, Tenant] = {}
        # The modules of each slot's model, as a guess at how long its slices take.
        self.sizes: dict[int, int] = {}
        self.up = asyncio.Event()
        # Set once the first start has ended, well or badly.
        self.tried = asyncio.Event()
        self._writer: asyncio.StreamWriter | None = None
        self._unsent: list[Command] = []
        self._commands_sent = 0
        self._expecting = asyncio.Event()
        self._frozen = False
        self._heartbeat: Heartbeat | None = None

    @property
    def load(self) -> int:
        return sum(self.sizes.values())

    @property
    def idle(self) -> bool:
        beat = self._heartbeat.read() if self._heartbeat and self.up.is_set() else None
        return beat is not None and (beat.slot, beat.commands_read) == (IDLE, self._commands_sent)

    def admit(self, tenant: Tenant, modules: int) -> int:
        slot = next(_slots)
        self.tenants[slot], self.sizes[slot] = tenant, modules
        return slot

    def resize(self, slot: int, modules: int) -> None:
        if slot in self.sizes:
            self.sizes[slot] = modules

    def dismiss(self, slot: int) -> None:
        if self.tenants.pop(slot, None):
            del self.sizes[slot]
            self.send(Drop(slot))

    def send(self, command: Command) -> None:
        if self._writer is None:
            self._unsent.append(command)
        elif not self._writer.is_closing():
            self._writer.write(frame(command))
            self._commands_sent += 1
            self._expecting.set()

    async def run(self) -> None:
        """Keep a process running, until cancelled."""
        pause = 0.0
        while True:
            try:
                started = await self._run_once()
            except OSError as error:
                _log.error("worker cannot start", extra={"reason": str(error)})
                started = False
            self.tried.set()
            pause = 0.0 if started else min(2 * pause + 0.1, 5.0)
            await asyncio.sleep(pause)

    async def _run_once(self) -> bool:
        ours, theirs = socket.socketpair()
        with ours, theirs, _shared_file() as shared:
            for end in (ours, theirs):
                with suppress(OSError):
                    end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
            descriptors = (theirs.fileno(), shared.fileno())
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "livealloc.service.planning.worker"),
                *map(str, (os.getpid(), *descriptors, self._limits.search_seconds)),
                pass_fds=descriptors,
                env=_environment(),
                stdin=asyncio.subprocess.DEVNULL,
                stdout=asyncio.subprocess.DEVNULL,
                # Ctrl-C is for the server, which still needs its workers to save.
                process_group=0,
            )
            theirs.close()
            heartbeat = self._heartbeat = Heartbeat(shared.fileno())
            try:
                await self._communicate(ours, process, heartbeat)
            finally:
                started, slot = self.up.is_set(), heartbeat.read().slot
                self.up.clear()
                heartbeat.close()
                with suppress(ProcessLookupError):
                    process.kill()
                await process.wait()
        reason = "frozen" if self._frozen else "died"
        self._metrics.restarts.labels(reason).inc()
        _log.error("worker lost", extra={"reason": reason, "status": process.returncode})
        if started:
            self._evict_all(slot, "stopped answering" if self._frozen else "died")
        return started

    async def _communicate(
        self, channel: socket.socket, process: asyncio.subprocess.Process, heartbeat: Heartbeat
    ) -> None:
        reader, writer = await asyncio.open_unix_connection(sock=channel, limit=_BUFFER_BYTES)
        self._frozen, self._commands_sent, watchdog = False, 0, Tasks()
        self._expecting.set()
        watchdog.spawn(self._watch(process, heartbeat))
        try:
            with suppress(asyncio.IncompleteReadError, OSError):
                async with asyncio.timeout(_START_SECONDS):
                    await _read(reader)
                self._writer, unsent, self._unsent = writer, self._unsent, []
                for command in unsent:
                    self.send(command)
                self.up.set()
                self.tried.set()
                while True:
                    self._deliver(await _read(reader))
        finally:
            self._writer = None
            writer.transport.abort()
            await watchdog.cancel()

    def _deliver(self, report: Report) -> None:
        if tenant := self.tenants.get(report.slot):
            try:
                tenant.receive(report)
            except Exception:
                # One system's trouble must not stop the reports of all the others.
                _log.exception("internal error")

    async def _watch(self, process: asyncio.subprocess.Process, heartbeat: Heartbeat) -> None:
        """Kill a worker that has work and makes no progress. An idle one costs no wake-ups."""
        # Checks are counted, not seconds, so that a pause of the server blames no worker.
        last, stalled = heartbeat.read(), 0
        while stalled < _CHECKS_IN_A_STALL:
            await self._expecting.wait()
            await asyncio.sleep(self._limits.worker_stall_seconds / _CHECKS_IN_A_STALL)
            beat = heartbeat.read()
            if not self.up.is_set():
                # Imports give no heartbeat, and on a busy machine they take long.
                stalled = stalled + 1 if _is_stopped(process.pid) else 0
            elif self.idle:
                self._expecting.clear()
                stalled = 0
            else:
                stalled = stalled + 1 if beat == last else 0
            last = beat
        self._frozen = True
        with suppress(ProcessLookupError):
            process.kill()

    def _evict_all(self, active_slot: int, how: str) -> None:
        tenants, self.tenants, self.sizes, self._unsent = self.tenants, {}, {}, []
        for slot, tenant in tenants.items():
            tenant.on_evicted(f"its worker {how}" if slot == active_slot else None)


def _is_stopped(pid: int) -> bool:
    with suppress(AttributeError, ChildProcessError):  # macOS lacks waitid before Python 3.13
        return os.waitid(os.P_PID, pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
    return False


@contextmanager
def _shared_file() -> Iterator[IO[bytes]]:
    """In memory where that is possible, so that a worker can start even when the disk is full."""
    create = getattr(os, "memfd_create", None)
    with os.fdopen(create("heartbeat"), "r+b") if create else tempfile.TemporaryFile() as file:
        file.truncate(Heartbeat.SIZE)
        yield file


async def _read(reader: asyncio.StreamReader) -> Report:
    [size] = HEADER.unpack(await reader.readexactly(HEADER.size))
    report: Report = pickle.loads(await reader.readexactly(size))
    return report
