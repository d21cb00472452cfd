"""What happens around every route, outermost first."""

from collections.abc import Collection

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler, Middleware

from livealloc.errors import InvalidError, NotFoundError
from livealloc.service.api.results import as_refusal
from livealloc.service.transport.access import Access
from livealloc.service.transport.guard import guard_of
from livealloc.service.transport.http.negotiation import require_acceptable, wants_gzip
from livealloc.service.transport.http.preconditions import not_modified
from livealloc.service.transport.http.responses import compress, refusal, send_gradually


def finish_request(send_seconds: float) -> Middleware:
    """Keeps a connection open only after an authenticated request that was read to its end."""

    @web.middleware
    async def middleware(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.transport is None:
            raise web.HTTPServiceUnavailable
        guard = guard_of(request)
        response = await handler(request)
        if isinstance(response, web.WebSocketResponse):
            return response
        if not guard.authenticated or guard.discarding or not request.content.is_eof():
            guard.discard_input()
            response.force_close()
        if isinstance(response, web.Response) and request.method != "HEAD":
            send_gradually(request, response, guard, send_seconds)
        guard.end_request()
        return response

    return middleware


@web.middleware
async def answer_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except web.HTTPNotFound:
        return refusal(request, NotFoundError("there is no such route"))
    except web.HTTPMethodNotAllowed as error:
        allowed = ", ".join(sorted(error.allowed_methods))
        response = refusal(request, InvalidError(f"this route takes {allowed}"))
        response.set_status(405)
        response.headers[hdrs.ALLOW] = allowed
        return response
    except web.HTTPException:
        raise
    except Exception as error:
        return refusal(request, as_refusal(error))


@web.middleware
async def negotiate(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Holds every route to the request's `Accept`, `Accept-Encoding` and `If-None-Match`."""
    upgrade = request.headers.get(hdrs.UPGRADE, "").lower()
    if request.match_info.http_exception or upgrade == "websocket":
        return await handler(request)
    # Before the route, so that a write is not made and then refused.
    only_gzip = wants_gzip(request, worthwhile=False)
    response = await handler(request)
    if not isinstance(response, web.Response) or response.status != 200:
        return response
    if request.method in ("GET", "HEAD"):
        require_acceptable(request, response.content_type)
        if (unchanged := not_modified(request, response)) is not None:
            return unchanged
    if only_gzip:
        # It counts as unread from now, or any number could be let through meanwhile.
        guard, size = guard_of(request), response.content_length or 0
        guard.queue(size)
        await compress(response)
        guard.queue(-size)
    return response


def check_browser(access: Access, exempt: Collection[str]) -> Middleware:
    """`exempt` is for the probes, which tell nothing, and must get through whoever sends them."""

    @web.middleware
    async def middleware(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path not in exempt:
            host = request.headers.get(hdrs.HOST, "localhost")
            access.check_browser(host, request.headers.get(hdrs.ORIGIN))
        return await handler(request)

    return middleware
