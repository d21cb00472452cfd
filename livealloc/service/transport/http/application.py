"""The table of routes."""

from collections.abc import Callable
from functools import partial

from aiohttp import web
from aiohttp.typedefs import Handler

from livealloc.service.api.operations import Operations
from livealloc.service.transport.access import Access
from livealloc.service.transport.http import middleware, status
from livealloc.service.transport.http.rest import RestEndpoint
from livealloc.wire import requests

# aiohttp's own pattern for a name refuses braces.
_SYSTEM = "/v1/systems/{system:[^/]+}"
OPERATIONS: tuple[tuple[str, str, type[requests.Params]], ...] = (
    ("GET", "/v1/systems", requests.ListSystems),
    ("PUT", _SYSTEM, requests.Put),
    ("GET", _SYSTEM, requests.Get),
    ("DELETE", _SYSTEM, requests.Delete),
    ("POST", f"{_SYSTEM}/changes", requests.Change),
    ("GET", f"{_SYSTEM}/changes", requests.History),
    ("GET", f"{_SYSTEM}/measurements", requests.Measurements),
    ("GET", f"{_SYSTEM}/allocation", requests.GetAllocation),
    ("POST", f"{_SYSTEM}/whatif", requests.WhatIf),
)


def build_application(
    operations: Operations, access: Access, websocket: Handler, trouble: Callable[[], str | None]
) -> web.Application:
    """`trouble` says why the node is not ready, if it is not."""
    app = web.Application(
        middlewares=[
            middleware.finish_request(operations.limits.send_seconds),
            middleware.answer_errors,
            middleware.check_browser(access, exempt=("/healthz", "/readyz")),
            middleware.negotiate,
        ]
    )
    rest = RestEndpoint(operations, access)
    for method, path, shape in OPERATIONS:
        # This way a GET brings its HEAD with it.
        app.add_routes([web.route(method, path, partial(rest.handle, shape))])
    app.router.add_get("/v1/ws", websocket)
    app.router.add_get("/v1/schema", status.schema)
    app.router.add_get("/healthz", status.health)
    app.router.add_get("/readyz", partial(status.readiness, operations.draining, trouble))
    app.router.add_get("/metrics", partial(status.metrics, access, operations.metrics))
    return app
