"""The HTTP routes, and the door to the websocket."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, Literal
from weakref import WeakKeyDictionary

from aiohttp import WSCloseCode, hdrs, web
from prometheus_client.aiohttp import make_aiohttp_handler

from livealloc.errors import (
    ForbiddenError,
    InvalidError,
    LiveallocError,
    NotFoundError,
    TooLargeError,
    UnauthorizedError,
    UnavailableError,
)
from livealloc.model import parse_document
from livealloc.service.api.operations import (
    Operations,
    Peer,
    Result,
    WriteAllowance,
    as_refusal,
    decode,
    plain,
)
from livealloc.service.transport.access import Access, Grant
from livealloc.service.transport.guard import FREE_BYTES, Inlet
from livealloc.service.transport.websocket.connection import Connection
from livealloc.wire import requests
from livealloc.wire.codec import JSON, MSGPACK, Codec
from livealloc.wire.errors import HTTP_STATUS, error_object
from livealloc.wire.schema import protocol_schema

_log = logging.getLogger(__name__)
_PING_SECONDS = 30
_BODY_SECONDS = 120
# A smaller reply goes to the kernel whole, whether or not the client reads it.
_UNBUFFERED_BYTES = 64 * 1024
# aiohttp's own pattern for a name refuses braces.
_SYSTEM = "/v1/systems/{system:[^/]+}"
_ROUTES: tuple[tuple[str, str, type[requests.Params]], ...] = (
    ("GET", "/v1/systems", requests.ListSystems),
    ("PUT", _SYSTEM, requests.Put),
    ("GET", _SYSTEM, requests.Get),
    ("DELETE", _SYSTEM, requests.Delete),
    ("POST", f"{_SYSTEM}/changes", requests.Change),
    ("GET", f"{_SYSTEM}/changes", requests.History),
    ("GET", f"{_SYSTEM}/allocation", requests.GetAllocation),
    ("POST", f"{_SYSTEM}/whatif", requests.WhatIf),
)
_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
_SYNTAXES: tuple[Literal["yaml", "toml"], ...] = ("yaml", "toml")

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


def _reply_codec(request: web.Request) -> Codec:
    accept = request.headers.get(hdrs.ACCEPT, "")
    asked = accept if "json" in accept or "msgpack" in accept else request.content_type
    return MSGPACK if "msgpack" in asked else JSON


def _respond(codec: Codec, body: bytes, status: int = 200) -> web.Response:
    return web.Response(body=body, status=status, content_type=codec.media_type, headers=_HEADERS)


def _refusal(request: web.Request, error: LiveallocError) -> web.Response:
    codec = _reply_codec(request)
    response = _respond(codec, codec.encode(error_object(error)), HTTP_STATUS[error.kind])
    if isinstance(error, UnauthorizedError):
        response.headers[hdrs.WWW_AUTHENTICATE] = "Bearer"
    elif response.status in (429, 503):
        response.headers[hdrs.RETRY_AFTER] = "1"
    return response


def _cut_if_unread(request: web.Request, seconds: float) -> None:
    """Have the kernel drop a client that takes none of a reply, which we would hold for ever."""
    connection, option = request.get_extra_info("socket"), getattr(socket, "TCP_USER_TIMEOUT", None)
    if connection and option:
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, option, min(round(seconds * 1000), 2**31 - 1))


async def _in_slices(body: bytes) -> AsyncIterator[bytes]:
    """Written whole, all that a client has not read would be copied to its connection's buffer."""
    for start in range(0, len(body), FREE_BYTES):
        yield body[start : start + FREE_BYTES]


def _send_gradually(request: web.Request, response: web.Response, patience: float) -> None:
    if isinstance(body := response.body, bytes) and len(body) > _UNBUFFERED_BYTES:
        _cut_if_unread(request, patience)
        response.body = _in_slices(body)
        response.headers[hdrs.CONTENT_LENGTH] = str(len(body))


def _expire(deadline: asyncio.Timeout) -> None:
    if not deadline.expired():
        deadline.reschedule(0)


def _inlet(request: web.Request) -> Inlet:
    inlet = request.transport and request.transport.get_protocol()
    if not isinstance(inlet, Inlet):
        raise UnavailableError("the connection has closed")
    return inlet


@cache
def _encoded_schema() -> bytes:
    return JSON.encode(protocol_schema())


@dataclass
class Web:
    operations: Operations
    access: Access
    ready: Callable[[], str | None]
    connections: set[Connection] = field(default_factory=set)
    # By the task that serves a TCP connection.
    _allowances: WeakKeyDictionary[Any, WriteAllowance] = field(default_factory=WeakKeyDictionary)

    def application(self) -> web.Application:
        app = web.Application(middlewares=[self._meter, self._guard])
        for method, path, shape in _ROUTES:
            app.router.add_route(method, path, partial(self._operate, shape))
        app.router.add_get("/v1/ws", self._websocket)
        app.router.add_get("/v1/schema", self._schema)
        app.router.add_get("/healthz", self._health)
        app.router.add_get("/readyz", self._readiness)
        app.router.add_get("/metrics", self._metrics)
        self.operations.metrics.connections.set_function(lambda: len(self.connections))
        return app

    async def close_websockets(self) -> None:
        closing = (c.close(WSCloseCode.GOING_AWAY, "shutting down") for c in self.connections)
        await asyncio.gather(*closing, return_exceptions=True)

    @web.middleware
    async def _meter(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.transport is None:
            raise web.HTTPServiceUnavailable
        inlet = _inlet(request)
        response = await handler(request)
        if isinstance(response, web.WebSocketResponse):
            return response
        if inlet not in inlet.intake.trusted or inlet.deaf or not request.content.is_eof():
            inlet.ignore_the_rest()
            response.force_close()
        if isinstance(response, web.Response) and request.method != "HEAD":
            _send_gradually(request, response, self.operations.limits.send_seconds)
        inlet.end_request()
        return response

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            # Probes tell nothing, and must get through whoever sends them and however busy we are.
            if request.path not in ("/healthz", "/readyz"):
                host = request.headers.get(hdrs.HOST, "localhost")
                self.access.check_browser(host, request.headers.get(hdrs.ORIGIN))
            return await handler(request)
        except web.HTTPNotFound:
            return _refusal(request, NotFoundError("there is no such route"))
        except web.HTTPMethodNotAllowed as error:
            allowed = ", ".join(sorted(error.allowed_methods))
            response = _refusal(request, InvalidError(f"this route takes {allowed}"))
            response.set_status(405)
            response.headers[hdrs.ALLOW] = allowed
            return response
        except web.HTTPException:
            raise
        except Exception as error:
            return _refusal(request, as_refusal(error))

    def _grant(self, request: web.Request) -> Grant:
        scheme, _, token = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
        try:
            return self.access.grant(token.strip() if scheme.lower() == "bearer" else None)
        except UnauthorizedError:
            if token:
                _log.warning("unknown token", extra={"address": request.remote})
            raise

    async def _operate(self, shape: type[requests.Params], request: web.Request) -> web.Response:
        operations = self.operations
        try:
            allowance = WriteAllowance(operations.limits.write_rate)
            allowance = self._allowances.setdefault(request.task, allowance)
            peer = Peer(self._grant(request), request.remote, allowance)
            _inlet(request).trust()
            if "system" in request.match_info:
                # Before the body is read, so that nobody makes us parse what they may not send.
                writes = issubclass(shape, requests.Write)
                peer.grant.require(request.match_info["system"], write=writes)
            result = await self._perform(shape, request, peer)
        except LiveallocError as error:
            if issubclass(shape, requests.Write):
                operations.metrics.refused.labels(error.kind).inc()
            raise
        codec = _reply_codec(request)
        return _respond(codec, result(codec))

    async def _perform(
        self, shape: type[requests.Params], request: web.Request, peer: Peer
    ) -> Result:
        data = await self._receive(request) if request.method in ("PUT", "POST") else b""
        ticket = _inlet(request).take(len(data))
        try:
            await ticket.turn()
            params = await self._params(shape, request, data)
            if not isinstance(params, requests.Write | requests.Delete):
                return await self.operations.read(params, peer)
            # If the peer leaves, the write still goes through, and counts until it has.
            ticket.keep_until(written := self.operations.write(params, peer))
            written.add_done_callback(asyncio.Future.exception)
            return plain({"revision": await asyncio.shield(written)})
        finally:
            ticket.release()

    async def _params(
        self, shape: type[requests.Params], request: web.Request, data: bytes
    ) -> requests.Params:
        given: dict[str, Any] = dict(request.query)
        if len(given) < len(request.query):
            raise InvalidError("a parameter is given twice in the query")
        if request.method == "PUT":
            given["model"] = await self._body(request, data)
        elif request.method == "POST":
            body = await self._body(request, data)
            if not isinstance(body, dict):
                raise InvalidError('the body must be a map, such as {"ops": [...]}')
            if given.keys() - {"front"}:
                raise InvalidError("this route takes its params in the body, not in the query")
            given |= body
        if given.get("system") not in (None, request.match_info.get("system")):
            raise InvalidError("the path names the system; leave `system` out")
        given |= request.match_info
        return requests.parse_params(shape, given, from_text=request.method != "POST")

    async def _receive(self, request: web.Request) -> bytes:
        most = self.operations.limits.message_bytes
        if request.headers.get(hdrs.CONTENT_ENCODING, "identity") != "identity":
            raise InvalidError("send the body uncompressed")
        inlet = _inlet(request)
        # Not `request.read`, which keeps the body for as long as the connection is idle.
        chunks: list[bytes] = []
        size = 0
        try:
            async with asyncio.timeout(_BODY_SECONDS) as deadline:
                inlet.on_shed = partial(_expire, deadline)
                while max(size, request.content_length or 0) <= most:
                    if not (chunk := await request.content.readany()):
                        return b"".join(chunks)
                    chunks.append(chunk)
                    size += len(chunk)
        except (TimeoutError, ConnectionError, web.RequestPayloadError):
            if inlet.deaf:
                raise UnavailableError("too many bytes are arriving; try again") from None
            raise InvalidError("the body did not arrive whole") from None
        finally:
            inlet.on_shed = inlet.transport.abort
            chunks.clear()
        raise TooLargeError(f"the body is over the limit of {most:,} bytes")

    async def _body(self, request: web.Request, data: bytes) -> Any:
        limits = self.operations.limits
        for syntax in _SYNTAXES:
            if request.content_type.endswith(syntax):
                if len(data) > limits.text_bytes:
                    raise TooLargeError(
                        f"a {syntax.upper()} body is limited to {limits.text_bytes:,} bytes; "
                        "send JSON, as `livealloc push` does"
                    )
                return await asyncio.to_thread(parse_document, data, syntax, limits=limits.model)
        if request.content_type.endswith("msgpack"):
            return await decode(MSGPACK, data)
        try:
            return await decode(JSON, data)
        except InvalidError as error:
            if data.lstrip().startswith(b"{"):
                raise
            hint = "for YAML or TOML, send Content-Type: application/yaml or application/toml"
            raise InvalidError(f"{error}; {hint}") from None

    async def _websocket(self, request: web.Request) -> web.StreamResponse:
        self.operations.refuse_while_draining()
        known = self.access.open or hdrs.AUTHORIZATION in request.headers
        grant = self._grant(request) if known else None
        websocket = web.WebSocketResponse(
            # aiohttp refuses a message that is as long as its limit.
            max_msg_size=self.operations.limits.message_bytes + 1,
            heartbeat=_PING_SECONDS,
            compress=False,
            # So that every byte that arrives is seen, and counted off.
            autoping=False,
        )
        if not websocket.can_prepare(request):
            raise InvalidError("this route is a websocket; connect with a websocket client")
        inlet = _inlet(request)
        if grant:
            inlet.trust()
        connection = Connection(
            websocket, inlet, request.remote, grant, self.access, self.operations
        )
        try:
            await websocket.prepare(request)
            self.connections.add(connection)
            await connection.run()
        except ConnectionError:
            inlet.transport.abort()
        finally:
            self.connections.discard(connection)
            # Until it is closed, its ping timer keeps it and all that it has buffered.
            if websocket.prepared and inlet.transport.is_closing():
                await websocket.close()
        return websocket if websocket.prepared else web.Response(status=400)

    async def _schema(self, request: web.Request) -> web.Response:
        return _respond(JSON, await asyncio.to_thread(_encoded_schema))

    async def _health(self, request: web.Request) -> web.Response:
        return _respond(JSON, b'{"status":"ok"}')

    async def _readiness(self, request: web.Request) -> web.Response:
        self.operations.refuse_while_draining()
        if trouble := self.ready():
            raise UnavailableError(trouble)
        return await self._health(request)

    async def _metrics(self, request: web.Request) -> web.StreamResponse:
        if self._grant(request).systems is not None:
            raise ForbiddenError("metrics name every system; use a token that is for all of them")
        return await make_aiohttp_handler(self.operations.metrics.registry)(request)
