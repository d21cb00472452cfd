"""Stores what a search produces, behind the pushes and never in their way."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict

from livealloc.errors import UnavailableError
from livealloc.service.measurements import MEASURED
from livealloc.service.store import Store, searches
from livealloc.service.store.leases import Lease
from livealloc.service.store.searches import StoredPopulation
from livealloc.service.systems.feed import Feed
from livealloc.service.systems.plan import Plan
from livealloc.service.tasks import Tasks
from livealloc.wire.codec import JSON

# One node alone needs stored plans only after a restart, so it gathers them for a while.
_GATHER_SECONDS = 0.2
# Other nodes get their plans from the store: the first at once, the next after this.
_RELAY_GAP_SECONDS = 0.02
_RETRY_SECONDS = 1.0
_RESULT_FIELDS = (
    "status",
    "reliability",
    "unreliability",
    "uses",
    "failure_rate",
    "rate_unit",
    "mission",
    "lifetime_targets",
    "program_targets",
    # Last, so that it can be split off without decoding.
    MEASURED,
)


class Recorder:
    def __init__(
        self, store: Store, lease: Lease, feed: Feed, tasks: Tasks, on_fenced: Callable[[], None]
    ) -> None:
        self._store, self._lease, self._feed = store, lease, feed
        self._tasks, self._on_fenced = tasks, on_fenced
        self._final: Plan | None = None
        self._improved: Plan | None = None
        self._results: dict[int, bytes] = {}
        self._population: StoredPopulation | None = None
        self._dirty = self._running = self._stopped = False
        self._flushing = asyncio.Lock()

    def plan(self, plan: Plan) -> None:
        if plan.final:
            self._final, self._improved = plan, None
            result = {name: plan.summary[name] for name in _RESULT_FIELDS if name in plan.summary}
            self._results[plan.revision] = JSON.encode(result)
        elif self._store.shared:
            self._improved = plan
        else:
            return
        self.touch()

    def population(self, population: StoredPopulation) -> None:
        self._population = population
        self.touch()

    @property
    def unsaved_population(self) -> StoredPopulation | None:
        return self._population

    def touch(self) -> None:
        self._dirty = True
        if not self._running:
            self._running = True
            self._tasks.spawn(self._run())

    def stop(self) -> None:
        self._stopped = True

    async def _run(self) -> None:
        try:
            while self._dirty and not self._stopped:
                if not self._store.shared:
                    await asyncio.sleep(_GATHER_SECONDS)
                await self.flush()
                if not self._store.up:
                    await asyncio.sleep(_RETRY_SECONDS)
                elif self._store.shared and not self._final:
                    await asyncio.sleep(_RELAY_GAP_SECONDS)
        finally:
            self._running = False

    async def flush(self) -> None:
        """Store what is waiting. If the store is away, it stays for the next try."""
        async with self._flushing:
            if self._dirty and not self._stopped:
                with suppress(UnavailableError):
                    await self._publish()

    async def _publish(self) -> None:
        final, improved, population = self._final, self._improved, self._population
        results, failure = dict(self._results), self._feed.failure
        serial = await self._store.write(
            searches.publish,
            self._lease,
            [plan.stored() for plan in (final, improved) if plan],
            results,
            population,
            JSON.encode(asdict(failure)) if failure else None,
        )
        if serial is None:
            self._on_fenced()
            return
        self._feed.serial = serial
        if final:
            final.in_store = True
        if self._final is final:
            self._final = None
        if self._improved is improved:
            self._improved = None
        if self._population is population:
            self._population = None
        for revision in results:
            del self._results[revision]
        waiting = self._final or self._improved or self._population
        self._dirty = bool(waiting) or failure != self._feed.failure
