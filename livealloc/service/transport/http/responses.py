"""Encodes a reply, and sends it no faster than its client reads."""

import asyncio
import gzip
import socket
from collections.abc import AsyncIterator
from contextlib import suppress

from aiohttp import hdrs, web

from livealloc.errors import LiveallocError, UnauthorizedError
from livealloc.service.transport.guard import FREE_BYTES, ConnectionGuard
from livealloc.service.transport.http.negotiation import NotAcceptableError, reply_codec
from livealloc.service.transport.http.preconditions import PreconditionFailedError
from livealloc.service.transport.outbound import UNBUFFERED_BYTES
from livealloc.wire.codec import JSON, Codec
from livealloc.wire.errors import HTTP_STATUS, error_object

_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
# Where HTTP has a more exact status than that of the error's kind.
_STATUSES: dict[type[LiveallocError], int] = {NotAcceptableError: 406, PreconditionFailedError: 412}


def respond(codec: Codec, body: bytes, status: int = 200) -> web.Response:
    return web.Response(body=body, status=status, content_type=codec.media_type, headers=_HEADERS)


def refusal(request: web.Request, error: LiveallocError) -> web.Response:
    try:
        codec = reply_codec(request)
    except NotAcceptableError:
        codec = JSON
    status = _STATUSES.get(type(error), HTTP_STATUS[error.kind])
    response = respond(codec, codec.encode(error_object(error)), status)
    if isinstance(error, UnauthorizedError):
        response.headers[hdrs.WWW_AUTHENTICATE] = "Bearer"
    elif response.status in (429, 503):
        response.headers[hdrs.RETRY_AFTER] = "1"
    return response


async def compress(response: web.Response) -> None:
    if isinstance(response.body, bytes) and hdrs.CONTENT_ENCODING not in response.headers:
        response.body = await asyncio.to_thread(gzip.compress, response.body, 5)
        response.headers[hdrs.CONTENT_ENCODING] = "gzip"


def send_gradually(
    request: web.Request, response: web.Response, guard: ConnectionGuard, send_seconds: float
) -> None:
    if isinstance(body := response.body, bytes) and len(body) > UNBUFFERED_BYTES:
        _cut_if_unread(request, send_seconds)
        guard.queue(len(body))
        response.body = _in_slices(body, guard)
        response.headers[hdrs.CONTENT_LENGTH] = str(len(body))


def _cut_if_unread(request: web.Request, seconds: float) -> None:
    """Have the kernel drop a client that takes none of a reply, which we would hold for ever."""
    connection, option = request.get_extra_info("socket"), getattr(socket, "TCP_USER_TIMEOUT", None)
    if connection and option:
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, option, min(round(seconds * 1000), 2**31 - 1))


async def _in_slices(body: bytes, guard: ConnectionGuard) -> AsyncIterator[bytes]:
    """Written whole, all that a client has not read would be copied to its connection's buffer."""
    for start in range(0, len(body), FREE_BYTES):
        yield body[start : start + FREE_BYTES]
    guard.queue(-len(body))
