"""Who is on a websocket, and how little it gets until it has said."""

import asyncio
from contextlib import suppress

from livealloc.errors import UnauthorizedError
from livealloc.service.api.peer import Grant, Peer, WriteRateLimiter
from livealloc.service.api.results import Result, plain
from livealloc.service.transport.access import Access, log_unknown_token
from livealloc.service.transport.guard import FREE_BYTES, TOKEN_SECONDS, ConnectionGuard

# Answered before a token, so that nobody can pile up refusals or guess on.
_UNAUTHENTICATED_FRAMES = 32


class Authentication:
    def __init__(
        self, access: Access, guard: ConnectionGuard, address: str | None, write_rate: float
    ) -> None:
        self._access, self._guard, self.address = access, guard, address
        # It outlasts a change of token.
        self._write_limiter = WriteRateLimiter(write_rate)
        self.peer: Peer | None = None
        self._frames = 0

    def accept(self, grant: Grant) -> Peer:
        self._guard.mark_authenticated()
        self.peer = self.peer or Peer(grant, self.address, self._write_limiter)
        # Requests in progress hold the same peer, and so see the new rights too.
        self.peer.grant = grant
        return self.peer

    def require_peer(self) -> Peer:
        """Raises UnauthorizedError if a token is needed and none has been shown."""
        return self.peer or self.accept(self._access.grant(None))

    def authenticate(self, token: str | None) -> Result:
        """The `auth` method. Without a token, it tells the rights that are in force."""
        try:
            peer = self.require_peer() if token is None else self.accept(self._access.grant(token))
        except UnauthorizedError:
            if token:
                log_unknown_token(self.address)
            raise
        grant = peer.grant
        systems = None if grant.systems is None else sorted(grant.systems)
        return plain({"access": "write" if grant.may_write else "read", "systems": systems})

    def admits_frame(self) -> bool:
        """Count a frame that came before a token. After too many, no more is read."""
        if self._frames >= _UNAUTHENTICATED_FRAMES:
            self._guard.spend_quota(FREE_BYTES)
            return False
        self._frames += 1
        return True

    async def token_arrives(self) -> bool:
        """Whether a token comes within the time and the bytes that are allowed for it."""
        with suppress(TimeoutError):
            async with asyncio.timeout(TOKEN_SECONDS):
                await self._guard.quota_spent.wait()
            # The token may be among what has been read.
            await asyncio.sleep(0.1)
        return self.peer is not None
