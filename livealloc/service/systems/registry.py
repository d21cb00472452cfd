"""The systems that a node has in memory, kept in step with the store."""

import asyncio
from collections.abc import Sequence
from weakref import WeakValueDictionary

from livealloc.errors import NotFoundError
from livealloc.model import Model
from livealloc.service.fairness import Client
from livealloc.service.store import Store, log, searches
from livealloc.service.store.engine import Session
from livealloc.service.store.log import Entry, Head
from livealloc.service.systems.feed import Failure
from livealloc.service.systems.loaded import LoadedModels
from livealloc.service.systems.plan import Plan
from livealloc.service.systems.refusals import diverged, no_such_system
from livealloc.service.systems.system import System
from livealloc.wire.codec import JSON

_Updates = tuple[Head, list[Entry], bool, searches.Published | None]


def _updates(session: Session, name: str, known: Head, serial: int | None) -> _Updates:
    """What has happened since `known`, and the plans since `serial` unless that is None."""
    if known.stamp is None:
        head, forked = log.head(session, name), False
        entries: list[Entry] = []
    else:
        head, entries, forked = log.since(session, name, known)
    if head.born != known.born or forked:
        serial = 0
    wanted = serial is not None and head.stamp is not None
    return head, entries, forked, searches.published(session, name, serial or 0) if wanted else None


class Registry:
    def __init__(self, store: Store, loaded: LoadedModels) -> None:
        self._store, self._loaded = store, loaded
        self.systems: dict[str, System] = {}
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    def lock(self, name: str) -> asyncio.Lock:
        """Held by whoever moves a system's head, or needs it to stand still."""
        return self._locks.setdefault(name, asyncio.Lock())

    def follows(self, name: str) -> bool:
        """Whether news of a system matters here. One that is being read may be watched next."""
        system = self.systems.get(name)
        return name in self._locks or (system is not None and system.watched)

    async def find(self, name: str) -> System:
        """The system, with every write that any node has acknowledged so far."""
        system = self.systems.get(name)
        if system is None or self._store.shared:
            system = await self.refresh(name)
        if system is None:
            raise no_such_system(name)
        return system

    async def refresh(self, name: str) -> System | None:
        async with self.lock(name):
            await self.catch_up(name)
        return self.systems.get(name)

    async def catch_up(self, name: str) -> Head:
        """Read what this node has missed. The caller holds the system's lock."""
        system = self.systems.get(name)
        known = system.head if system else Head()
        # The node that searches a system already has all the plans that it stores.
        serial = None if system and system.search else system.feed.serial if system else 0
        head, entries, forked, published = await self._store.read(_updates, name, known, serial)
        if system and forked:
            self.systems.pop(name).end(diverged(name), known.revision)
        elif system and (head.stamp is None or head.born != known.born):
            self.forget(name, head.born - 1 if head.born != known.born else head.revision)
        elif system and head.stamp != known.stamp:
            system.advance(head, entries)
        if head.stamp is not None and published:
            if name not in self.systems:
                self.systems[name] = System(name, head, self._loaded)
            _relay(self.systems[name], published)
        return head

    def commit(
        self, name: str, head: Head, entries: Sequence[Entry], model: Model, writer: Client
    ) -> System:
        """Take in what this node has just written."""
        if name not in self.systems:
            self.systems[name] = System(name, Head(entries[0].revision - 1), self._loaded)
        system = self.systems[name]
        system.writer = writer
        system.advance(head, entries, model)
        return system

    def forget(self, name: str, last_revision: int) -> None:
        if system := self.systems.pop(name, None):
            system.end(NotFoundError(f"the system {name} has been deleted"), last_revision)


def _relay(system: System, published: searches.Published) -> None:
    system.feed.serial = published.serial
    for stored in published.plans:
        system.feed.offer(Plan.from_stored(system.name, stored))
    system.feed.fail(Failure(**JSON.decode(published.failure)) if published.failure else None)
