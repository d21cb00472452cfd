"""One websocket's life: it reads frames no faster than they are answered, and closes in order."""

import asyncio
import logging
from contextlib import suppress
from functools import partial

from aiohttp import WSCloseCode, WSMsgType, web

from livealloc.service.api.operations import Operations
from livealloc.service.tasks import Tasks
from livealloc.service.transport.guard import ConnectionGuard, Reservation
from livealloc.service.transport.websocket.authentication import Authentication
from livealloc.service.transport.websocket.call import Call
from livealloc.service.transport.websocket.dispatcher import Dispatcher
from livealloc.service.transport.websocket.outbox import Outbox
from livealloc.service.transport.websocket.subscription_table import SubscriptionTable
from livealloc.wire.codec import JSON, MSGPACK

_log = logging.getLogger(__name__)
# The longest header of a frame (RFC 6455, 5.2).
_HEADER_BYTES = 14


class Connection:
    def __init__(
        self,
        socket: web.WebSocketResponse,
        guard: ConnectionGuard,
        authentication: Authentication,
        operations: Operations,
    ) -> None:
        self._socket, self._guard, self._transport = socket, guard, guard.transport
        self._authentication = authentication
        self._limits, self._metrics = operations.limits, operations.metrics
        self._subscriptions = SubscriptionTable(operations)
        self._outbox = Outbox(
            socket, guard, self._limits, self._subscriptions.remove, self._on_stalled
        )
        self._dispatcher = Dispatcher(operations, authentication, self._subscriptions, self._outbox)
        self._background = Tasks()

    async def run(self) -> None:
        self._background.spawn(self._outbox.run())
        self._guard.on_shed = partial(
            self._outbox.cut, WSCloseCode.TRY_AGAIN_LATER, "too many bytes are arriving; try again"
        )
        if self._authentication.peer is None:
            self._background.spawn(self._close_without_token())
        try:
            async for kind, data, _ in self._socket:
                if kind is WSMsgType.ERROR:
                    break
                data = data.encode() if kind is WSMsgType.TEXT else data
                reservation = self._guard.reserve(len(data) + _HEADER_BYTES)
                try:
                    await self._receive(kind, data, reservation)
                finally:
                    reservation.release()
                del data
                await self._outbox.room()
                while self._guard.unanswered > self._limits.message_bytes + _HEADER_BYTES:
                    await self._dispatcher.wait_for_a_call_to_end()
        finally:
            # Nothing here may wait: a lost connection cancels this task, perhaps only now.
            self._dispatcher.abandon()
            self._subscriptions.remove_all()
            self._background.abandon()
            # A peer that does not read would keep a closing socket open for ever.
            if self._transport.get_write_buffer_size():
                self._transport.abort()

    async def close(self, code: int, reason: str, seconds: float = 1.0) -> None:
        """Send the replies that are owed, then close. A peer gets `seconds` for each."""
        await self._dispatcher.finish(seconds)
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._outbox.idle.wait()
        cut = asyncio.get_running_loop().call_later(seconds, self._transport.abort)
        await self._socket.close(code=code, message=reason.encode())
        if not self._transport.get_write_buffer_size():
            cut.cancel()

    async def _receive(self, kind: WSMsgType, data: bytes, reservation: Reservation) -> None:
        if self._authentication.peer is None and not self._authentication.admits_frame():
            return
        if kind is WSMsgType.PING:
            await self._socket.pong(data)
        elif kind is not WSMsgType.PONG:
            codec = JSON if kind is WSMsgType.TEXT else MSGPACK
            await self._dispatcher.accept(Call(codec, reservation, self._outbox), data)

    async def _close_without_token(self) -> None:
        if not await self._authentication.token_arrives():
            self._guard.discard_input()
            await self.close(WSCloseCode.POLICY_VIOLATION, "no token was given")

    def _on_stalled(self) -> None:
        self._metrics.dropped.inc()
        _log.warning("connection dropped", extra={"address": self._authentication.address})
