"""The reads that wait for no plan: the list of systems, a model, and a system's history."""

import asyncio
from typing import Any

import orjson

from livealloc.errors import NotFoundError
from livealloc.service.api.measurements import read_measurements
from livealloc.service.api.peer import Peer
from livealloc.service.api.records import record
from livealloc.service.api.results import Result, plain
from livealloc.service.measurements import MEASURED
from livealloc.service.planning.supervisor import SearchSupervisor
from livealloc.service.program_figures import PROGRAMS
from livealloc.service.store import Store, log, searches
from livealloc.service.systems.plan import read_summary
from livealloc.service.systems.refusals import compacted, no_such_system, recreated
from livealloc.service.systems.registry import Registry
from livealloc.service.systems.replay import rebuild_document
from livealloc.service.systems.system import System
from livealloc.wire import requests
from livealloc.wire.codec import JSON


class Queries:
    def __init__(self, store: Store, registry: Registry) -> None:
        self._store, self._registry = store, registry

    async def list_systems(self, peer: Peer) -> Result:
        listed = await self._store.read(searches.listing)
        grant = peer.grant
        return plain({"systems": [self._summary(s) for s in listed if grant.covers(s.system)]})

    def _summary(self, listed: searches.Listed) -> dict[str, Any]:
        summary: dict[str, Any] = {"system": listed.system, "revision": listed.revision}
        error = listed.failure and JSON.decode(listed.failure)["message"]
        system, plan = self._registry.systems.get(listed.system), None
        # The node that searches a system is ahead of the store.
        if system and system.search and system.head.born == listed.born:
            summary["revision"] = max(listed.revision, system.head.revision)
            plan, error = system.feed.latest, system.feed.failure and system.feed.failure.message
        if plan:
            summary |= {"planned": plan.revision, **plan.summary}
        elif listed.summary:
            summary |= {"planned": listed.planned, **read_summary(listed.summary)[0]}
        summary.pop(PROGRAMS, None)
        summary.pop(MEASURED, None)
        return summary | ({"error": error} if error else {})

    async def get(self, system: System, revision: int | None) -> Result:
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
        elif replay := await self._store.read(log.replay, system.name, revision):
            stamp = replay.stamp
            document = await asyncio.to_thread(rebuild_document, replay.snapshot, replay.effects)
        else:
            raise compacted(system.name, (await self._registry.find(system.name)).head.oldest)
        return plain(
            {"revision": revision, "stamp": stamp, "pushed": head.pushed, "model": document}
        )

    async def history(self, system: System, request: requests.History) -> Result:
        await _store_results(system)
        name, after = system.name, request.after
        head, entries = await self._store.read(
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

    async def measurements(self, system: System, request: requests.Measurements) -> Result:
        await _store_results(system)
        after, most = request.after or 0, request.limit or requests.MOST_POINTS
        page = await self._store.read(read_measurements, system.name, after, most)
        return lambda codec: codec.from_json(page)


async def _store_results(system: System) -> None:
    if isinstance(system.search, SearchSupervisor):
        await system.search.recorder.flush()
