"""A worker's main loop: take commands, and share the time fairly among the searches."""

import gc
import pickle
import select
import socket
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
    Heartbeat,
    Preview,
    Ready,
    Report,
    Revise,
    Save,
    SolveWhatIf,
    frame,
)
from livealloc.service.planning.worker.slots import LiveSlot, Slot, WhatIfSlot
from livealloc.service.systems.replay import rebuild
from livealloc.solver import warm_up

# A search that wakes goes ahead of the running ones for this long, which is all a small one needs.
_HEAD_START_SECONDS = 0.05


class _Closed(BaseException):
    """The server has gone."""


class _Scheduler:
    def __init__(self, channel: socket.socket, heartbeat: Heartbeat, most_seconds: float) -> None:
        self._channel, self._heartbeat, self._most_seconds = channel, heartbeat, most_seconds
        self._incoming = select.poll()
        self._incoming.register(channel, select.POLLIN)
        self._live: dict[int, LiveSlot] = {}
        self._runnable: dict[int, Slot] = {}
        self._commands_read = 0
        self._clock = 0.0
        self._previewed: tuple[bytes, Model] | None = None

    def run(self) -> None:
        self._send(Ready())
        while True:
            if not self._runnable:
                self._heartbeat.beat(self._commands_read, IDLE)
                self._execute(self._receive())
            while self._incoming.poll(0):
                self._execute(self._receive())
            if self._runnable:
                self._run_slice(min(self._runnable.values(), key=lambda slot: slot.served))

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
                case Revise() if known:
                    known.revise(command, self._model_for(command, known.model))
                    self._wake(known)
                case Revise() if command.model is not None:
                    model = self._model_for(command, None)
                    self._live[command.slot] = known = LiveSlot(command, model, self._most_seconds)
                    self._wake(known)
                case SolveWhatIf():
                    base = self._live[command.base] if command.base else None
                    self._wake(WhatIfSlot(command, base, self._most_seconds))
                case Save() if known:
                    self._send(known.save())
                case Drop():
                    self._drop(command.slot)

    def _model_for(self, command: Revise, present: Model | None) -> Model:
        previewed, self._previewed = self._previewed, None
        if previewed and previewed[0] == command.model:
            return rebuild(previewed[1], None, command.effects)
        return rebuild(present, command.model, command.effects)

    def _wake(self, slot: Slot) -> None:
        # Idle time earns no more than the head start.
        slot.served = max(slot.served, self._clock - _HEAD_START_SECONDS)
        self._runnable[slot.number] = slot

    def _drop(self, number: int) -> None:
        self._live.pop(number, None)
        self._runnable.pop(number, None)

    def _run_slice(self, slot: Slot) -> None:
        started = monotonic()
        with self._working_on(slot.number):
            for report in slot.run_slice():
                self._send(report)
        slot.served += monotonic() - started
        least = min((other.served for other in self._runnable.values()), default=slot.served)
        self._clock = max(self._clock, least)
        if not slot.runnable:
            self._runnable.pop(slot.number, None)


def work(channel: int, heartbeat: int, most_seconds: float) -> None:
    warm_up()
    # A model is many small objects and few cycles, so collections mostly find nothing.
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)
    with suppress(_Closed, ConnectionError):
        _Scheduler(socket.socket(fileno=channel), Heartbeat(heartbeat), most_seconds).run()
