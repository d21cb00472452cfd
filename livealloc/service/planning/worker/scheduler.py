"""A worker's main loop: take commands, and share the time fairly among the searches."""

import gc
import os
import pickle
import select
import socket
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic

import orjson

from livealloc.errors import LiveallocError
from livealloc.model import Model, validate
from livealloc.service.planning.messages import (
    BETWEEN,
    HEADER,
    IDLE,
    Command,
    Drop,
    Failed,
    Fork,
    Heartbeat,
    Preview,
    Ready,
    Refused,
    Remembered,
    Report,
    Revise,
    Save,
    SolveWhatIf,
    frame,
)
from livealloc.service.planning.worker.lifetime import tie_to
from livealloc.service.planning.worker.run_queue import RunQueue
from livealloc.service.planning.worker.slots import Allowance, LiveSlot, Slot, WhatIfSlot
from livealloc.solver import warm_up
from livealloc.wire.errors import error_object

# A finished search's population is sent ahead once the worker has had nothing to do for this long.
_LULL_MILLISECONDS = 20
# That of a search in progress is sent ahead this often at most.
_REMEMBER_SECONDS = 0.5


class _Closed(BaseException):
    """The server has gone."""


class _Scheduler:
    def __init__(self, most_seconds: float, descriptors: list[int]) -> None:
        self._allowance = Allowance(most_seconds, self._clock)
        self._live: dict[int, LiveSlot] = {}
        # In a fork, its parent's searches. They are only read, so their pages stay shared.
        self._inherited: dict[int, LiveSlot] = {}
        self._previewed: tuple[bytes, Model] | None = None
        self._connect(descriptors)

    def _connect(self, descriptors: list[int]) -> None:
        channel, forks, shared = descriptors
        self._channel, self._forks = socket.socket(fileno=channel), socket.socket(fileno=forks)
        self._heartbeat = Heartbeat(shared)
        self._heartbeat.pid = os.getpid()
        os.close(shared)
        self._incoming = select.poll()
        self._incoming.register(self._channel, select.POLLIN)
        self._queue = RunQueue()
        # The search that took the last step, if the server lacks its present population.
        self._unremembered: LiveSlot | None = None
        self._commands_read = 0
        self._send(Ready())

    def _clock(self) -> float:
        return monotonic() - self._heartbeat.paused_seconds

    def run(self) -> None:
        while True:
            if not self._queue:
                self._heartbeat.beat(self._commands_read, IDLE)
                if self._unremembered and not self._incoming.poll(_LULL_MILLISECONDS):
                    self._remember()
                    continue
                self._execute(self._receive())
            while self._incoming.poll(0):
                self._execute(self._receive())
            if self._queue:
                self._run_slice(self._queue.next())

    def _receive(self) -> Command:
        [size] = HEADER.unpack(self._read(HEADER.size))
        command: Command = pickle.loads(self._read(size))
        self._commands_read += 1
        return command

    def _read(self, size: int) -> bytearray:
        data = bytearray(size)
        rest = memoryview(data)
        while rest:
            if not (count := self._channel.recv_into(rest)):
                raise _Closed
            rest = rest[count:]
        return data

    def _send(self, report: Report | Ready) -> None:
        try:
            self._channel.sendall(frame(report))
        except OSError:
            raise _Closed from None

    @contextmanager
    def _working_on(self, number: int) -> Iterator[None]:
        """Whatever goes wrong inside, by exception or by crash, is put down to this slot alone."""
        self._heartbeat.beat(self._commands_read, number)
        try:
            yield
        except Exception as error:
            self._drop(number)
            self._send(Failed(number, type(error).__name__, traceback.format_exc()))
        self._heartbeat.beat(self._commands_read, BETWEEN)

    def _execute(self, command: Command) -> None:
        with self._working_on(command.slot):
            known = self._live.get(command.slot)
            match command:
                case Preview():
                    # It has not been accepted yet, so the default limits apply.
                    with suppress(LiveallocError):
                        self._previewed = command.model, validate(orjson.loads(command.model))
                case Revise() if known or command.model is not None:
                    self._revise(known, command)
                case SolveWhatIf():
                    self._begin_whatif(command)
                case Fork():
                    self._fork()
                case Save() if known:
                    self._send(known.save())
                case Drop():
                    self._drop(command.slot)

    def _revise(self, slot: LiveSlot | None, command: Revise) -> None:
        previewed, self._previewed = self._previewed, None
        slot = self._live[command.slot] = slot or LiveSlot(command, self._allowance)
        slot.revise(command, previewed[1] if previewed and previewed[0] == command.model else None)
        self._queue.wake(slot)

    def _begin_whatif(self, command: SolveWhatIf) -> None:
        base = self._inherited[command.base] if command.base else None
        try:
            self._queue.wake(WhatIfSlot(command, base, self._allowance))
        except LiveallocError as error:
            self._send(Refused(command.slot, error_object(error)))

    def _fork(self) -> None:
        _, descriptors, _, _ = socket.recv_fds(self._forks, 1, 3)
        parent, child = os.getpid(), None
        # If it fails, the server finds the copy's channel closed.
        with suppress(OSError):
            # A copy would lack the solver's threads, and might wait for them for ever.
            if threading.active_count() > 1:
                os.write(descriptors[0], frame(Ready(started=False)))
            else:
                child = os.fork()
        if child != 0:
            for descriptor in descriptors:
                os.close(descriptor)
            return
        # The collector would write to every page that is shared with the parent.
        gc.freeze()
        tie_to(parent)
        for ours in (self._channel, self._forks, self._heartbeat):
            ours.close()
        self._inherited, self._live = self._live, {}
        self._connect(descriptors)

    def _drop(self, number: int) -> None:
        if slot := self._live.pop(number, None):
            self._queue.forget(slot)
            if slot is self._unremembered:
                self._unremembered = None

    def _remember(self) -> None:
        """Before another search's step, which may never end, let the server have this one's."""
        slot, self._unremembered = self._unremembered, None
        if slot is None or (slot.runnable and monotonic() < slot.remembered + _REMEMBER_SECONDS):
            return
        slot.remembered = monotonic()
        with self._working_on(slot.number):
            self._send(Remembered(*slot.save()[:3]))

    def _run_slice(self, slot: Slot) -> None:
        if slot is not self._unremembered:
            self._remember()
        started, failed = self._clock(), True
        with self._working_on(slot.number):
            for report in slot.run_slice():
                self._send(report)
            failed = False
        self._queue.charge(slot, self._clock() - started)
        if failed:
            self._queue.forget(slot)
        elif not slot.runnable:
            self._queue.rest(slot)
        if (live := self._live.get(slot.number)) and live.shared:
            self._unremembered = live


def work(most_seconds: float, descriptors: list[int]) -> None:
    # Apple's numerics start threads that a fork does not survive.
    if sys.platform != "darwin":
        warm_up()
    # A model is many small objects and few cycles, so collections mostly find nothing.
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)
    with suppress(_Closed, ConnectionError):
        _Scheduler(most_seconds, descriptors).run()
