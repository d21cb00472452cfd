"""What a client can ask for. The websocket and HTTP are both thin skins over this."""

import asyncio
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import orjson

from livealloc.errors import LiveallocError, NotFoundError, RateLimitedError, UnavailableError
from livealloc.service.api.records import record
from livealloc.service.api.whatif import solve_whatif
from livealloc.service.limits import Limits
from livealloc.service.metrics import Metrics
from livealloc.service.planning.pool import Pool
from livealloc.service.planning.supervisor import Search
from livealloc.service.store import Store, log, searches
from livealloc.service.systems.feed import Plan
from livealloc.service.systems.registry import Registry
from livealloc.service.systems.replay import rebuild_document
from livealloc.service.systems.system import System, no_such_system
from livealloc.service.transport.access import Grant
from livealloc.service.transport.guard import LARGE_BYTES
from livealloc.service.writes.writer import Caller, Writer
from livealloc.wire import requests
from livealloc.wire.codec import JSON, Codec
from livealloc.wire.errors import HistoryGoneError, SearchFailedError

_log = logging.getLogger(__name__)
_DEFAULT_WAIT_SECONDS = 30

# A result, to be encoded when there is room to send it.
Result = Callable[[Codec], bytes]


def plain(value: Any) -> Result:
    return lambda codec: codec.encode(value)


async def decode(codec: Codec, data: bytes) -> Any:
    """A large message is decoded on a thread, so that other clients are served meanwhile."""
    if len(data) <= LARGE_BYTES:
        return codec.decode_strictly(data)
    return await asyncio.to_thread(codec.decode_strictly, data)


def as_refusal(error: Exception) -> LiveallocError:
    """What to tell the client. A fault of ours is logged, and its details stay in the log."""
    if isinstance(error, LiveallocError):
        return error
    _log.error("internal error", exc_info=error)
    return UnavailableError("internal error; the server's log has more")


def compacted(name: str, oldest: int) -> HistoryGoneError:
    return HistoryGoneError(f"the kept history of {name} starts at revision {oldest}")


def recreated(name: str, born: int) -> HistoryGoneError:
    message = f"{name} was deleted since, and created again at revision {born}"
    return HistoryGoneError(message, "deleted")


class WriteAllowance:
    """A token bucket for one connection, which holds a second's worth."""

    def __init__(self, rate: float) -> None:
        self._rate, self._left, self._at = rate, max(rate, 1), time.monotonic()

    def spend(self) -> None:
        now = time.monotonic()
        self._left = min(self._left + (now - self._at) * self._rate, max(self._rate, 1))
        self._at = now
        if self._left < 1:
            raise RateLimitedError(
                f"a connection may write {self._rate:,g} times a second; slow down"
            )
        self._left -= 1


@dataclass(slots=True)
class Peer:
    grant: Grant
    address: str | None
    allowance: WriteAllowance


@dataclass
class Operations:
    store: Store
    registry: Registry
    writer: Writer
    pool: Pool
    limits: Limits
    metrics: Metrics
    draining: bool = False
    _whatifs: int = 0

    def refuse_while_draining(self) -> None:
        if self.draining:
            raise UnavailableError("the server is shutting down; try again")

    def drain(self) -> None:
        """Take no more requests, and end those that wait for a plan."""
        self.draining = True
        for system in self.registry.systems.values():
            system.feed.listeners.notify()

    def write(self, request: requests.Write | requests.Delete, peer: Peer) -> asyncio.Future[int]:
        """Takes its place in the system's order before it returns."""
        self.refuse_while_draining()
        peer.grant.require(request.system, write=True)
        peer.allowance.spend()
        return self.writer.submit(request, Caller(peer.grant.name, peer.address))

    async def read(self, request: requests.Params, peer: Peer) -> Result:
        self.refuse_while_draining()
        if not isinstance(request, requests.OnSystem):
            return await self._list(peer.grant)
        peer.grant.require(request.system)
        system = await self.registry.find(request.system)
        match request:
            case requests.Get():
                return await self._get(system, request.revision)
            case requests.History():
                return await self._history(system, request)
            case requests.GetAllocation():
                return await self._allocation(system, request)
            case requests.WhatIf():
                return await self._whatif(system, request)
        raise TypeError(request)

    async def _list(self, grant: Grant) -> Result:
        listed = await self.store.read(searches.listing)
        return plain({"systems": [self._summary(s) for s in listed if grant.covers(s.system)]})

    def _summary(self, listed: searches.Listed) -> dict[str, Any]:
        summary: dict[str, Any] = {"system": listed.system, "revision": listed.revision}
        error = listed.failure and JSON.decode(listed.failure)["message"]
        system, plan = self.registry.systems.get(listed.system), None
        # The node that searches a system is ahead of the store.
        if system and system.search and system.head.born == listed.born:
            summary["revision"] = max(listed.revision, system.head.revision)
            plan, error = system.feed.latest, system.feed.failure and system.feed.failure.message
        if plan:
            summary |= {"planned": plan.revision, **plan.summary}
        elif listed.summary:
            summary |= {"planned": listed.planned, **JSON.decode(listed.summary)}
        return summary | ({"error": error} if error else {})

    async def _get(self, system: System, revision: int | None) -> Result:
        head, model = system.head, system.current_model
        revision = head.revision if revision is None else revision
        if revision == head.revision and model:
            stamp, document = head.stamp, model.document
        elif not 0 < revision <= head.revision:
            raise NotFoundError(
                f"{system.name} has no revision {revision}; it is at {head.revision}"
            )
        elif revision < head.born:
            raise recreated(system.name, head.born)
        elif replay := await self.store.read(log.replay, system.name, revision):
            stamp = replay.stamp
            document = await asyncio.to_thread(rebuild_document, replay.snapshot, replay.ops)
        else:
            raise compacted(system.name, (await self.registry.find(system.name)).head.oldest)
        return plain(
            {"revision": revision, "stamp": stamp, "pushed": head.pushed, "model": document}
        )

    async def _history(self, system: System, request: requests.History) -> Result:
        if isinstance(system.search, Search):
            await system.search.recorder.flush()
        name, after = system.name, request.after
        head, entries = await self.store.read(
            log.page, name, after, request.limit or 1000, models=False
        )
        if head.stamp is None:
            raise no_such_system(name)
        if after and after < head.born - 1:
            raise recreated(name, head.born)
        if after is not None and max(after + 1, head.born) < head.oldest:
            raise compacted(name, head.oldest)
        changes = [orjson.Fragment(record(entry, pushed=False)) for entry in entries]
        page = orjson.dumps({"changes": changes, "revision": head.revision, "oldest": head.oldest})
        return lambda codec: codec.from_json(page)

    async def _allocation(self, system: System, request: requests.GetAllocation) -> Result:
        seconds = _DEFAULT_WAIT_SECONDS if request.timeout is None else request.timeout
        front_plans = request.front == "plans"
        plan = await self._wait_for_plan(system, request.revision, seconds, whole=front_plans)
        return partial(plan.fields, front_plans=front_plans)

    async def _wait_for_plan(
        self, system: System, revision: int | None, seconds: float, *, whole: bool = False
    ) -> Plan:
        """A final plan at or past `revision`; without one, the latest that will do."""
        feed = system.feed
        try:
            async with asyncio.timeout(seconds):
                while not system.ended:
                    plan = feed.latest if revision is None else feed.final
                    if plan and whole and not plan.whole:
                        plan = feed.final
                    if plan and plan.revision >= (revision or 0):
                        return plan
                    failure = feed.failure
                    if failure and failure.revision >= max(revision or 0, system.head.revision):
                        raise SearchFailedError(failure.message)
                    self.refuse_while_draining()
                    await feed.changed()
        except TimeoutError:
            wanted = "plan" if revision is None else f"final plan for revision {revision}"
            raise UnavailableError(
                f"{system.name} has no {wanted} after {seconds:g} s; "
                f"it is at revision {system.head.revision}"
            ) from None
        raise system.ended.with_traceback(None)

    async def _whatif(self, system: System, request: requests.WhatIf) -> Result:
        if self._whatifs >= self.limits.whatifs:
            raise RateLimitedError(f"{self.limits.whatifs} what-ifs are running already; try again")
        self._whatifs += 1
        try:
            seconds = self.limits.search_seconds + _DEFAULT_WAIT_SECONDS
            current = await self._wait_for_plan(system, system.head.revision, seconds)
            solved = await solve_whatif(
                request, system, current, self.store, self.pool, self.limits
            )
        finally:
            self._whatifs -= 1
        head = JSON.encode({"system": system.name, "stamp": current.stamp, "step": 1})
        return lambda codec: codec.from_json(JSON.merge(head, solved))
