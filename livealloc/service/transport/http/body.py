"""Receives a request's body within the limits, and parses it by its Content-Type."""

import asyncio
from functools import partial
from typing import Any, Literal

from aiohttp import hdrs, web

from livealloc.errors import InvalidError, TooLargeError, UnavailableError
from livealloc.model import parse_document
from livealloc.service.limits import Limits
from livealloc.service.transport.decoding import decode
from livealloc.service.transport.guard import guard_of
from livealloc.wire.codec import JSON, MSGPACK

_BODY_SECONDS = 120
_SYNTAXES: tuple[Literal["yaml", "toml"], ...] = ("yaml", "toml")


def _expire(deadline: asyncio.Timeout) -> None:
    if not deadline.expired():
        deadline.reschedule(0)


async def receive_body(request: web.Request, most_bytes: int) -> bytes:
    if request.headers.get(hdrs.CONTENT_ENCODING, "identity") != "identity":
        raise InvalidError("send the body uncompressed")
    guard = guard_of(request)
    # Not `request.read`, which keeps the body for as long as the connection is idle.
    chunks: list[bytes] = []
    size = 0
    try:
        async with asyncio.timeout(_BODY_SECONDS) as deadline:
            guard.on_shed = partial(_expire, deadline)
            while max(size, request.content_length or 0) <= most_bytes:
                if not (chunk := await request.content.readany()):
                    return b"".join(chunks)
                chunks.append(chunk)
                size += len(chunk)
    except (TimeoutError, ConnectionError, web.RequestPayloadError):
        if guard.discarding:
            raise UnavailableError("too many bytes are arriving; try again") from None
        raise InvalidError("the body did not arrive whole") from None
    finally:
        guard.on_shed = guard.transport.abort
        chunks.clear()
    raise TooLargeError(f"the body is over the limit of {most_bytes:,} bytes")


async def parse_body(data: bytes, content_type: str, limits: Limits) -> Any:
    for syntax in _SYNTAXES:
        if content_type.endswith(syntax):
            if len(data) > limits.text_bytes:
                raise TooLargeError(
                    f"a {syntax.upper()} body is limited to {limits.text_bytes:,} bytes; "
                    "send JSON, as `livealloc push` does"
                )
            return await asyncio.to_thread(parse_document, data, syntax, limits=limits.model)
    if content_type.endswith("msgpack"):
        return await decode(MSGPACK, data)
    try:
        return await decode(JSON, data)
    except InvalidError as error:
        if data.lstrip().startswith(b"{"):
            raise
        hint = "for YAML or TOML, send Content-Type: application/yaml or application/toml"
        raise InvalidError(f"{error}; {hint}") from None
