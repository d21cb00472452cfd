"""Checks a request against its peer's rights, and hands it to the part that answers it."""

import asyncio
from collections.abc import Callable

import orjson

from livealloc.service.api.allocations import get_allocation
from livealloc.service.api.draining import Draining
from livealloc.service.api.peer import Peer
from livealloc.service.api.queries import Queries
from livealloc.service.api.results import Result
from livealloc.service.api.whatif import WhatIfs
from livealloc.service.limits import Limits
from livealloc.service.metrics import Metrics
from livealloc.service.planning.pool import Pool
from livealloc.service.store import Store
from livealloc.service.systems.plan import View
from livealloc.service.systems.registry import Registry
from livealloc.service.writes.audit import Caller
from livealloc.service.writes.writer import Writer
from livealloc.wire import requests


class Operations:
    def __init__(
        self,
        store: Store,
        registry: Registry,
        writer: Writer,
        pool: Pool,
        limits: Limits,
        metrics: Metrics,
    ) -> None:
        self.store, self.registry, self.writer = store, registry, writer
        self.limits, self.metrics = limits, metrics
        self.draining = Draining(store)
        self._queries = Queries(store, registry)
        self._whatifs = WhatIfs(store, pool, limits, self.draining)

    def drain(self) -> None:
        """Take no more requests, and end those that wait for a plan."""
        self.draining.started = True
        self.wake_waiters()

    def wake_waiters(self) -> None:
        for system in self.registry.systems.values():
            system.feed.listeners.notify()

    def write(self, request: requests.Write | requests.Delete, peer: Peer) -> asyncio.Future[int]:
        """Takes its place in the system's order before it returns."""
        self.draining.refuse_if_started()
        peer.grant.require(request.system, write=True)
        peer.write_limiter.spend()
        return self.writer.submit(request, Caller(peer.grant.name, peer.address))

    async def read(
        self, request: requests.Params, peer: Peer, on_unpacked: Callable[[], None] = lambda: None
    ) -> Result:
        """`on_unpacked` is called once a what-if no longer holds its decoded message."""
        self.draining.refuse_if_started()
        if not isinstance(request, requests.OnSystem):
            return await self._queries.list_systems(peer)
        peer.grant.require(request.system)
        system = await self.registry.find(request.system)
        match request:
            case requests.Get():
                return await self._queries.get(system, request.revision)
            case requests.History():
                return await self._queries.history(system, request)
            case requests.Measurements():
                return await self._queries.measurements(system, request)
            case requests.GetAllocation():
                return await get_allocation(system, request, self.draining)
            case requests.WhatIf():
                ops, view = orjson.dumps(request.ops), View.asked(request.layout, request.front)
                request.ops.clear()
                on_unpacked()
                return await self._whatifs.answer(system, ops, peer.client, view)
        raise TypeError(request)
