"""The one writer of a websocket. It sends replies first, then gives each subscription a turn."""

import asyncio
from collections import deque
from collections.abc import Callable
from functools import partial
from struct import pack

from aiohttp import WSMsgType, web

from livealloc.service.api.subscriptions import Subscription
from livealloc.service.limits import Limits
from livealloc.service.transport.guard import ConnectionGuard
from livealloc.service.transport.outbound import UNBUFFERED_BYTES
from livealloc.wire.codec import Codec

# How long a large push waits before it asks again whether the node has room.
_RETRY_SECONDS = 0.05


def _header(codec: Codec, size: int) -> bytes:
    """Of one whole, unmasked frame (RFC 6455, 5.2). aiohttp can only send from a coroutine."""
    first = 0x82 if codec.binary else 0x81
    if size < 126:
        return bytes((first, size))
    return pack("!BBH", first, 126, size) if size < 1 << 16 else pack("!BBQ", first, 127, size)


class Outbox:
    def __init__(
        self,
        socket: web.WebSocketResponse,
        guard: ConnectionGuard,
        limits: Limits,
        on_finished: Callable[[Subscription], None],
        on_stalled: Callable[[], None],
    ) -> None:
        self._socket, self._transport, self._limits = socket, guard.transport, limits
        self._guard, self._outbound = guard, guard.outbound
        self._on_finished, self._on_stalled = on_finished, on_stalled
        self._replies: deque[tuple[Codec, bytes]] = deque()
        self._deferred: set[Subscription] = set()
        self._ready: dict[Subscription, None] = {}
        self._work, self._room = asyncio.Event(), asyncio.Event()
        self.idle = asyncio.Event()
        self._direct = False
        self._frames_sent = 0
        self._watch: asyncio.TimerHandle | None = None

    async def room(self) -> None:
        """Wait until the peer has read enough for another reply to be queued."""
        while self._guard.queued and self._full() and not self._transport.is_closing():
            self._room.clear()
            await self._room.wait()

    def _full(self) -> bool:
        return self._guard.queued >= self._limits.queued_bytes or not self._outbound.has_room()

    def reply(self, codec: Codec, frame: bytes) -> None:
        if self._transport.is_closing():
            return
        if self._clear():
            self._write(codec, frame)
        else:
            self._replies.append((codec, frame))
            self._guard.queue(len(frame))
            self._wake_writer()

    def require_room(self, size: int) -> None:
        self._outbound.require_room(size)

    def ready(self, subscription: Subscription) -> None:
        if subscription.finished:
            return
        if self._clear() and self._outbound.has_room():
            # Not clear meanwhile, so that a subscription that asks for more has to wait its turn.
            self._direct = False
            frames = subscription.take_at_hand()
            for frame in frames or ():
                self._write(subscription.codec, frame)
            if subscription.finished:
                self._on_finished(subscription)
            self._direct = not self._ready
            if frames is not None:
                return
        self._ready[subscription] = None
        self._wake_writer()

    def cut(self, code: int, reason: str) -> None:
        """Close at once, and say why if the peer is reading."""
        body = pack("!H", code) + reason.encode()
        if not self._transport.is_closing():
            self._transport.write(bytes((0x88, len(body))) + body)
        self._transport.abort()

    def _wake_writer(self) -> None:
        self._direct = False
        self.idle.clear()
        self._work.set()

    def _clear(self) -> bool:
        """Whether nothing waits to be sent. Then a frame can go at once, without the task."""
        return self._direct and not self._transport.get_write_buffer_size()

    def _write(self, codec: Codec, frame: bytes) -> None:
        if self._socket.closed or self._transport.is_closing():
            return
        self._transport.write(_header(codec, len(frame)) + frame)
        self._frames_sent += 1
        if self._transport.get_write_buffer_size():
            self._outbound.count(self._guard)
            if self._watch is None:
                self._check_later()

    async def run(self) -> None:
        try:
            while True:
                while self._replies:
                    codec, frame = self._replies.popleft()
                    await self._send(codec, frame)
                    self._guard.queue(-len(frame))
                    self._room.set()
                if self._ready:
                    await self._serve(next(iter(self._ready)))
                else:
                    frame = b""
                    self._direct = True
                    self.idle.set()
                    self._work.clear()
                    await self._work.wait()
        except ConnectionError:
            pass
        finally:
            if self._watch:
                self._watch.cancel()
            # Without its writer a connection would hang silently.
            if not self._socket.closed:
                self._transport.abort()
            self._room.set()
            self.idle.set()

    async def _serve(self, subscription: Subscription) -> None:
        del self._ready[subscription]
        if subscription.finished:
            return
        must_wait = partial(self._must_wait, subscription)
        if must_wait(subscription.due_bytes()):
            return
        frames = await subscription.take(must_wait)
        self._guard.queue(size := sum(map(len, frames)))
        for frame in frames:
            if not subscription.revoked:
                await self._send(subscription.codec, frame)
        self._guard.queue(-size)
        self._room.set()
        if subscription.finished:
            self._on_finished(subscription)

    def _must_wait(self, subscription: Subscription, size: int) -> bool:
        """While the node is full, a large push is left in its stream."""
        if size <= UNBUFFERED_BYTES or self._outbound.has_room():
            return False
        if not self._deferred:
            asyncio.get_running_loop().call_later(_RETRY_SECONDS, self._retry)
        self._deferred.add(subscription)
        return True

    def _retry(self) -> None:
        deferred, self._deferred = self._deferred, set()
        for subscription in deferred:
            self.ready(subscription)

    async def _send(self, codec: Codec, frame: bytes) -> None:
        # A timeout around each send would cost more than the send, and cancelling one is unsafe.
        if self._watch is None:
            self._check_later()
        await self._socket.send_frame(frame, WSMsgType.BINARY if codec.binary else WSMsgType.TEXT)
        self._frames_sent += 1

    def _progress(self) -> tuple[int, int]:
        return self._frames_sent, self._transport.get_write_buffer_size()

    def _check_later(self) -> None:
        loop = asyncio.get_running_loop()
        self._watch = loop.call_later(self._limits.send_seconds, self._check, self._progress())

    def _check(self, before: tuple[int, int]) -> None:
        self._watch = None
        now = self._progress()
        if now[1] and now == before:
            self._on_stalled()
            self._transport.abort()
        elif now[1]:
            self._check_later()
