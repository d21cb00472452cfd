"""Stands between the sockets and aiohttp, which bounds each message but not their sum."""

import asyncio
import gc
import logging
from collections.abc import Callable

from aiohttp import web

from livealloc.errors import UnavailableError
from livealloc.service.limits import Limits
from livealloc.service.metrics import Metrics
from livealloc.service.transport.outbound import OutboundLimiter

_log = logging.getLogger(__name__)
# What any connection may send, and all that is read from one that has shown no token.
FREE_BYTES = 16 * 1024
TOKEN_SECONDS = 10
# Decoded, a message can take seventy times its size, so those above this take turns.
LARGE_BYTES = 256 * 1024
_LARGE_AT_ONCE = 2


class InboundLimiter:
    """A node's connections, and the bytes that they have sent and have had no answer to."""

    def __init__(self, limits: Limits, metrics: Metrics) -> None:
        self.limits, self._metrics = limits, metrics
        # One connection alone must never fill it.
        self._most_bytes = max(limits.inbound_bytes, 4 * limits.message_bytes)
        self.held = self._abandoned = 0
        self.authenticated: set[ConnectionGuard] = set()
        # The longest waiting first.
        self.unauthenticated: dict[ConnectionGuard, None] = {}
        # Those in the middle of a long message, the longest silent first.
        self.senders: dict[ConnectionGuard, None] = {}
        self.turns = asyncio.Semaphore(_LARGE_AT_ONCE)
        # Each read is copied out before the next begins, so all connections share one buffer.
        self.buffer = memoryview(bytearray(LARGE_BYTES))

    def add_unauthenticated(self, guard: "ConnectionGuard") -> None:
        """The oldest makes way, so that idle sockets cannot lock out a client with a token."""
        self.unauthenticated[guard] = None
        if len(self.unauthenticated) > self.limits.strangers:
            oldest = next(iter(self.unauthenticated))
            del self.unauthenticated[oldest]
            oldest.transport.abort()

    def make_room(self, asking: "ConnectionGuard") -> None:
        """Shed, rather than wait: half-sent messages could wait for each other for ever."""
        while self.held > self._most_bytes and not asking.discarding:
            shed = next(iter(self.senders), asking)
            self._metrics.refused.labels(UnavailableError.kind).inc()
            _log.warning("message shed", extra={"bytes": shed.arriving})
            shed.discard_input()
            shed.on_shed()

    def abandon(self, size: int) -> None:
        """aiohttp keeps half a message in a reference cycle, and the collector counts no bytes."""
        self._abandoned += size
        if self._abandoned > self._most_bytes // 2:
            self._abandoned = 0
            asyncio.get_running_loop().call_later(0.005, gc.collect)


class ConnectionGuard(asyncio.BufferedProtocol):
    """One TCP connection. It is unauthenticated at first, and again after each HTTP request."""

    transport: asyncio.Transport
    on_shed: Callable[[], None]

    def __init__(
        self, limiter: InboundLimiter, outbound: OutboundLimiter, http: asyncio.Protocol
    ) -> None:
        self.limiter, self.outbound, self._http = limiter, outbound, http
        # Bytes of replies that are ready, and have not been given to the transport.
        self.queued = 0
        self._gone = False
        # Bytes that are not yet a whole message, and those of whole ones that await an answer.
        self.arriving = self.unanswered = 0
        self.discarding = False
        self._paused: asyncio.TimerHandle | None = None
        # What may still be read before a token; None once it is authenticated.
        self._quota: int | None = FREE_BYTES
        self.quota_spent = asyncio.Event()

    @property
    def authenticated(self) -> bool:
        return self in self.limiter.authenticated

    @property
    def unread(self) -> int:
        return 0 if self._gone else self.queued + self.transport.get_write_buffer_size()

    def queue(self, size: int) -> None:
        self.queued += size
        self.outbound.count(self)

    def cut_off(self) -> None:
        self._gone = True
        self.transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self.transport, self.on_shed = transport, transport.abort
        self._http.connection_made(transport)
        self.limiter.add_unauthenticated(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._gone = True
        self.outbound.count(self)
        self.discard_input()
        self.on_shed = self.transport.abort
        self.limiter.authenticated.discard(self)
        self.limiter.unauthenticated.pop(self, None)
        self._http.connection_lost(exc)

    def pause_writing(self) -> None:
        self._http.pause_writing()

    def resume_writing(self) -> None:
        self._http.resume_writing()

    def get_buffer(self, sizehint: int) -> memoryview:
        buffer = self.limiter.buffer
        return buffer if self._quota is None or self.discarding else buffer[: max(self._quota, 1)]

    def buffer_updated(self, nbytes: int) -> None:
        if self.discarding:
            return
        self._count(nbytes)
        if self._quota is not None:
            self.spend_quota(nbytes)
        elif self.arriving + self.unanswered > FREE_BYTES:
            self.limiter.make_room(self)
        if not self.discarding:
            self._http.data_received(bytes(self.limiter.buffer[:nbytes]))

    def _count(self, size: int) -> None:
        self.arriving += size
        self.limiter.held += size
        self.limiter.senders.pop(self, None)
        if self.arriving > FREE_BYTES:
            self.limiter.senders[self] = None

    def spend_quota(self, size: int) -> None:
        """Take from what may be read before a token, and stop reading once that is gone."""
        if self._quota is not None and not self.discarding:
            self._quota -= size
            if self._quota <= 0:
                self.transport.pause_reading()
                self.quota_spent.set()
                # While it is not read, we would not even notice it leave.
                loop = asyncio.get_running_loop()
                self._paused = self._paused or loop.call_later(TOKEN_SECONDS, self.transport.abort)

    def _resume(self) -> None:
        if self._paused:
            self._paused.cancel()
            self._paused = None
            self.quota_spent.clear()
            if not self.transport.is_closing():
                self.transport.resume_reading()

    def mark_authenticated(self) -> None:
        """It has shown a token, or needs none. From here on it counts as a connection."""
        limiter = self.limiter
        if self not in limiter.unauthenticated:
            return
        if len(limiter.authenticated) >= (most := limiter.limits.connections):
            raise UnavailableError(f"this node has {most:,} connections, which is its limit")
        del limiter.unauthenticated[self]
        limiter.authenticated.add(self)
        self._quota = None
        self._resume()

    def end_request(self) -> None:
        """The next may be anybody's: a proxy sends many clients' requests on one connection."""
        if self.authenticated:
            self.limiter.authenticated.remove(self)
            self._count(-self.arriving)
            self._quota = FREE_BYTES
            self.limiter.add_unauthenticated(self)

    def discard_input(self) -> None:
        """Read on and keep nothing, so that a peer that is still sending gets to hear why."""
        self.discarding = True
        self.limiter.abandon(self.arriving)
        self._count(-self.arriving)
        self._resume()

    def reserve(self, size: int) -> "Reservation":
        """A message of this size has arrived whole."""
        self._count(-min(size, self.arriving))
        return Reservation(self, size)


def guard_of(request: web.Request) -> ConnectionGuard:
    guard = request.transport and request.transport.get_protocol()
    if not isinstance(guard, ConnectionGuard):
        raise UnavailableError("the connection has closed")
    return guard


class Reservation:
    """Counts a whole message until it is released, which may be after its sender has left."""

    def __init__(self, guard: ConnectionGuard, size: int) -> None:
        self._guard, self._size, self._has_turn = guard, size, False
        self._holders = 1
        guard.unanswered += size
        guard.limiter.held += size

    async def wait_for_turn(self) -> None:
        """Wait until the message may be decoded."""
        if self._size > LARGE_BYTES:
            self._has_turn = await self._guard.limiter.turns.acquire()

    def end_turn(self) -> None:
        if self._has_turn:
            self._has_turn = False
            self._guard.limiter.turns.release()

    def keep_until(self, done: asyncio.Future[int] | asyncio.Task[None]) -> None:
        self._holders += 1
        done.add_done_callback(self.release)

    def release(self, _: object = None) -> None:
        self._holders -= 1
        if not self._holders:
            self.end_turn()
            self._guard.unanswered -= self._size
            self._guard.limiter.held -= self._size
