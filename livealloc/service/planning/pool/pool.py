"""Places each search by what its steps are measured to cost, and by whose it is.

Searches with quick steps share the workers that were asked for. When a step there turns out slow,
that search keeps the process, a new one takes its place, and the others move. Every what-if has a
process of its own.
"""

import asyncio

from livealloc.errors import UnavailableError
from livealloc.service.fairness import Client
from livealloc.service.limits import Limits
from livealloc.service.metrics import Metrics
from livealloc.service.planning.messages import Preview
from livealloc.service.planning.pool.handle import Worker
from livealloc.service.planning.pool.private import PrivateWorkers, Resident
from livealloc.service.planning.pool.processes import Processes
from livealloc.service.planning.pool.turns import Turns
from livealloc.service.planning.timer import Timer
from livealloc.service.systems.loaded import LoadedModels

# About 300 modules. Such a model is likely to be slow, so it does not begin beside others.
LARGE_BYTES = 50_000
# A third of a shared worker's claim on a core, once more are busy than there are shared workers.
_PRIVATE_NICENESS = 5


class Pool:
    def __init__(self, size: int, limits: Limits, metrics: Metrics) -> None:
        self._size, self._metrics = size, metrics
        self._processes = Processes(
            limits, metrics, on_checked=self._on_checked, on_ended=self._on_ended
        )
        # Each shared worker's searches, by slot.
        self._shared: dict[Worker, dict[int, Resident]] = {}
        self._private = PrivateWorkers(limits.private_workers, size, self._processes.fork)
        self._whatifs: dict[Worker, Client] = {}
        # Once shared, and stuck outside any search. Watched until they wake, or count as frozen.
        self._stuck: set[Worker] = set()
        # Reading a large model that is about to be stored for the first time.
        self._prepared: Worker | None = None
        self._turns = Turns(max(limits.slow_steps, size))
        self._settling = Timer()
        self.loaded = LoadedModels(limits.loaded_bytes)
        metrics.loaded.labels("workers").set_function(lambda: self.loaded.bytes)
        metrics.waiting.set_function(lambda: self._private.waiting)

    def start(self) -> None:
        while len(self._shared) < self._size:
            self._shared[self._processes.fork()] = {}

    async def wait_until_up(self) -> None:
        await asyncio.gather(*(worker.tried.wait() for worker in self._shared))
        if not self.any_up:
            raise UnavailableError("no worker process could start; the log above says why")

    @property
    def any_up(self) -> bool:
        return self._processes.any_up

    def is_shared(self, worker: Worker | None) -> bool:
        return worker in self._shared

    def place(self, resident: Resident, *, large: bool, displaced: bool) -> Worker | None:
        """A worker for a search, or None if it must wait to be told of one."""
        private, unmeasured = self._private, resident.slow is None
        if (resident.slow or large) and private.has_room:
            prepared, self._prepared = self._prepared, None
            return private.keep(prepared or self._processes.fork(), resident)
        if resident.slow:
            private.queue(resident)
        elif displaced or (unmeasured and (large or private.suspects(resident.client))):
            private.queue_for_trial(resident)
        else:
            return self._lightest()
        self.settle_soon()
        return None

    def register(self, resident: Resident, worker: Worker, slot: int) -> None:
        if worker in self._shared:
            self._shared[worker][slot] = resident

    def withdraw(self, resident: Resident, worker: Worker | None, slot: int) -> None:
        if worker in self._shared:
            self._shared[worker].pop(slot, None)
        else:
            self._private.withdraw(resident, worker)
            self.settle_soon()

    def is_lopsided(self, worker: Worker) -> bool:
        """Whether moving a search off a shared worker is worth compiling its model afresh."""
        return len(worker.tenants) - 1 > 2 * (len(self._lightest().tenants) + 1)

    def preview(self, model: bytes, present: Worker | None) -> None:
        """Let the worker that is likely to get a model read it, if that holds nobody up."""
        if len(model) <= LARGE_BYTES or (present and present not in self._shared):
            if (worker := present or self._lightest()).idle:
                worker.send(Preview(model))
        elif present is None and self._private.has_room:
            fresh, self._prepared = not self._prepared, self._prepared or self._processes.fork()
            if fresh or self._prepared.idle:
                self._prepared.send(Preview(model))

    def fork_for_whatif(self, parent: Worker | None, client: Client) -> Worker:
        """The caller ends it."""
        worker = self._processes.fork(parent)
        self._whatifs[worker] = client
        return worker

    def settle_soon(self) -> None:
        """Not at once, because the caller may be one of those who are moved."""
        if not self._settling.pending:
            self._settling.start(0, self._private.settle)

    async def close(self) -> None:
        self._settling.cancel()
        await self._processes.close()

    def _lightest(self) -> Worker:
        return min(self._shared, key=lambda w: (w.ending is not None, len(w.tenants)))

    def _on_checked(self, busy: list[Worker]) -> None:
        private: dict[Worker, Client] = {}
        for worker in busy:
            slow = worker.progress.in_slow_step and worker.up
            if slow and worker in self._shared:
                self._give_up(worker)
            if resident := self._private.residents.get(worker):
                if slow and not resident.slow:
                    self._private.suspect(resident.client)
                if slow:
                    resident.on_slow_step()
                # So that a client's searches that are known to end get turns beside its others.
                private[worker] = (*resident.client, "ends" if resident.concluded else "may not")
            elif worker in self._whatifs:
                private[worker] = self._whatifs[worker]
        for worker in self._stuck:
            if worker.idle:
                worker.end("retired")
        if len(private) > self._size:
            for worker in private:
                worker.lower_priority(_PRIVATE_NICENESS)
        self._turns.share(private)
        self._private.settle()

    def _give_up(self, worker: Worker) -> None:
        """Leave a shared worker to the search that is holding it up."""
        residents = self._shared.pop(worker)
        self.start()
        self._metrics.isolated.inc()
        culprit = residents.pop(worker.active_slot, None)
        for resident in residents.values():
            resident.displace()
        if culprit:
            culprit.concluded = False
            self._private.keep(worker, culprit)
        else:
            self._stuck.add(worker)

    def _on_ended(self, worker: Worker) -> None:
        self._shared.pop(worker, None)
        self._whatifs.pop(worker, None)
        self._stuck.discard(worker)
        if worker is self._prepared:
            self._prepared = None
        self.start()
