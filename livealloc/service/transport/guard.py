"""Stands between the sockets and aiohttp, which bounds each message but not their sum."""

import asyncio
import gc
import logging
from collections.abc import Callable

from livealloc.errors import UnavailableError
from livealloc.service.limits import Limits
from livealloc.service.metrics import Metrics

_log = logging.getLogger(__name__)
# What any connection may send, and all that is read from one that has shown no token.
FREE_BYTES = 16 * 1024
TOKEN_SECONDS = 10
# Decoded, a message can take seventy times its size, so those above this take turns.
LARGE_BYTES = 256 * 1024
_LARGE_AT_ONCE = 2


class Intake:
    """A node's connections, and the bytes that they have sent and have had no answer to."""

    def __init__(self, limits: Limits, metrics: Metrics) -> None:
        self.limits, self._metrics = limits, metrics
        # One connection alone must never fill it.
        self._most_bytes = max(limits.inbound_bytes, 4 * limits.message_bytes)
        self.held = self._abandoned = 0
        self.trusted: set[Inlet] = set()
        # The longest waiting first.
        self.strangers: dict[Inlet, None] = {}
        # Those in the middle of a long message, the longest silent first.
        self.senders: dict[Inlet, None] = {}
        self.turns = asyncio.Semaphore(_LARGE_AT_ONCE)
        # Each read is copied out before the next begins, so all connections share one buffer.
        self.buffer = memoryview(bytearray(LARGE_BYTES))

    def add_stranger(self, inlet: "Inlet") -> None:
        """The oldest makes way, so that idle sockets cannot lock out a client with a token."""
        self.strangers[inlet] = None
        if len(self.strangers) > self.limits.strangers:
            oldest = next(iter(self.strangers))
            del self.strangers[oldest]
            oldest.transport.abort()

    def make_room(self, asking: "Inlet") -> None:
        """Shed, rather than wait: half-sent messages could wait for each other for ever."""
        while self.held > self._most_bytes and not asking.deaf:
            shed = next(iter(self.senders), asking)
            self._metrics.refused.labels(UnavailableError.kind).inc()
            _log.warning("message shed", extra={"bytes": shed.arriving})
            shed.ignore_the_rest()
            shed.on_shed()

    def abandon(self, size: int) -> None:
        """aiohttp keeps half a message in a reference cycle, and the collector counts no bytes."""
        self._abandoned += size
        if self._abandoned > self._most_bytes // 2:
            self._abandoned = 0
            asyncio.get_running_loop().call_later(0.005, gc.collect)


class Inlet(asyncio.BufferedProtocol):
    """One TCP connection. It is a stranger's until `trust`, and again after each HTTP request."""

    transport: asyncio.Transport
    on_shed: Callable[[], None]

    def __init__(self, intake: Intake, http: asyncio.Protocol) -> None:
        self.intake, self._http = intake, http
        # Bytes that are not yet a whole message, and those of whole ones that await an answer.
        self.arriving = self.working = 0
        self.deaf = False
        self._paused: asyncio.TimerHandle | None = None
        # What may still be read from a stranger; None once it is trusted.
        self._quota: int | None = FREE_BYTES
        self.spent = asyncio.Event()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self.transport, self.on_shed = transport, transport.abort
        if limit_tls_buffer := getattr(transport, "set_read_buffer_limits", None):
            limit_tls_buffer(FREE_BYTES)
        self._http.connection_made(transport)
        self.intake.add_stranger(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self.ignore_the_rest()
        self.on_shed = self.transport.abort
        self.intake.trusted.discard(self)
        self.intake.strangers.pop(self, None)
        self._http.connection_lost(exc)

    def pause_writing(self) -> None:
        self._http.pause_writing()

    def resume_writing(self) -> None:
        self._http.resume_writing()

    def get_buffer(self, sizehint: int) -> memoryview:
        buffer = self.intake.buffer
        return buffer if self._quota is None or self.deaf else buffer[: max(self._quota, 1)]

    def buffer_updated(self, nbytes: int) -> None:
        if self.deaf:
            return
        self._count(nbytes)
        if self._quota is not None:
            self.spend(nbytes)
        elif self.arriving + self.working > FREE_BYTES:
            self.intake.make_room(self)
        if not self.deaf:
            self._http.data_received(bytes(self.intake.buffer[:nbytes]))

    def _count(self, size: int) -> None:
        self.arriving += size
        self.intake.held += size
        self.intake.senders.pop(self, None)
        if self.arriving > FREE_BYTES:
            self.intake.senders[self] = None

    def spend(self, size: int) -> None:
        """Take from a stranger's quota, and stop reading once that is gone."""
        if self._quota is not None and not self.deaf:
            self._quota -= size
            if self._quota <= 0:
                self.transport.pause_reading()
                self.spent.set()
                # While it is not read, we would not even notice it leave.
                loop = asyncio.get_running_loop()
                self._paused = self._paused or loop.call_later(TOKEN_SECONDS, self.transport.abort)

    def _resume(self) -> None:
        if self._paused:
            self._paused.cancel()
            self._paused = None
            self.spent.clear()
            if not self.transport.is_closing():
                self.transport.resume_reading()

    def trust(self) -> None:
        """It has shown a token, or needs none. From here on it counts as a connection."""
        intake = self.intake
        if self not in intake.strangers:
            return
        if len(intake.trusted) >= (most := intake.limits.connections):
            raise UnavailableError(f"this node has {most:,} connections, which is its limit")
        del intake.strangers[self]
        intake.trusted.add(self)
        self._quota = None
        self._resume()

    def end_request(self) -> None:
        """The next may be anybody's: a proxy sends many clients' requests on one connection."""
        if self in self.intake.trusted:
            self.intake.trusted.remove(self)
            self._count(-self.arriving)
            self._quota = FREE_BYTES
            self.intake.add_stranger(self)

    def ignore_the_rest(self) -> None:
        """Read on and keep nothing, so that a peer that is still sending gets to hear why."""
        self.deaf = True
        self.intake.abandon(self.arriving)
        self._count(-self.arriving)
        self._resume()

    def take(self, size: int) -> "Ticket":
        """A message of this size has arrived whole."""
        self._count(-min(size, self.arriving))
        return Ticket(self, size)


class Ticket:
    """Counts a whole message until it is released, which may be after its sender has left."""

    def __init__(self, inlet: Inlet, size: int) -> None:
        self._inlet, self._size, self._has_turn = inlet, size, False
        self._holders = 1
        inlet.working += size
        inlet.intake.held += size

    async def turn(self) -> None:
        """Wait until the message may be decoded."""
        if self._size > LARGE_BYTES:
            self._has_turn = await self._inlet.intake.turns.acquire()

    def end_turn(self) -> None:
        if self._has_turn:
            self._has_turn = False
            self._inlet.intake.turns.release()

    def keep_until(self, done: asyncio.Future[int] | asyncio.Task[None]) -> None:
        self._holders += 1
        done.add_done_callback(self.release)

    def release(self, _: object = None) -> None:
        self._holders -= 1
        if not self._holders:
            self.end_turn()
            self._inlet.working -= self._size
            self._inlet.intake.held -= self._size
