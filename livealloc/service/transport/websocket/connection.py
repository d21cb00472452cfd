"""One websocket: JSON-RPC requests in, replies and pushes out."""

import asyncio
import itertools
import logging
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web

from livealloc.errors import (
    InvalidError,
    LiveallocError,
    NotFoundError,
    RateLimitedError,
    TooLargeError,
    UnauthorizedError,
)
from livealloc.service.api.operations import (
    Operations,
    Peer,
    Result,
    WriteAllowance,
    as_refusal,
    decode,
    plain,
)
from livealloc.service.api.subscriptions import (
    Allocations,
    Changes,
    Outlet,
    Subscription,
    starting_point,
)
from livealloc.service.tasks import Tasks
from livealloc.service.transport.access import Access, Grant
from livealloc.service.transport.guard import FREE_BYTES, TOKEN_SECONDS, Inlet, Ticket
from livealloc.service.transport.websocket.outbox import Outbox
from livealloc.wire import requests
from livealloc.wire.codec import JSON, MSGPACK, Codec
from livealloc.wire.errors import INVALID_REQUEST, METHOD_NOT_FOUND, PARSE_ERROR
from livealloc.wire.frames import refusal, reply

_log = logging.getLogger(__name__)
# Frames answered before a token, so that a stranger can neither pile up refusals nor guess on.
_STRANGER_TRIES = 32
# The longest header of a frame (RFC 6455, 5.2).
_HEADER_BYTES = 14
_NO_ID = object()


class _Call:
    """A request in progress, as far as it has been understood."""

    def __init__(self, codec: Codec, ticket: Ticket) -> None:
        self.codec, self.ticket = codec, ticket
        self.id: Any = None
        self.method = ""
        self.code: int | None = PARSE_ERROR

    def understand(self, message: Any) -> dict[str, Any]:
        """Check the envelope, and return the params."""
        self.code = INVALID_REQUEST
        if not isinstance(message, dict):
            raise InvalidError("a frame holds one request, as a map; batches are not supported")
        given = message.get("id")
        if type(given) not in (str, int, float, type(None)) or len(str(given)) > 256:
            raise InvalidError("a request's id is a number, or text of up to 256 characters")
        self.id = given
        method, params = message.get("method"), message.get("params")
        if message.get("jsonrpc") != "2.0" or not isinstance(method, str):
            raise InvalidError('a request needs "jsonrpc": "2.0" and a "method"')
        self.id, self.code = message.get("id", _NO_ID), METHOD_NOT_FOUND
        if method not in requests.METHODS:
            raise InvalidError(f"no such method; {requests.did_you_mean(method, requests.METHODS)}")
        self.method, self.code = method, None
        if params is not None and not isinstance(params, dict):
            raise InvalidError("params must be a map of names to values")
        return params or {}


class Connection:
    def __init__(
        self,
        socket: web.WebSocketResponse,
        inlet: Inlet,
        address: str | None,
        grant: Grant | None,
        access: Access,
        operations: Operations,
    ) -> None:
        self._socket, self._inlet, self._address = socket, inlet, address
        self._transport = transport = inlet.transport
        self._access, self._operations, self._limits = access, operations, operations.limits
        self._allowance = WriteAllowance(self._limits.write_rate)
        self._peer = Peer(grant, address, self._allowance) if grant else None
        self._outbox = Outbox(socket, transport, self._limits, self._remove, self._stalled)
        self._subscriptions: dict[int, Subscription] = {}
        self._tries = 0
        self._numbers = itertools.count(1)
        self._calls, self._chores = Tasks(), Tasks()
        self._writes: set[asyncio.Future[int]] = set()
        self._call_ended = asyncio.Event()
        self._last_writes: dict[str, asyncio.Future[int]] = {}
        # Reads that build their reply go one at a time, so that unread replies cannot pile up.
        self._reading = asyncio.Lock()

    async def run(self) -> None:
        self._chores.spawn(self._outbox.run())
        self._inlet.on_shed = partial(
            self._outbox.cut, WSCloseCode.TRY_AGAIN_LATER, "too many bytes are arriving; try again"
        )
        if self._peer is None:
            self._chores.spawn(self._expect_token())
        try:
            async for kind, data, _ in self._socket:
                if kind is WSMsgType.ERROR:
                    break
                data = data.encode() if kind is WSMsgType.TEXT else data
                ticket = self._inlet.take(len(data) + _HEADER_BYTES)
                try:
                    await self._receive(kind, data, ticket)
                finally:
                    ticket.release()
                del data
                await self._outbox.room()
                while self._inlet.working > self._limits.message_bytes + _HEADER_BYTES:
                    self._call_ended.clear()
                    await self._call_ended.wait()
        finally:
            # Nothing here may wait: a lost connection cancels this task, perhaps only now.
            self._calls.abandon()
            for subscription in list(self._subscriptions.values()):
                self._remove(subscription)
            self._chores.abandon()
            # A peer that does not read would keep a closing socket open for ever.
            if self._transport.get_write_buffer_size():
                self._transport.abort()

    async def close(self, code: int, reason: str, seconds: float = 1.0) -> None:
        """Send the replies that are owed, then close. A peer gets `seconds` for each."""
        if self._writes:
            await asyncio.wait(self._writes, timeout=seconds)
        await self._calls.finish(seconds)
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._outbox.idle.wait()
        cut = asyncio.get_running_loop().call_later(seconds, self._transport.abort)
        await self._socket.close(code=code, message=reason.encode())
        if not self._transport.get_write_buffer_size():
            cut.cancel()

    async def _expect_token(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(TOKEN_SECONDS):
                await self._inlet.spent.wait()
            # The token may be among what has been read.
            await asyncio.sleep(0.1)
        if self._peer is None:
            self._inlet.ignore_the_rest()
            await self.close(WSCloseCode.POLICY_VIOLATION, "no token was given")

    def _stalled(self) -> None:
        self._operations.metrics.dropped.inc()
        _log.warning("connection dropped", extra={"address": self._address})

    async def _receive(self, kind: WSMsgType, data: bytes, ticket: Ticket) -> None:
        if self._peer is None:
            if self._tries >= _STRANGER_TRIES:
                self._inlet.spend(FREE_BYTES)
                return
            self._tries += 1
        if kind is WSMsgType.PING:
            await self._socket.pong(data)
        elif kind is not WSMsgType.PONG:
            await self._accept(_Call(JSON if kind is WSMsgType.TEXT else MSGPACK, ticket), data)

    async def _accept(self, call: _Call, data: bytes) -> None:
        """Start a request. What must keep the order of arrival is done before this returns."""
        try:
            await call.ticket.turn()
            params = call.understand(await decode(call.codec, data))
            peer = self._peer
            if peer is None and call.method != "auth":
                self._access.grant(None)
            request = requests.parse_params(requests.METHODS[call.method], params)
            if type(request) is requests.Auth:
                self._reply(call, self._authenticate(request.token))
            elif type(request) is requests.Unsubscribe:
                self._reply(call, self._unsubscribe(request.subscription))
            else:
                assert peer is not None
                self._start(call, request, peer)
        except Exception as error:
            self._refuse(call, as_refusal(error))

    def _start(self, call: _Call, request: requests.Params, peer: Peer) -> None:
        if len(self._calls) + len(self._writes) >= self._limits.requests:
            raise RateLimitedError(
                f"a connection may have {self._limits.requests:,} requests open; wait for replies"
            )
        done: asyncio.Future[int] | asyncio.Task[None]
        if isinstance(request, requests.Write | requests.Delete):
            written = self._last_writes[request.system] = self._operations.write(request, peer)
            # If the peer leaves, the write still goes through; only its answer is dropped.
            self._writes.add(written)
            written.add_done_callback(partial(self._acknowledge, call, request.system))
            done = written
        else:
            name = request.system if isinstance(request, requests.OnSystem) else None
            earlier = [w for system, w in self._last_writes.items() if name in (None, system)]
            done = self._calls.spawn(self._read(call, request, peer, earlier))
            # It may wait for minutes, and only a what-if keeps much of its message meanwhile.
            if not isinstance(request, requests.WhatIf):
                call.ticket.end_turn()
        call.ticket.keep_until(done)
        done.add_done_callback(lambda _: self._call_ended.set())

    def _acknowledge(self, call: _Call, system: str, written: asyncio.Future[int]) -> None:
        self._writes.remove(written)
        if self._last_writes.get(system) is written:
            del self._last_writes[system]
        if isinstance(error := written.exception(), LiveallocError):
            self._refuse(call, error)
        else:
            self._reply(call, plain({"revision": written.result()}))

    async def _read(
        self, call: _Call, request: requests.Params, peer: Peer, earlier: list[asyncio.Future[int]]
    ) -> None:
        waits = isinstance(request, requests.GetAllocation | requests.WhatIf)
        try:
            if earlier:
                await asyncio.wait(earlier)
            async with nullcontext() if waits else self._reading:
                await self._outbox.room()
                if isinstance(request, requests.Subscribe):
                    await self._subscribe(call, request, peer)
                    return
                result = await self._operations.read(request, peer)
                await self._outbox.room()
                self._reply(call, result)
        except Exception as error:
            self._refuse(call, as_refusal(error))

    def _reply(self, call: _Call, result: Result) -> None:
        if call.id is not _NO_ID:
            self._outbox.reply(call.codec, reply(call.codec, call.id, result(call.codec)))

    def _refuse(self, call: _Call, error: LiveallocError) -> None:
        if call.method in ("put", "change"):
            self._operations.metrics.refused.labels(error.kind).inc()
        if call.id is not _NO_ID:
            code = call.code if isinstance(error, InvalidError) else None
            self._outbox.reply(call.codec, refusal(call.codec, call.id, error, code))

    def _authenticate(self, token: str | None) -> Result:
        if token is not None or self._peer is None:
            try:
                grant = self._access.grant(token)
            except UnauthorizedError:
                if token:
                    _log.warning("unknown token", extra={"address": self._address})
                raise
            self._inlet.trust()
            self._peer = Peer(grant, self._address, self._allowance)
        grant = self._peer.grant
        systems = None if grant.systems is None else sorted(grant.systems)
        return plain({"access": "write" if grant.may_write else "read", "systems": systems})

    async def _subscribe(self, call: _Call, request: requests.Subscribe, peer: Peer) -> None:
        operations = self._operations
        operations.refuse_while_draining()
        peer.grant.require(request.system)
        if len(self._subscriptions) >= self._limits.subscriptions:
            raise TooLargeError(
                f"a connection may have {self._limits.subscriptions:,} subscriptions; open another"
            )
        system = await operations.registry.find(request.system)
        revision, stamp = await starting_point(system, request, operations.store)
        outlet = Outlet(next(self._numbers), call.codec, self._outbox.ready)
        subscription: Subscription
        if request.stream == "changes":
            subscription = Changes(outlet, system, revision, operations.store)
        else:
            subscription = Allocations(outlet, system, request)
        self._subscriptions[outlet.number] = subscription
        operations.metrics.subscribers.labels(subscription.stream).inc()
        self._reply(
            call, plain({"subscription": outlet.number, "revision": revision, "stamp": stamp})
        )
        subscription.attach()
        subscription.wake()

    def _unsubscribe(self, number: int) -> Result:
        if number not in self._subscriptions:
            raise NotFoundError(f"this connection has no subscription {number}")
        self._remove(self._subscriptions[number])
        return plain({})

    def _remove(self, subscription: Subscription) -> None:
        if self._subscriptions.pop(subscription.number, None):
            subscription.finished = True
            subscription.detach()
            self._operations.metrics.subscribers.labels(subscription.stream).dec()
