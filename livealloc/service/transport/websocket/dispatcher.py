"""Runs one websocket's requests side by side, each read after the writes that were sent first."""

import asyncio
from contextlib import nullcontext
from functools import partial

from livealloc.errors import LiveallocError, RateLimitedError
from livealloc.service.api.operations import Operations
from livealloc.service.api.peer import Grant, Peer, revoked
from livealloc.service.api.results import as_refusal, plain
from livealloc.service.tasks import Tasks
from livealloc.service.transport.decoding import decode
from livealloc.service.transport.websocket.authentication import Authentication
from livealloc.service.transport.websocket.call import Call
from livealloc.service.transport.websocket.outbox import Outbox
from livealloc.service.transport.websocket.subscription_table import SubscriptionTable
from livealloc.wire import requests


class Dispatcher:
    def __init__(
        self,
        operations: Operations,
        authentication: Authentication,
        subscriptions: SubscriptionTable,
        outbox: Outbox,
    ) -> None:
        self._operations, self._authentication = operations, authentication
        self._subscriptions, self._outbox = subscriptions, outbox
        self._reads = Tasks()
        # The open reads that name a system.
        self._reads_of: dict[asyncio.Task[None], tuple[Call, str]] = {}
        self._writes: set[asyncio.Future[int]] = set()
        self._last_writes: dict[str, asyncio.Future[int]] = {}
        self._call_ended = asyncio.Event()
        # Reads that build their reply go one at a time, so that unread replies cannot pile up.
        self._reading = asyncio.Lock()

    async def accept(self, call: Call, data: bytes) -> None:
        """Start a request. What must keep the order of arrival is done before this returns."""
        try:
            await call.reservation.wait_for_turn()
            params = call.parse_envelope(await decode(call.codec, data))
            if call.method == "auth":
                token = requests.parse_params(requests.Auth, params).token
                rights = self._authentication.authenticate(token)
                self._end_what_is_not_covered(self._authentication.require_peer().grant)
                call.reply(rights)
                return
            peer = self._authentication.require_peer()
            request = requests.parse_params(requests.METHODS[call.method], params)
            if type(request) is requests.Unsubscribe:
                call.reply(self._subscriptions.unsubscribe(request.subscription))
            else:
                self._start(call, request, peer)
        except Exception as error:
            self._refuse(call, as_refusal(error))

    async def wait_for_a_call_to_end(self) -> None:
        self._call_ended.clear()
        await self._call_ended.wait()

    async def finish(self, seconds: float) -> None:
        """Give the open writes this long to end, and then the open reads."""
        if self._writes:
            await asyncio.wait(self._writes, timeout=seconds)
        await self._reads.finish(seconds)

    def abandon(self) -> None:
        """The peer has left. Its writes still go through; only their answers are dropped."""
        self._reads.abandon()

    def _end_what_is_not_covered(self, grant: Grant) -> None:
        """Writes that were accepted under the old rights still go through."""
        for read, (call, system) in list(self._reads_of.items()):
            if not grant.covers(system) and read.cancel():
                del self._reads_of[read]
                call.refuse(revoked(system))
        self._subscriptions.end_uncovered(grant, self._outbox)

    def _start(self, call: Call, request: requests.Params, peer: Peer) -> None:
        if len(self._reads) + len(self._writes) >= (most := self._operations.limits.requests):
            raise RateLimitedError(
                f"a connection may have {most:,} requests open; wait for replies"
            )
        done: asyncio.Future[int] | asyncio.Task[None]
        if isinstance(request, requests.Write | requests.Delete):
            written = self._last_writes[request.system] = self._operations.write(request, peer)
            self._writes.add(written)
            written.add_done_callback(partial(self._acknowledge, call, request.system))
            done = written
        else:
            name = request.system if isinstance(request, requests.OnSystem) else None
            earlier = [w for system, w in self._last_writes.items() if name in (None, system)]
            done = read = self._reads.spawn(self._read(call, request, peer, earlier))
            if name is not None:
                self._reads_of[read] = call, name
                read.add_done_callback(lambda _: self._reads_of.pop(read, None))
            # It may wait for minutes, and only a what-if has much of a message to let go of first.
            if not isinstance(request, requests.WhatIf):
                call.reservation.end_turn()
        call.reservation.keep_until(done)
        done.add_done_callback(lambda _: self._call_ended.set())

    def _acknowledge(self, call: Call, system: str, written: asyncio.Future[int]) -> None:
        self._writes.remove(written)
        if self._last_writes.get(system) is written:
            del self._last_writes[system]
        if isinstance(error := written.exception(), LiveallocError):
            self._refuse(call, error)
        else:
            call.reply(plain({"revision": written.result()}))

    async def _read(
        self, call: Call, request: requests.Params, peer: Peer, earlier: list[asyncio.Future[int]]
    ) -> None:
        waits = isinstance(request, requests.GetAllocation | requests.WhatIf)
        try:
            if earlier:
                await asyncio.wait(earlier)
            async with nullcontext() if waits else self._reading:
                await self._outbox.room()
                if isinstance(request, requests.Subscribe):
                    await self._subscriptions.subscribe(call, request, peer, self._outbox.ready)
                    return
                result = await self._operations.read(request, peer, call.reservation.end_turn)
                await self._outbox.room()
                call.reply(result)
        except Exception as error:
            self._refuse(call, as_refusal(error))

    def _refuse(self, call: Call, error: LiveallocError) -> None:
        if call.method in ("put", "change"):
            self._operations.metrics.refused.labels(error.kind).inc()
        call.refuse(error)
