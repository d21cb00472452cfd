"""Solves a proposed change beside a system's live search, and keeps nothing of it."""

import asyncio
from contextlib import suppress

from livealloc.errors import RateLimitedError, UnavailableError
from livealloc.model.effects import renames_in
from livealloc.service.api.allocations import DEFAULT_WAIT_SECONDS, wait_for_plan
from livealloc.service.api.draining import Draining
from livealloc.service.api.results import Result
from livealloc.service.fairness import Client, gives_way
from livealloc.service.limits import Limits
from livealloc.service.planning.messages import SolveWhatIf
from livealloc.service.planning.pool import Pool
from livealloc.service.planning.supervisor import SearchSupervisor
from livealloc.service.planning.whatif import WorkerGoneError, run_whatif
from livealloc.service.store import Store, searches
from livealloc.service.systems.plan import Plan, View
from livealloc.service.systems.system import System
from livealloc.wire.codec import JSON

# A worker forks between steps. One that has not by now is in a slow step of a later revision.
_FORK_SECONDS = 0.3


class WhatIfs:
    def __init__(self, store: Store, pool: Pool, limits: Limits, draining: Draining) -> None:
        self._store, self._pool, self._limits, self._draining = store, pool, limits, draining
        # Each one is stopped by bringing its deadline forward.
        self._running: dict[asyncio.Timeout, Client] = {}

    async def answer(self, system: System, ops: bytes, client: Client, view: View) -> Result:
        self._make_room(client)
        try:
            async with asyncio.timeout(None) as deadline:
                self._running[deadline] = client
                seconds = self._limits.search_seconds + DEFAULT_WAIT_SECONDS
                current = await wait_for_plan(system, system.head.revision, seconds, self._draining)
                solved = await self._solve(system, ops, client, current, view)
        except TimeoutError:
            raise RateLimitedError(
                "this what-if was stopped to make room for a client that has fewer running; "
                "send fewer at once"
            ) from None
        finally:
            self._running.pop(deadline, None)
        head = JSON.encode({"system": system.name, "stamp": current.stamp, "step": 1})
        return lambda codec: codec.from_json(JSON.merge(head, solved))

    def _make_room(self, client: Client) -> None:
        if len(self._running) >= (most := self._limits.whatifs):
            if (loser := gives_way(self._running, client)) is None:
                raise RateLimitedError(f"{most} what-ifs are running already; try again")
            del self._running[loser]
            loser.reschedule(0)

    async def _solve(
        self, system: System, ops: bytes, client: Client, current: Plan, view: View
    ) -> bytes:
        """The allocation, in JSON, for the revision of `current` with the ops applied."""
        revision, search = current.revision, system.search
        command = SolveWhatIf(revision, ops, self._limits.model, current.json.body, view)
        if isinstance(search, SearchSupervisor) and search.sent_revision == revision:
            live = search.placement
            if live.worker and live.loaded:
                with suppress(WorkerGoneError):
                    worker = self._pool.fork_for_whatif(live.worker, client)
                    return await run_whatif(worker, command._replace(base=live.slot), _FORK_SECONDS)
        # The live population is on another node, or has moved on: the saved one is the next best.
        newer = search.recorder.unsaved_population if isinstance(search, SearchSupervisor) else None
        start = await self._store.read(searches.start, system.name, revision, newer)
        if start is None:
            raise UnavailableError(f"{system.name} changed while it was being read; try again")
        _, snapshot, earlier = start.replay
        renames = renames_in(start.effects_since_state)
        command = command._replace(
            state=start.state, model=snapshot, earlier=earlier, renames=renames
        )
        return await run_whatif(self._pool.fork_for_whatif(None, client), command, None)
