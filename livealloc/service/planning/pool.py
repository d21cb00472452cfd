"""The node's workers, and which of them a search should live on."""

import asyncio

from livealloc.errors import UnavailableError
from livealloc.service.limits import Limits
from livealloc.service.metrics import Metrics
from livealloc.service.planning.handle import Worker
from livealloc.service.tasks import Tasks

# From about this many modules, one step of a search is long enough for a neighbour to feel it.
LARGE = 300


def _has_large(worker: Worker) -> bool:
    return any(modules > LARGE for modules in worker.sizes.values())


def _lightest(workers: list[Worker]) -> Worker:
    return min(workers, key=lambda worker: (not worker.up.is_set(), worker.load))


class Pool:
    """Beside the workers asked for, two are started when first needed. The overflow takes small
    searches once every worker has a large one; the quarantine takes those that crash a worker."""

    def __init__(self, size: int, limits: Limits, metrics: Metrics) -> None:
        self._workers = [Worker(limits, metrics) for _ in range(size)]
        self._overflow, self._quarantine = Worker(limits, metrics), Worker(limits, metrics)
        self._started: set[Worker] = set()
        self._tasks = Tasks()
        metrics.workers.set_function(lambda: sum(w.up.is_set() for w in self._started))

    def _start(self, worker: Worker) -> Worker:
        if worker not in self._started:
            self._started.add(worker)
            self._tasks.spawn(worker.run())
        return worker

    def start(self) -> None:
        for worker in self._workers:
            self._start(worker)

    async def wait_until_up(self) -> None:
        await asyncio.gather(*(worker.tried.wait() for worker in self._workers))
        if not self.any_up:
            raise UnavailableError("no worker process could start; the log above says why")

    @property
    def any_up(self) -> bool:
        return any(worker.up.is_set() for worker in self._workers)

    @property
    def overflow_is_up(self) -> bool:
        return self._overflow.up.is_set()

    def place(self, modules: int) -> Worker:
        """The best worker for a model of this size."""
        if modules > LARGE:
            return _lightest(self._workers)
        calm = [worker for worker in self._workers if not _has_large(worker)]
        if not calm and self._start(self._overflow).up.is_set():
            return self._overflow
        return _lightest(calm or self._workers)

    def quarantine(self) -> Worker:
        return self._start(self._quarantine)

    def make_room(self, worker: Worker) -> None:
        """A large search has come to a worker, so the small ones there had better leave."""
        for slot, tenant in list(worker.tenants.items()):
            if worker.sizes[slot] <= LARGE:
                tenant.on_crowded()

    def is_crowded(self, worker: Worker, modules: int) -> bool:
        """Whether a small search shares its worker with a large one."""
        return modules <= LARGE and _has_large(worker)

    def has_better(self, worker: Worker, modules: int) -> bool:
        """Whether a move is worth compiling the model afresh."""
        if modules > LARGE:
            return worker is self._overflow
        best = self.place(modules)
        if worker is self._quarantine or (_has_large(worker) and not _has_large(best)):
            return True
        return worker.load - modules > 2 * (best.load + modules)

    async def close(self) -> None:
        await self._tasks.cancel()
