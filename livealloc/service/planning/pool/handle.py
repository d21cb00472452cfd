"""The server's side of one worker process, from its start to its end."""

import asyncio
import itertools
import logging
import os
import pickle
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal, Protocol

from livealloc.service.planning.messages import (
    HEADER,
    IDLE,
    Command,
    Drop,
    Fork,
    Ready,
    Report,
    frame,
)
from livealloc.service.planning.pool.process import BUFFER_BYTES, Descriptors, is_stopped
from livealloc.service.planning.pool.progress import Progress

_log = logging.getLogger(__name__)
_slots = itertools.count(1)
_START_SECONDS = 120
# So that a machine that cannot start a process is not asked in a tight loop.
_RETRY_SECONDS = 0.5

Ending = Literal["died", "frozen", "retired"]


class Tenant(Protocol):
    """Whoever has a slot on a worker."""

    def receive(self, report: Report) -> None: ...

    def on_evicted(self, fault: str | None) -> None:
        """The slot is gone. `fault` says how, if the worker went while working on it."""


class Worker:
    def __init__(self, parent: "Worker | None", on_busy: Callable[["Worker"], None]) -> None:
        """A fork of `parent` as it is after the commands sent so far; without one, a template."""
        self.parent, self._on_busy = parent, on_busy
        self.tenants: dict[int, Tenant] = {}
        self.progress = Progress()
        self.up = False
        # Set once the start has ended, well or badly.
        self.tried = asyncio.Event()
        self.ending: Ending | None = None
        self._writer: asyncio.StreamWriter | None = None
        self._unsent: list[Command] = []
        self._commands_sent = 0
        self._paused_at: float | None = None
        self._last_slot = IDLE
        self._descriptors: Descriptors | None = None
        try:
            self._descriptors = Descriptors()
            if parent:
                parent._fork(self._descriptors)
        except OSError as error:
            _log.error("worker cannot start", extra={"reason": str(error)})
            self._close_descriptors()

    @property
    def idle(self) -> bool:
        beat = self._descriptors.heartbeat.read() if self._descriptors and self.up else None
        return beat is not None and (beat.slot, beat.commands_read) == (IDLE, self._commands_sent)

    @property
    def active_slot(self) -> int:
        return self._descriptors.heartbeat.read().slot if self._descriptors else self._last_slot

    @property
    def paused(self) -> bool:
        return self._paused_at is not None

    def admit(self, tenant: Tenant) -> int:
        slot = next(_slots)
        self.tenants[slot] = tenant
        return slot

    def dismiss(self, slot: int) -> None:
        if self.tenants.pop(slot, None):
            self.send(Drop(slot))

    def send(self, command: Command) -> None:
        if self.ending:
            return
        if not (self.up and self._writer):
            self._unsent.append(command)
        elif not self._writer.is_closing():
            self._writer.write(frame(command))
            self._commands_sent += 1
            self._on_busy(self)

    def observe(self, elapsed: float) -> None:
        """Bring `progress` up to date."""
        if not self._descriptors or self.paused:
            return
        heartbeat = self._descriptors.heartbeat
        # Imports give no heartbeat, and on a busy machine they take long.
        starting = not self.up and not (
            heartbeat.pid and (self.parent or is_stopped(heartbeat.pid))
        )
        if starting or self.idle:
            self.progress.rest()
        else:
            self.progress.observe(heartbeat.read(), heartbeat.pid, elapsed)

    def pause(self) -> None:
        if self.up and not self.paused:
            self._paused_at = time.monotonic()
            self._signal(signal.SIGSTOP)

    def resume(self) -> None:
        if self._paused_at is not None and self._descriptors:
            self._descriptors.heartbeat.paused_seconds += time.monotonic() - self._paused_at
            self._paused_at = None
            self._signal(signal.SIGCONT)

    def lower_priority(self, niceness: int) -> None:
        if self._descriptors and self.up and not self.ending:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self._descriptors.heartbeat.pid, niceness)

    def end(self, why: Ending) -> None:
        self._signal(signal.SIGKILL)
        self.ending = self.ending or why
        if self._writer:
            self._writer.transport.abort()

    def evict_all(self, fault: str | None) -> None:
        """`fault` is put down to the slot that was being worked on."""
        active, tenants, self.tenants = self.active_slot, self.tenants, {}
        for slot, tenant in tenants.items():
            tenant.on_evicted(fault if slot == active else None)

    async def run(self, search_seconds: float) -> None:
        """Pass the process's reports on, until it has ended."""
        process = None
        try:
            if self._descriptors:
                if self.parent is None:
                    process = await self._descriptors.execute(search_seconds)
                await self._communicate(self._descriptors)
        except OSError as error:
            _log.error("worker cannot start", extra={"reason": str(error)})
        finally:
            started, self.up = self.up, False
            self.end("died")
            self._close_descriptors()
            self.tried.set()
            if process:
                await process.wait()
        if not started and self.ending != "retired":
            await asyncio.sleep(_RETRY_SECONDS)

    async def _communicate(self, ends: Descriptors) -> None:
        reader, self._writer = await asyncio.open_unix_connection(
            sock=ends.channel.dup(), limit=BUFFER_BYTES
        )
        if self.ending:
            return
        with suppress(asyncio.IncompleteReadError, OSError):
            async with asyncio.timeout(_START_SECONDS):
                ready: Ready = await _read(reader)
            if not ready.started:
                self.end("retired")
                return
            self.up, unsent, self._unsent = True, self._unsent, []
            for command in unsent:
                self.send(command)
            self.tried.set()
            while True:
                self._deliver(await _read(reader))
        # It has gone by itself, and its number may soon be another process's.
        if self.up and reader.at_eof():
            self.ending = self.ending or "died"

    def _deliver(self, report: Report) -> None:
        if tenant := self.tenants.get(report.slot):
            try:
                tenant.receive(report)
            except Exception:
                # One system's trouble must not stop the reports of all the others.
                _log.exception("internal error")

    def _fork(self, child: Descriptors) -> None:
        if self._descriptors is None or self.ending:
            # The child finds its channel closed, as if the fork had failed.
            child.close_theirs()
        else:
            child.pass_to(self._descriptors)
            self.send(Fork())

    def _signal(self, number: int) -> None:
        if self._descriptors and not self.ending and (pid := self._descriptors.heartbeat.pid):
            with suppress(ProcessLookupError):
                os.kill(pid, number)

    def _close_descriptors(self) -> None:
        if self._descriptors:
            self._last_slot = self.active_slot
            self._descriptors.close()
            self._descriptors = None


async def _read(reader: asyncio.StreamReader) -> Any:
    [size] = HEADER.unpack(await reader.readexactly(HEADER.size))
    return pickle.loads(await reader.readexactly(size))
