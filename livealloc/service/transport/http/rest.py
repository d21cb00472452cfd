"""Performs an operation for an HTTP request."""

import asyncio
from typing import Any
from weakref import WeakKeyDictionary

from aiohttp import web

from livealloc.errors import ConflictError, InvalidError, LiveallocError
from livealloc.service.api.operations import Operations
from livealloc.service.api.peer import Peer, WriteRateLimiter
from livealloc.service.api.results import Result, plain
from livealloc.service.limits import Limits
from livealloc.service.transport.access import Access
from livealloc.service.transport.guard import guard_of
from livealloc.service.transport.http.body import parse_body, receive_body
from livealloc.service.transport.http.negotiation import reply_codec
from livealloc.service.transport.http.preconditions import PreconditionFailedError, only_if_absent
from livealloc.service.transport.http.responses import respond
from livealloc.wire import requests


class RestEndpoint:
    def __init__(self, operations: Operations, access: Access) -> None:
        self._operations, self._access, self._limits = operations, access, operations.limits
        # By the task that serves a TCP connection.
        self._write_limiters: WeakKeyDictionary[Any, WriteRateLimiter] = WeakKeyDictionary()

    async def handle(self, shape: type[requests.Params], request: web.Request) -> web.Response:
        writes = issubclass(shape, requests.Write)
        try:
            peer = self._authenticate(request)
            if "system" in request.match_info:
                # Before the body is read, so that nobody makes us parse what they may not send.
                peer.grant.require(request.match_info["system"], write=writes)
            codec = reply_codec(request)
            result = await self._perform(shape, request, peer)
        except LiveallocError as error:
            if writes:
                self._operations.metrics.refused.labels(error.kind).inc()
            raise
        body = result(codec)
        guard_of(request).outbound.require_room(len(body))
        return respond(codec, body)

    def _authenticate(self, request: web.Request) -> Peer:
        fresh = WriteRateLimiter(self._limits.write_rate)
        write_limiter = self._write_limiters.setdefault(request.task, fresh)
        peer = Peer(self._access.grant_for_request(request), request.remote, write_limiter)
        guard_of(request).mark_authenticated()
        return peer

    async def _perform(
        self, shape: type[requests.Params], request: web.Request, peer: Peer
    ) -> Result:
        has_body = request.method in ("PUT", "POST")
        data = await receive_body(request, self._limits.message_bytes) if has_body else b""
        reservation = guard_of(request).reserve(len(data))
        try:
            await reservation.wait_for_turn()
            params = await _params(shape, request, data, self._limits)
            if not isinstance(params, requests.Write | requests.Delete):
                return await self._operations.read(params, peer, reservation.end_turn)
            if conditional := only_if_absent(request):
                params = await self._if_absent(params, peer)
            # If the peer leaves, the write still goes through, and counts until it has.
            reservation.keep_until(written := self._operations.write(params, peer))
            written.add_done_callback(asyncio.Future.exception)
            try:
                return plain({"revision": await asyncio.shield(written)})
            except ConflictError as error:
                raise PreconditionFailedError(params.system) if conditional else error from None
        finally:
            reservation.release()

    async def _if_absent(self, write: requests.Write | requests.Delete, peer: Peer) -> requests.Put:
        """The write that `If-None-Match: *` leaves. Only a put can do without its system."""
        if not isinstance(write, requests.Put):
            peer.grant.require(write.system, write=True)
            await self._operations.read(requests.History(system=write.system, limit=1), peer)
            raise PreconditionFailedError(write.system)
        if write.expect:
            raise InvalidError("If-None-Match: * means expect=0; leave one of the two out")
        return write.model_copy(update={"expect": 0})


async def _params(
    shape: type[requests.Params], request: web.Request, data: bytes, limits: Limits
) -> requests.Params:
    """Gathered from the path, the query and the body."""
    given: dict[str, Any] = dict(request.query)
    if len(given) < len(request.query):
        raise InvalidError("a parameter is given twice in the query")
    if request.method == "PUT":
        given["model"] = await parse_body(data, request.content_type, limits)
    elif request.method == "POST":
        body = await parse_body(data, request.content_type, limits)
        if not isinstance(body, dict):
            raise InvalidError('the body must be a map, such as {"ops": [...]}')
        if given.keys() - {"front", "layout"}:
            raise InvalidError("this route takes its params in the body, not in the query")
        given |= body
    if given.get("system") not in (None, request.match_info.get("system")):
        raise InvalidError("the path names the system; leave `system` out")
    given |= request.match_info
    return requests.parse_params(shape, given, from_text=request.method != "POST")
