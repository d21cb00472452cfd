"""Upgrades an HTTP request to a websocket, and knows those that are open."""

import asyncio

from aiohttp import WSCloseCode, web

from livealloc.errors import InvalidError
from livealloc.service.api.operations import Operations
from livealloc.service.transport.access import Access, offered_token
from livealloc.service.transport.guard import guard_of
from livealloc.service.transport.websocket.authentication import Authentication
from livealloc.service.transport.websocket.connection import Connection

_PING_SECONDS = 30


class WebSocketEndpoint:
    def __init__(self, operations: Operations, access: Access) -> None:
        self._operations, self._access = operations, access
        self._connections: set[Connection] = set()
        operations.metrics.connections.set_function(lambda: len(self._connections))

    async def handle(self, request: web.Request) -> web.StreamResponse:
        limits = self._operations.limits
        self._operations.draining.refuse_if_started()
        known = self._access.open or offered_token(request) is not None
        grant = self._access.grant_for_request(request) if known else None
        socket = web.WebSocketResponse(
            # aiohttp refuses a message that is as long as its limit.
            max_msg_size=limits.message_bytes + 1,
            heartbeat=_PING_SECONDS,
            compress=False,
            # So that every byte that arrives is seen, and counted off.
            autoping=False,
        )
        if not socket.can_prepare(request):
            raise InvalidError("this route is a websocket; connect with a websocket client")
        guard = guard_of(request)
        authentication = Authentication(self._access, guard, request.remote, limits.write_rate)
        if grant:
            authentication.accept(grant)
        connection = Connection(socket, guard, authentication, self._operations)
        try:
            await socket.prepare(request)
            self._connections.add(connection)
            await connection.run()
        except ConnectionError:
            guard.transport.abort()
        finally:
            self._connections.discard(connection)
            # Until it is closed, its ping timer keeps it and all that it has buffered.
            if socket.prepared and guard.transport.is_closing():
                await socket.close()
        return socket if socket.prepared else web.Response(status=400)

    async def close_all(self, code: WSCloseCode, reason: str) -> None:
        closing = (c.close(code, reason) for c in self._connections)
        await asyncio.gather(*closing, return_exceptions=True)
