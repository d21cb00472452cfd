"""Solves a proposed change beside a system's live search, and keeps nothing of it."""

import asyncio

import orjson

from livealloc.errors import UnavailableError
from livealloc.service.limits import Limits
from livealloc.service.planning.handle import Worker
from livealloc.service.planning.messages import Failed, Report, Tried, Try
from livealloc.service.planning.pool import Pool
from livealloc.service.planning.supervisor import Search
from livealloc.service.store import Store, searches
from livealloc.service.systems.feed import Plan
from livealloc.service.systems.replay import rebuild, renames_in
from livealloc.service.systems.system import System
from livealloc.service.writes.batch import changed_model
from livealloc.wire.errors import SearchFailedError
from livealloc.wire.requests import WhatIf


class _Trial:
    def __init__(self, modules: int) -> None:
        self.modules = modules
        self._outcome: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()

    def receive(self, report: Report) -> None:
        if isinstance(report, Failed):
            self.lose(f"it raised {report.reason}")
        elif isinstance(report, Tried) and not self._outcome.done():
            self._outcome.set_result(report.allocation)

    def crowd(self) -> None:
        """A what-if ends too soon to be worth moving."""

    def lose(self, blame: str | None) -> None:
        if not self._outcome.done():
            self._outcome.set_exception(
                SearchFailedError(f"the what-if failed: {blame}")
                if blame
                else UnavailableError("the what-if's worker was replaced; try again")
            )

    async def run(self, worker: Worker, order: Try) -> bytes:
        slot = worker.admit(self)
        try:
            worker.send(order._replace(slot=slot))
            return await self._outcome
        finally:
            worker.dismiss(slot)


async def solve_whatif(
    request: WhatIf, system: System, current: Plan, store: Store, pool: Pool, limits: Limits
) -> bytes:
    """The allocation, in JSON, for the revision of `current` with the request's ops applied."""
    revision, ops = current.revision, orjson.dumps(request.ops)
    order = Try(
        0, None, None, revision, None, [ops], {}, current.json.body, request.front == "plans"
    )
    model = system.current_model if system.head.revision == revision else None
    if model is not None:
        await asyncio.to_thread(changed_model, model, request.ops, limits)
        search = system.search
        if isinstance(search, Search) and search.worker and search.sent == revision:
            order = order._replace(base=search.slot, renames=renames_in([ops]))
            return await _Trial(search.modules).run(search.worker, order)
    # The live population is on another node, or has moved on: the saved one is the next best.
    start = await store.read(searches.start, system.name, revision)
    if start is None:
        raise UnavailableError(f"{system.name} changed while it was being read; try again")
    _, snapshot, earlier = start.replay
    if model is None:
        model = await asyncio.to_thread(rebuild, None, snapshot, earlier)
        await asyncio.to_thread(changed_model, model, request.ops, limits)
    renames = renames_in([*start.ops_since_state, ops])
    order = order._replace(state=start.state, model=snapshot, ops=[*earlier, ops], renames=renames)
    return await _Trial(len(model.modules)).run(pool.place(len(model.modules)), order)
