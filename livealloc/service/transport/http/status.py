"""What a node tells of itself: its probes, its metrics and its protocol's schema."""

import asyncio
from collections.abc import Callable
from functools import cache

from aiohttp import web
from prometheus_client.aiohttp import make_aiohttp_handler

from livealloc.errors import ForbiddenError, UnavailableError
from livealloc.service.api.draining import Draining
from livealloc.service.metrics import Metrics
from livealloc.service.transport.access import Access
from livealloc.service.transport.http.responses import respond
from livealloc.wire.codec import JSON
from livealloc.wire.schema import protocol_schema


async def health(request: web.Request) -> web.Response:
    return respond(JSON, b'{"status":"ok"}')


async def readiness(
    draining: Draining, trouble: Callable[[], str | None], request: web.Request
) -> web.Response:
    draining.refuse_if_started()
    if reason := trouble():
        raise UnavailableError(reason)
    return await health(request)


async def metrics(access: Access, source: Metrics, request: web.Request) -> web.StreamResponse:
    if access.grant_for_request(request).systems is not None:
        raise ForbiddenError("metrics name every system; use a token that is for all of them")
    return await make_aiohttp_handler(source.registry)(request)


@cache
def _encoded_schema() -> bytes:
    return JSON.encode(protocol_schema())


async def schema(request: web.Request) -> web.Response:
    return respond(JSON, await asyncio.to_thread(_encoded_schema))
