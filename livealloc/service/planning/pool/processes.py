"""Starts worker processes, watches those that have work, and clears up after those that end."""

import logging
import time
from collections.abc import Callable

from livealloc.service.limits import Limits
from livealloc.service.metrics import Metrics
from livealloc.service.planning.pool.handle import Worker
from livealloc.service.planning.timer import Timer
from livealloc.service.tasks import Tasks

_log = logging.getLogger(__name__)
_CHECK_SECONDS = 0.025
# A longer gap between checks is a pause of the server, for which no worker is to blame.
_LONGEST_CHECK_SECONDS = 0.1


class Processes:
    """Workers are forks of a template that has loaded the numerics, so one starts at once."""

    def __init__(
        self,
        limits: Limits,
        metrics: Metrics,
        *,
        on_checked: Callable[[list[Worker]], None],
        on_ended: Callable[[Worker], None],
    ) -> None:
        self._limits, self._metrics = limits, metrics
        self._on_checked, self._on_ended = on_checked, on_ended
        self._template: Worker | None = None
        self._forks: set[Worker] = set()
        self._busy: dict[Worker, None] = {}
        self._tasks, self._timer, self._checked_at = Tasks(), Timer(), 0.0
        metrics.workers.set_function(lambda: sum(worker.up for worker in self._forks))

    @property
    def any_up(self) -> bool:
        return any(worker.up for worker in self._forks)

    def fork(self, parent: Worker | None = None) -> Worker:
        if parent is None:
            if self._template is None or self._template.ending:
                self._template = self._start(None)
            parent = self._template
        self._forks.add(worker := self._start(parent))
        return worker

    async def close(self) -> None:
        await self._tasks.cancel()
        self._timer.cancel()

    def _start(self, parent: Worker | None) -> Worker:
        worker = Worker(parent, self._watch)
        self._tasks.spawn(self._run(worker))
        self._watch(worker)
        return worker

    async def _run(self, worker: Worker) -> None:
        await worker.run(self._limits.search_seconds)
        self._forks.discard(worker)
        fault = None
        # A fork goes with its parent, through no fault of its own.
        orphaned = worker.ending == "died" and worker.parent and worker.parent.ending
        if worker.ending != "retired" and not orphaned:
            self._metrics.restarts.labels(worker.ending).inc()
            _log.error("worker lost", extra={"reason": worker.ending})
            fault = f"its worker {'stopped answering' if worker.ending == 'frozen' else 'died'}"
        self._on_ended(worker)
        worker.evict_all(fault)

    def _watch(self, worker: Worker) -> None:
        """Idle workers are not watched, and so cost no wake-ups."""
        self._busy[worker] = None
        if not self._timer.pending:
            self._checked_at = time.monotonic()
            self._timer.start(_CHECK_SECONDS, self._check)

    def _check(self) -> None:
        now = time.monotonic()
        elapsed, self._checked_at = min(now - self._checked_at, _LONGEST_CHECK_SECONDS), now
        for worker in list(self._busy):
            done = worker.ending or (worker.idle and not worker.paused)
            if done:
                worker.progress.rest()
                del self._busy[worker]
                continue
            worker.observe(elapsed)
            if worker.progress.step_seconds > self._limits.worker_stall_seconds:
                worker.end("frozen")
        if self._busy:
            self._timer.start(_CHECK_SECONDS, self._check)
        self._on_checked([worker for worker in self._busy if not worker.ending])
