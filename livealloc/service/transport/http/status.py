"""What a node tells of itself: its probes, its metrics and its protocol's schema."""

import asyncio
from collections.abc import Callable
from functools import cache

from aiohttp import hdrs, web
from prometheus_client.aiohttp import make_aiohttp_handler

from livealloc.errors import ForbiddenError, UnavailableError
from livealloc.service.api.draining import Draining
from livealloc.service.metrics import Metrics
from livealloc.service.transport.access import Access
from livealloc.service.transport.http.negotiation import preferences, wants_gzip
from livealloc.service.transport.http.responses import compress, respond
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
    # The library takes the first format that it knows, and neither it nor aiohttp reads weights.
    wanted = ",".join(one.text for one in preferences(request, hdrs.ACCEPT) if one.weight)
    handler = make_aiohttp_handler(source.registry, disable_compression=True)
    response = await handler(request.clone(headers={hdrs.ACCEPT: wanted}))
    if isinstance(response, web.Response) and wants_gzip(request, worthwhile=True):
        await compress(response)
    return response


@cache
def _encoded_schema() -> bytes:
    return JSON.encode(protocol_schema())


async def schema(request: web.Request) -> web.Response:
    return respond(JSON, await asyncio.to_thread(_encoded_schema))
