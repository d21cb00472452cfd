"""Solves a proposed change beside a system's live search, and keeps nothing of it."""

import asyncio

from livealloc.errors import RateLimitedError, UnavailableError
from livealloc.model.effects import renames_in
from livealloc.service.api.allocations import DEFAULT_WAIT_SECONDS, wait_for_plan
from livealloc.service.api.draining import Draining
from livealloc.service.api.results import Result
from livealloc.service.limits import Limits
from livealloc.service.planning.messages import SolveWhatIf
from livealloc.service.planning.pool import Pool
from livealloc.service.planning.supervisor import SearchSupervisor
from livealloc.service.planning.whatif import run_whatif
from livealloc.service.store import Store, searches
from livealloc.service.systems.plan import Plan
from livealloc.service.systems.replay import rebuild
from livealloc.service.systems.system import System
from livealloc.service.writes.batch import changed_model
from livealloc.wire.codec import JSON
from livealloc.wire.requests import WhatIf


class WhatIfs:
    def __init__(self, store: Store, pool: Pool, limits: Limits, draining: Draining) -> None:
        self._store, self._pool, self._limits, self._draining = store, pool, limits, draining
        self._running = 0

    async def answer(self, system: System, request: WhatIf) -> Result:
        if self._running >= (most := self._limits.whatifs):
            raise RateLimitedError(f"{most} what-ifs are running already; try again")
        self._running += 1
        try:
            seconds = self._limits.search_seconds + DEFAULT_WAIT_SECONDS
            current = await wait_for_plan(system, system.head.revision, seconds, self._draining)
            solved = await self._solve(system, request, current)
        finally:
            self._running -= 1
        head = JSON.encode({"system": system.name, "stamp": current.stamp, "step": 1})
        return lambda codec: codec.from_json(JSON.merge(head, solved))

    async def _solve(self, system: System, request: WhatIf, current: Plan) -> bytes:
        """The allocation, in JSON, for the revision of `current` with the request's ops applied."""
        revision = current.revision
        command = SolveWhatIf(
            0, None, None, revision, None, [], {}, current.json.body, request.front == "plans"
        )
        model = system.current_model if system.head.revision == revision else None
        if model is not None:
            _, effect = await asyncio.to_thread(changed_model, model, request.ops, self._limits)
            search = system.search
            if isinstance(search, SearchSupervisor) and search.sent_revision == revision:
                live = search.placement
                if live.worker:
                    command = command._replace(
                        base=live.slot, effects=[effect], renames=renames_in([effect])
                    )
                    return await run_whatif(live.worker, command, live.modules)
        # The live population is on another node, or has moved on: the saved one is the next best.
        start = await self._store.read(searches.start, system.name, revision)
        if start is None:
            raise UnavailableError(f"{system.name} changed while it was being read; try again")
        _, snapshot, earlier = start.replay
        if model is None:
            model = await asyncio.to_thread(rebuild, None, snapshot, earlier)
            _, effect = await asyncio.to_thread(changed_model, model, request.ops, self._limits)
        renames = renames_in([*start.effects_since_state, effect])
        command = command._replace(
            state=start.state, model=snapshot, effects=[*earlier, effect], renames=renames
        )
        modules = len(model.modules)
        return await run_whatif(self._pool.place(modules), command, modules)
