"""Decides which systems this node searches, and follows what other nodes do to the rest."""

import asyncio
import logging
from collections.abc import Iterable
from contextlib import suppress

import orjson

from livealloc.errors import UnavailableError
from livealloc.service.cluster.membership import Membership
from livealloc.service.metrics import Metrics, SystemSample
from livealloc.service.planning.dependencies import Dependencies
from livealloc.service.planning.pool import Pool
from livealloc.service.planning.supervisor import SearchSupervisor
from livealloc.service.store import Store, leases
from livealloc.service.store.leases import Lease, SystemStatus
from livealloc.service.systems.registry import Registry
from livealloc.service.tasks import Tasks

_log = logging.getLogger(__name__)
_HANDOVER_SECONDS = 4
# Claims lock their rows until they commit, so a takeover goes in portions.
_CLAIMS_AT_ONCE = 100


class Coordinator:
    def __init__(
        self, store: Store, registry: Registry, pool: Pool, metrics: Metrics, lease_seconds: float
    ) -> None:
        self._store, self._registry = store, registry
        self._member = Membership(store, lease_seconds, self._request_reconcile, self._stop_all)
        self._loops, self._tasks = Tasks(), Tasks()
        self._dependencies = Dependencies(
            store, pool, metrics, self._tasks, self._member.leases_hold
        )
        self.searches: dict[str, SearchSupervisor] = {}
        self._created: set[str] = set()
        self._reconcile_due = False
        self._wake = asyncio.Event()
        # Systems being refreshed, and whether each must be read once more.
        self._refreshing: dict[str, bool] = {}

    async def start(self) -> None:
        await self._member.start()
        self._loops.spawn(self._member.run())
        # The node has joined, so from here on a failure of the store is one to ride out.
        with suppress(UnavailableError):
            await self._reconcile()
        self._loops.spawn(self._run())
        self._loops.spawn(self._listen())

    def consider(self, name: str) -> None:
        """A system has been created, and may be ours to search."""
        if self._member.should_search(name):
            self._created.add(name)
            self._wake.set()

    def preview(self, name: str, document: object) -> None:
        """A put is about to be checked. If its worker has nothing to do, let it read along."""
        if self._member.should_search(name):
            search = self.searches.get(name)
            present = search.placement.worker if search else None
            self._dependencies.pool.preview(orjson.dumps(document), present)

    def samples(self) -> list[SystemSample]:
        held = self.searches.values() if self._member.leases_hold() else ()
        return [search.meter.sample() for search in held]

    def _request_reconcile(self) -> None:
        self._reconcile_due = True
        self._wake.set()

    async def _run(self) -> None:
        """Claiming and reconciling take turns, so that neither acts on what is out of date."""
        while True:
            await self._wake.wait()
            self._wake.clear()
            created, self._created = self._created, set()
            reconcile_due, self._reconcile_due = self._reconcile_due, False
            try:
                await self._claim(created - self.searches.keys())
                if reconcile_due:
                    await self._reconcile()
            except UnavailableError:
                # A store that is down is reconciled with when it is back.
                if self._store.up:
                    self._request_reconcile()
            except Exception:
                _log.exception("internal error")

    async def _listen(self) -> None:
        async for hint in self._store.engine.hints():
            if hint.topic == "nodes":
                self._member.look_soon()
            elif self._registry.follows(hint.system):
                self._refresh_soon(hint.system)
            if hint.topic == "created":
                self.consider(hint.system)

    def _refresh_soon(self, name: str) -> None:
        if name not in self._refreshing:
            self._tasks.spawn(self._refresh(name))
        self._refreshing[name] = True

    async def _refresh(self, name: str) -> None:
        try:
            while self._refreshing[name]:
                self._refreshing[name] = False
                with suppress(UnavailableError):  # the next reconciliation makes up for it
                    await self._registry.refresh(name)
        finally:
            del self._refreshing[name]

    async def _reconcile(self) -> None:
        """Set right whatever a lost hint, or a change of nodes, has left wrong."""
        node = self._member.node
        statuses = await self._store.read(leases.survey)
        self._follow(statuses)
        leaving = []
        for name, search in list(self.searches.items()):
            status = statuses.get(name)
            if status is None or (status.node, status.fence) != (node, search.lease.fence):
                search.stop()
            elif not self._member.should_search(name):
                leaving.append(search)
        claimable, abandoned = [], {}
        for name, status in statuses.items():
            if name in self.searches or status.node not in (None, node):
                continue
            if self._member.should_search(name):
                claimable.append(name)
            elif status.node:
                abandoned[name] = status.fence
        await self._claim(claimable)
        await self._hand_over(leaving)
        if fences := abandoned | {search.lease.system: search.lease.fence for search in leaving}:
            await self._store.write(leases.release, fences)

    def _follow(self, statuses: dict[str, SystemStatus]) -> None:
        for name, system in self._registry.systems.items():
            status = statuses.get(name)
            if status is None or (
                system.watched
                and (status.stamp, status.serial) != (system.head.stamp, system.feed.serial)
            ):
                self._refresh_soon(name)

    async def _claim(self, names: Iterable[str]) -> None:
        wanted = list(names)
        for first in range(0, len(wanted), _CLAIMS_AT_ONCE):
            if not self._member.leases_hold():
                return
            term, portion = self._member.term, wanted[first : first + _CLAIMS_AT_ONCE]
            for lease in await self._store.write(leases.claim, self._member.node, portion):
                await self._take_up(lease, term)

    async def _take_up(self, lease: Lease, term: int) -> None:
        system = self._registry.systems.get(lease.system)
        if system is None or self._store.shared:
            system = await self._registry.refresh(lease.system)
        if system and system.head.born == lease.born and term == self._member.term:
            search = SearchSupervisor(system, lease, self._dependencies, self._forget)
            self.searches[lease.system] = search
            search.start(system.creation())

    def _forget(self, search: SearchSupervisor) -> None:
        self.searches.pop(search.lease.system, None)
        # Another node may have created it again while we still held its last life.
        if search.system.ended and self._store.shared:
            self.consider(search.lease.system)

    def _stop_all(self) -> None:
        for search in list(self.searches.values()):
            search.stop()

    async def _hand_over(self, searches: list[SearchSupervisor]) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_HANDOVER_SECONDS):
                await asyncio.gather(*(search.hand_over() for search in searches))
        for search in searches:
            search.stop()

    async def close(self) -> None:
        """Save every population, and free our systems for the other nodes at once."""
        await self._loops.cancel()
        await self._hand_over(list(self.searches.values()))
        with suppress(UnavailableError, TimeoutError):
            async with asyncio.timeout(1):
                await self._member.leave()
        await self._tasks.cancel()
