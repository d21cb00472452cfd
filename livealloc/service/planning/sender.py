"""Brings a search's worker to the system's head: with new effects, or afresh from the store."""

import time
from collections.abc import Sequence

from livealloc.errors import UnavailableError
from livealloc.model.effects import renames_in
from livealloc.service.planning.crashes import CrashPolicy
from livealloc.service.planning.dependencies import Dependencies
from livealloc.service.planning.messages import Drop, Revise
from livealloc.service.planning.placement import Placement
from livealloc.service.planning.recorder import Recorder
from livealloc.service.planning.timer import Timer
from livealloc.service.store import searches
from livealloc.service.store.log import Entry
from livealloc.service.systems.replay import since_last_put
from livealloc.service.systems.system import MOST_UNAPPLIED, System

# Once changes outrun the worker, it hears of them this often, and spends the rest on searching.
_STREAM_GAP_SECONDS = 0.015
_RELOAD_SECONDS = 1.0


class RevisionSender:
    """Until the worker takes up the last revision sent, changes gather to go as one."""

    def __init__(
        self,
        system: System,
        dependencies: Dependencies,
        placement: Placement,
        crashes: CrashPolicy,
        recorder: Recorder,
    ) -> None:
        self._system, self._store, self._tasks = system, dependencies.store, dependencies.tasks
        self._pool = dependencies.pool
        self._placement, self._crashes, self._recorder = placement, crashes, recorder
        # The revision that the worker has been sent, and whether it has yet to take it up.
        self.sent, self._in_flight, self._sent_at = 0, False, 0.0
        # What the worker has yet to hear; None when it must start again from the store.
        self._pending: list[Entry] | None = None
        self._loading = self._stopped = False
        self._gather, self._retry = Timer(), Timer()

    def create(self, whole_log: Sequence[Entry]) -> None:
        self._pending = []
        self.advance(whole_log)

    def advance(self, entries: Sequence[Entry] | None) -> None:
        if entries is None or self._pending is None or len(self._pending) > MOST_UNAPPLIED:
            self._pending = None
        else:
            self._pending += entries
        self._dispatch()

    def acknowledge(self, revision: int) -> None:
        """The worker has taken this revision up."""
        if revision == self.sent and self._in_flight:
            self._in_flight = False
            wait = self._sent_at + _STREAM_GAP_SECONDS - time.monotonic()
            if self._pending and wait > 0:
                self._gather.start(wait, self._dispatch)
            else:
                self._dispatch()

    def on_worker_left(self) -> None:
        """The next worker knows nothing, and must start from the store."""
        self._in_flight, self._pending = False, None

    def resume(self) -> None:
        if self._system.needs_plan:
            self._dispatch()

    def resume_after(self, seconds: float) -> None:
        self._retry.start(seconds, self.resume)

    def stop(self) -> None:
        self._stopped = True
        self._gather.cancel()
        self._retry.cancel()

    def _dispatch(self) -> None:
        waiting = self._in_flight or self._loading or self._gather.pending
        if self._stopped or waiting or self._pending == []:
            return
        if self._pending is None:
            if self._acquire_worker(self._system.size):
                self._loading = True
                self._tasks.spawn(self._load())
            return
        model, effects = since_last_put(self._pending)
        if self._acquire_worker(len(model) if model else None):
            last, self._pending = self._pending[-1], []
            self._send(last.revision, last.stamp, model, effects, effects, None)
        else:
            # It may wait for long, and the store has it all.
            self._pending = None

    def _acquire_worker(self, size: int | None) -> bool:
        return self._placement.acquire(size, quarantined=self._crashes.quarantined)

    async def _load(self) -> None:
        revision, self._pending = self._system.head.revision, []
        try:
            start = await self._store.read(
                searches.start, self._system.name, revision, self._recorder.unsaved_population
            )
        except UnavailableError:
            start = None
        finally:
            self._loading = False
        if self._stopped:
            return
        if start is None:
            self._placement.leave()
            self._retry.start(_RELOAD_SECONDS, self._dispatch)
            return
        stamp, snapshot, effects = start.replay
        if not self._acquire_worker(len(snapshot)):
            self._pending = None
            return
        # What has been committed during the read follows, unless it has been let go of.
        if self._pending is None and self._system.head.revision == revision:
            self._pending = []
        state = None if self._crashes.quarantined else start.state
        unseen = start.effects_since_state
        self._send(revision, stamp, snapshot, effects, unseen, state, afresh=True)

    def _send(
        self,
        revision: int,
        stamp: str,
        model: bytes | None,
        effects: list[bytes],
        unseen: list[bytes],
        state: bytes | None,
        *,
        afresh: bool = False,
    ) -> None:
        """`unseen` are the effects that the search's population has yet to follow."""
        placement, worker = self._placement, self._placement.worker
        assert worker is not None
        if afresh and placement.loaded:
            worker.send(Drop(placement.slot))
        self.sent, self._in_flight, self._sent_at = revision, True, time.monotonic()
        how = self._system.feed.demand.take(), placement.client, self._pool.is_shared(worker)
        change = revision, stamp, model, effects, renames_in(unseen), state
        worker.send(Revise(placement.slot, *change, *how, (effects or unseen or [b""])[-1]))
        placement.use()
