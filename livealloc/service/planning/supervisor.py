"""Keeps one system's search going on a worker, for as long as this node holds its lease."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from livealloc.errors import UnavailableError
from livealloc.service.metrics import Metrics, Reading
from livealloc.service.planning.handle import Worker
from livealloc.service.planning.messages import (
    Failed,
    Planned,
    Report,
    Revise,
    Save,
    Saved,
    Started,
)
from livealloc.service.planning.pool import LARGE, Pool
from livealloc.service.planning.recorder import Recorder
from livealloc.service.store import Store, searches
from livealloc.service.store.leases import Lease
from livealloc.service.store.log import Entry
from livealloc.service.store.searches import StoredPopulation
from livealloc.service.systems.feed import Failure, Plan
from livealloc.service.systems.replay import renames_in, since_last_put
from livealloc.service.systems.system import MOST_UNAPPLIED, System
from livealloc.service.tasks import Tasks

_log = logging.getLogger(__name__)
# One crash may be chance. After a second the search starts cold on the quarantine worker, and
# after a third it is reported, and tried again only by a change or after a growing pause.
_STRIKES_TO_QUARANTINE, _STRIKES_TO_FAIL = 2, 3
_FIRST_RETRY_SECONDS, _LAST_RETRY_SECONDS = 30, 3600
# A population is saved soon after a final plan, but not often, and a large one less often still.
_SAVE_DELAY_SECONDS, _SAVE_GAP_SECONDS, _SAVED_BYTES_A_SECOND = 0.5, 5.0, 500_000
# Once changes outrun the worker, it hears of them this often, and spends the rest on searching.
_STREAM_GAP_SECONDS = 0.015
# To guess a model's size from its JSON, until the worker has said.
_BYTES_A_MODULE = 150


@dataclass(frozen=True, slots=True)
class Surroundings:
    store: Store
    pool: Pool
    metrics: Metrics
    tasks: Tasks
    # False once this node can no longer be sure that its leases hold.
    leases_hold: Callable[[], bool]
    on_stopped: Callable[["Search"], None]


class Search:
    def __init__(self, system: System, lease: Lease, around: Surroundings) -> None:
        self.system, self.lease, self._around = system, lease, around
        self.recorder = Recorder(around.store, lease, system.feed, around.tasks, self.stop)
        self.worker: Worker | None = None
        self.slot = self.modules = 0
        # The revision that the worker has been sent, and whether it has yet to take it up.
        self.sent, self._awaited, self._sent_at = 0, False, 0.0
        # What the worker has yet to hear; None when it must start again from the store.
        self._pending: list[Entry] | None = None
        self._unplanned: deque[tuple[int, float]] = deque()
        self._opening = self._stopped = False
        self._strikes = 0
        self._counted = (0, 0)
        self._timers: dict[str, asyncio.TimerHandle] = {}
        self._save_after, self._saved_revision = 0.0, 0
        self._saves_asked = 0
        self._all_saved = asyncio.Event()

    def start(self, creation: Sequence[Entry] = ()) -> None:
        """`creation` is the whole log of a new system, which saves reading it back."""
        self.system.search = self
        if self.system.feed.failure:
            self._strikes = _STRIKES_TO_QUARANTINE
        # Pushed under an earlier lease, which ended before the plan could be stored.
        if (final := self.system.feed.final) and not final.in_store:
            self.recorder.plan(final)
        if creation:
            self._pending = []
            self.advance(creation)
        elif self._unfinished:
            self.advance(None)

    @property
    def _unfinished(self) -> bool:
        final = self.system.feed.final
        return final is None or final.revision < self.system.head.revision

    def advance(self, entries: Sequence[Entry] | None) -> None:
        if len(self._unplanned) < MOST_UNAPPLIED:
            head = (self.system.head.revision, time.time())
            self._unplanned += [(e.revision, e.time) for e in entries] if entries else [head]
        if entries is None or self._pending is None or len(self._pending) > MOST_UNAPPLIED:
            self._pending = None
        else:
            self._pending += entries
        self._dispatch()

    def _dispatch(self) -> None:
        """Tell the worker the news. Until it takes up the last, changes gather to go as one."""
        waiting = self._awaited or self._opening or "gather" in self._timers
        if self._stopped or waiting or self._pending == []:
            return
        if self._pending is None:
            self._opening = True
            self._around.tasks.spawn(self._open())
            return
        model, ops = since_last_put(self._pending)
        last, self._pending = self._pending[-1], []
        self._revise(last.revision, last.stamp, model, ops, renames_in(ops), None)

    async def _open(self) -> None:
        revision, self._pending = self.system.head.revision, []
        try:
            start = await self._around.store.read(
                searches.start, self.system.name, revision, self.recorder.unsaved_population
            )
        except UnavailableError:
            start = None
        finally:
            self._opening = False
        if self._stopped:
            return
        if start is None:
            self._pending = None
            self._later("retry", 1, self._dispatch)
            return
        state = start.state if self._strikes < _STRIKES_TO_QUARANTINE else None
        self._leave_worker()
        stamp, snapshot, ops = start.replay
        self._revise(revision, stamp, snapshot, ops, renames_in(start.ops_since_state), state)

    def _revise(
        self,
        revision: int,
        stamp: str,
        model: bytes | None,
        ops: list[bytes],
        renames: dict[str, str],
        state: bytes | None,
    ) -> None:
        if self.worker is None:
            pool = self._around.pool
            known = self.system.current_model
            modules = len(known.modules) if known else len(model or b"") // _BYTES_A_MODULE
            suspect = self._strikes >= _STRIKES_TO_QUARANTINE
            self.worker = pool.quarantine() if suspect else pool.place(modules)
            self.slot, self.modules = self.worker.admit(self), 0
            self._resize(modules)
        self.sent, self._awaited, self._sent_at = revision, True, time.monotonic()
        packed = self.system.feed.msgpack_listeners > 0
        self.worker.send(Revise(self.slot, revision, stamp, model, ops, renames, state, packed))

    def _resize(self, modules: int) -> None:
        grown, self.modules = self.modules <= LARGE < modules, modules
        if grown and self.worker:
            self._around.pool.make_room(self.worker)

    def receive(self, report: Report) -> None:
        if isinstance(report, Planned):
            self._push(report)
        elif isinstance(report, Started):
            self._heard(report.revision)
        elif isinstance(report, Saved):
            self._keep(report)
        elif isinstance(report, Failed):
            fields = {"system": self.system.name, "traceback": report.traceback}
            _log.error("search raised", extra=fields)
            self.lose(f"it raised {report.reason}")

    def _push(self, report: Planned) -> None:
        if not self._around.leases_hold():
            self.stop()
            return
        name, feed = self.system.name, self.system.feed
        plan = Plan(
            name, report.revision, report.stamp, 1, report.final, report.summary, report.json
        )
        plan.packed = report.packed
        if feed.failure:
            feed.fail(None)
            self.recorder.touch()
        if feed.offer(plan):
            self.recorder.plan(plan)
        self._heard(report.revision)
        self._resize(report.modules)
        self._measure(report)
        if report.final:
            self._strikes = 0
            if "save" not in self._timers:
                due = self._save_after - time.monotonic()
                self._later("save", max(due, _SAVE_DELAY_SECONDS), self._ask_to_save)

    def _heard(self, revision: int) -> None:
        if revision == self.sent and self._awaited:
            self._awaited = False
            wait = self._sent_at + _STREAM_GAP_SECONDS - time.monotonic()
            if self._pending and wait > 0:
                self._later("gather", wait, self._dispatch)
            else:
                self._dispatch()

    def _measure(self, report: Planned) -> None:
        metrics, now = self._around.metrics, time.time()
        while self._unplanned and self._unplanned[0][0] <= report.revision:
            metrics.change_to_push.observe(max(0, now - self._unplanned.popleft()[1]))
        revision, counted = self._counted
        if revision != report.revision:
            counted = 0
            metrics.retained.inc(report.search.get("retained", 0))
        evaluations = report.search.get("evaluations", 0)
        metrics.evaluations.inc(max(0, evaluations - counted))
        self._counted = report.revision, evaluations
        if report.final:
            metrics.search.observe(report.search.get("seconds", 0))

    def _ask_to_save(self) -> None:
        if self.worker:
            self._saves_asked += 1
            self._all_saved.clear()
            self.worker.send(Save(self.slot))

    def _keep(self, report: Saved) -> None:
        self.recorder.population(StoredPopulation(report.revision, report.state))
        gap = max(_SAVE_GAP_SECONDS, len(report.state) / _SAVED_BYTES_A_SECOND)
        self._save_after = time.monotonic() + gap
        self._saves_asked -= report.asked
        if self._saves_asked or not report.asked:
            return
        self._all_saved.set()
        at_rest = not self._unfinished and "save" not in self._timers
        self._saved_revision = report.revision if at_rest else 0
        self._consider_moving(at_rest)

    def crowd(self) -> None:
        if "save" not in self._timers:
            self._later("save", _SAVE_DELAY_SECONDS, self._ask_to_save)

    def _consider_moving(self, at_rest: bool) -> None:
        """With its population just saved, a search can go on from there on another worker."""
        pool, worker = self._around.pool, self.worker
        if worker is None or self._strikes:
            return
        crowded = pool.is_crowded(worker, self.modules)
        if (at_rest or crowded) and pool.has_better(worker, self.modules):
            self.lose(None)
        elif crowded and not pool.refuge_is_up:
            self.crowd()

    def lose(self, blame: str | None) -> None:
        self._leave_worker()
        self._pending = None
        if blame:
            self._strikes += 1
        if blame and self._strikes >= _STRIKES_TO_FAIL:
            self._give_up(blame)
            if self.sent == self.system.head.revision:
                return
        self._retry()

    def _give_up(self, blame: str) -> None:
        name = self.system.name
        message = f"the search of revision {self.sent} of {name} keeps failing: {blame}"
        _log.error("search failed", extra={"system": name, "revision": self.sent, "reason": blame})
        self.system.feed.fail(Failure(self.sent, message))
        self.recorder.touch()
        pause = _FIRST_RETRY_SECONDS * 2 ** min(self._strikes - _STRIKES_TO_FAIL, 10)
        self._later("retry", min(pause, _LAST_RETRY_SECONDS), self._retry)

    def _retry(self) -> None:
        if self._unfinished:
            self._dispatch()

    def _later(self, purpose: str, seconds: float, action: Callable[[], None]) -> None:
        def fire() -> None:
            del self._timers[purpose]
            action()

        if earlier := self._timers.get(purpose):
            earlier.cancel()
        self._timers[purpose] = asyncio.get_running_loop().call_later(seconds, fire)

    def _leave_worker(self) -> None:
        if self.worker:
            self.worker.dismiss(self.slot)
        self.worker, self._awaited, self._saves_asked = None, False, 0
        self._all_saved.set()

    async def hand_over(self) -> None:
        """Store all that the next holder of the lease needs to go on warm."""
        if self.worker and self._saved_revision != self.system.head.revision:
            self._ask_to_save()
            await self._all_saved.wait()
        self._stopped = True
        self._leave_worker()
        await self.recorder.flush()

    def stop(self) -> None:
        self._stopped = True
        self._leave_worker()
        self.recorder.stop()
        for timer in self._timers.values():
            timer.cancel()
        if self.system.search is self:
            self.system.search = None
            self._around.on_stopped(self)

    def reading(self) -> Reading:
        system, plan = self.system, self.system.feed.latest
        lag = max(0, time.time() - self._unplanned[0][1]) if self._unplanned else 0
        planned, summary = (plan.revision, plan.summary) if plan else (None, None)
        failed = system.feed.failure is not None
        return Reading(system.name, system.head.revision, lag, failed, planned, summary)
