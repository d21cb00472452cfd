"""A link that is opened again whenever it is lost, and requests that outlast the loss."""

import asyncio
import logging
import random
from collections.abc import Iterator

import aiohttp

from livealloc.client._endpoint import Endpoint, new_session
from livealloc.client._link import Inbox, Link, Message, Request
from livealloc.errors import RateLimitedError, UnavailableError
from livealloc.wire.codec import Codec
from livealloc.wire.errors import SearchFailedError

log = logging.getLogger("livealloc.client")

_FIRST_DELAY, _LONGEST_DELAY = 0.05, 5.0
# Lets the server's own refusal, which says more, arrive before we give up on it.
_GRACE_SECONDS = 1.0
# For one attempt to connect, from looking up the name to the reply to `auth`.
_OPEN_SECONDS = 10


def backoff() -> Iterator[float]:
    """Doubling delays, jittered so that a restarted server's clients do not return as one."""
    delay = _FIRST_DELAY
    while True:
        yield delay * random.uniform(0.5, 1)
        delay = min(2 * delay, _LONGEST_DELAY)


class Channel:
    def __init__(self, endpoint: Endpoint, codec: Codec, timeout: float) -> None:
        self.endpoint, self.codec, self.timeout = endpoint, codec, timeout
        self.closed = False
        self._session: aiohttp.ClientSession | None = None
        self._link: Link | None = None
        self._connecting = asyncio.Lock()

    async def link(self) -> Link:
        """The open link, after one attempt to connect if there is none."""
        async with self._connecting:
            if self._link is not None and not self._link.alive:
                lost, self._link = self._link, None
                await lost.close()
            if self.closed:
                raise UnavailableError("the client is closed")
            if self._link is None:
                self._session = self._session or new_session()
                seconds = min(self.timeout + _GRACE_SECONDS, _OPEN_SECONDS)
                try:
                    async with asyncio.timeout(seconds):
                        self._link = await self._open(self._session)
                except TimeoutError:
                    silence = TimeoutError(f"no answer in {seconds:g} s")
                    raise self.endpoint.unreachable(silence) from None
            return self._link

    async def _open(self, session: aiohttp.ClientSession) -> Link:
        link = Link(await self.endpoint.open(session), self.codec)
        try:
            # A server that wants a token hangs up on a stranger's large message, saying nothing.
            # And a proxy may have put its own Authorization header in place of ours.
            await link.call(Request(self.codec, "auth", {"token": self.endpoint.token}))
        except BaseException:
            await link.close()
            raise
        return link

    async def subscribe(self, link: Link, params: Message, inbox: Inbox) -> Message:
        """A link that leaves this unanswered is given up, so that the next try has a new one."""
        try:
            async with asyncio.timeout(self.timeout + _GRACE_SECONDS):
                return await link.call(Request(self.codec, "subscribe", params), inbox)
        except TimeoutError:
            link.lose()
            raise self._no_answer(self.timeout) from None

    def _no_answer(self, seconds: float) -> UnavailableError:
        return UnavailableError(f"{self.endpoint.url} gave no answer in {seconds:g} s")

    async def call(self, request: Request, seconds: float, *, repeatable: bool = True) -> Message:
        """Try for up to `seconds`. Unless `repeatable`, send again only what was refused."""
        loop = asyncio.get_running_loop()
        deadline, delays, told = loop.time() + seconds, backoff(), False
        doubt: UnavailableError | None = None
        while True:
            sent = False
            try:
                async with asyncio.timeout_at(deadline + _GRACE_SECONDS):
                    link = await self.link()
                    sent = True
                    return await link.call(request)
            except TimeoutError:
                raise self._no_answer(seconds) from None
            except SearchFailedError:
                raise
            except (UnavailableError, RateLimitedError) as error:
                if sent and isinstance(error, UnavailableError):
                    doubt = error
                if self.closed or loop.time() >= deadline or (doubt and not repeatable):
                    # `rate_limited` promises that nothing was written; an earlier try may have.
                    raise (
                        doubt if doubt and isinstance(error, RateLimitedError) else error
                    ) from None
                if not told and isinstance(error, UnavailableError):
                    log.warning("%s; trying again", error)
                    told = True
            await asyncio.sleep(min(next(delays), deadline - loop.time()))

    async def close(self) -> None:
        self.closed = True
        async with self._connecting:
            link, self._link = self._link, None
            try:
                if link is not None:
                    await link.close()
            finally:
                if self._session is not None:
                    await self._session.close()
