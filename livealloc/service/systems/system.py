"""One system as a node holds it in memory, from its creation to its deletion."""

import asyncio
from collections import deque
from collections.abc import Sequence
from typing import Protocol

from livealloc.errors import LiveallocError, UnavailableError
from livealloc.model import Model
from livealloc.service.fairness import UNKNOWN_CLIENT
from livealloc.service.store import Store, log
from livealloc.service.store.log import Entry, Head
from livealloc.service.systems.feed import Feed
from livealloc.service.systems.listeners import Listeners
from livealloc.service.systems.loaded import LoadedModels
from livealloc.service.systems.replay import rebuild, since_last_put

# Subscribers that keep up are served from memory; the others read the store.
_TAIL_ENTRIES, _TAIL_BYTES = 1000, 1 << 20
# With more changes than this still to apply, reading a snapshot is no slower.
MOST_UNAPPLIED = 1000


class Follower(Protocol):
    def advance(self, entries: Sequence[Entry] | None) -> None:
        """The head has moved by these entries, or with None by some that are not at hand."""

    def stop(self) -> None: ...


class System:
    def __init__(self, name: str, head: Head, loaded: LoadedModels) -> None:
        self.name, self.head, self._loaded = name, head, loaded
        # Whose work its search counts as: the client that last wrote to it through this node.
        self.writer = UNKNOWN_CLIENT
        self.feed = Feed()
        # Present on the node that holds the lease.
        self.search: Follower | None = None
        self.log_listeners = Listeners()
        self.tail: deque[Entry] = deque()
        self._tail_bytes = 0
        # The head's push, by encoding, with the subscription number that it was made for.
        self.head_frames: dict[str, tuple[int, bytes]] = {}
        # Why this is no longer the system of its name, and the last revision that it had.
        self.ended: LiveallocError | None = None
        self.last_revision = 0
        # No less than the model's size in JSON; None until that has been measured.
        self.size: int | None = None
        self._model: Model | None = None
        self._model_bytes = 0
        self._unapplied: list[Entry] = []

    @property
    def watched(self) -> bool:
        return bool(self.search or self.log_listeners or self.feed.listeners)

    @property
    def needs_plan(self) -> bool:
        """Whether the head has no final plan yet."""
        final = self.feed.final
        return final is None or final.revision < self.head.revision

    @property
    def current_model(self) -> Model | None:
        """The model at the head, if it is at hand."""
        return None if self._unapplied else self._model

    async def model(self, store: Store) -> Model:
        """The model at the head. The caller holds the system's lock."""
        if self._model is None:
            replay = await store.read(log.replay, self.name, self.head.revision)
            if replay is None or replay.stamp != self.head.stamp:
                raise UnavailableError(f"{self.name} changed while it was being read; try again")
            self._model = await asyncio.to_thread(rebuild, None, replay.snapshot, replay.effects)
            self._model_bytes = len(replay.snapshot) + sum(map(len, replay.effects))
        elif self._unapplied:
            changes = since_last_put(self._unapplied)
            self._model = await asyncio.to_thread(rebuild, self._model, *changes)
        self._unapplied = []
        self._loaded.use(self, max(self._model_bytes, self.size or 0))
        return self._model

    def unload(self) -> bool:
        self._model, self._unapplied, self.head_frames = None, [], {}
        if self.feed.latest:
            self.feed.latest.drop_encodings()
        return True

    def advance(self, head: Head, entries: Sequence[Entry], model: Model | None = None) -> None:
        """Move to `head`. `model` is the model there, if the caller has made it."""
        gapless = len(entries) == head.revision - self.head.revision
        self.head, self.head_frames = head, {}
        if model is None:
            self.size = None
        if model is None and self._model and gapless:
            self._unapplied += entries
            if len(self._unapplied) > MOST_UNAPPLIED or any(e.ops is None for e in entries):
                self._model, self._unapplied = None, []
        else:
            self._model, self._unapplied = model, []
        for entry in entries:
            self._model_bytes = len(entry.model or b"") or self._model_bytes + len(
                entry.effect or b""
            )
        if self._model:
            self._loaded.use(self, self._model_bytes)
        else:
            self._loaded.forget(self)
        if self.search:
            self.search.advance(entries if gapless else None)
        created = gapless and entries[0].revision == head.born
        self._extend_tail(entries if created or (gapless and self.log_listeners) else ())
        self.log_listeners.notify()

    def creation(self) -> list[Entry]:
        """The system's whole log, where it is so new that all of it is at hand."""
        whole = list(self.tail) if self.tail and self.tail[0].revision == self.head.born else []
        if not self.log_listeners:
            self._extend_tail(())
        return [] if self.feed.latest else whole

    def _extend_tail(self, entries: Sequence[Entry]) -> None:
        if not entries:
            self.tail.clear()
            self._tail_bytes = 0
        for entry in entries:
            while len(self.tail) >= _TAIL_ENTRIES or self._tail_bytes > _TAIL_BYTES:
                self._tail_bytes -= self.tail.popleft().stored_size
            self.tail.append(entry)
            self._tail_bytes += entry.stored_size

    def end(self, why: LiveallocError, last_revision: int) -> None:
        self.ended, self.last_revision = why, last_revision
        self._loaded.forget(self)
        if self.search:
            self.search.stop()
        self.feed.listeners.notify()
        self.log_listeners.notify()
