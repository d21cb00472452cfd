"""Where one search runs, and what is known of its cost."""

from typing import Protocol

from livealloc.service.fairness import Client
from livealloc.service.planning.pool import Pool
from livealloc.service.planning.pool.handle import Tenant, Worker
from livealloc.service.planning.pool.pool import LARGE_BYTES
from livealloc.service.systems.system import System


class Search(Tenant, Protocol):
    def on_placed(self) -> None:
        """It has been given the worker that it was waiting for."""

    def on_left(self) -> None:
        """Its slot is gone, and the next one will know nothing."""

    def save_and_move(self) -> None: ...


class Placement:
    def __init__(self, pool: Pool, system: System, search: Search) -> None:
        self._pool, self._system, self._search = pool, system, search
        self.worker: Worker | None = None
        self.slot = 0
        # Whether the slot has been sent a model.
        self.loaded = False
        self.slow: bool | None = None
        self.concluded = self.leaving = False
        self._size = 0
        self._waiting = self._displaced = self._had_slow_step = False

    @property
    def client(self) -> Client:
        return self._system.writer

    def acquire(self, size: int | None, *, quarantined: bool) -> bool:
        """Whether it has a worker. `size` is its model's in JSON, where that is at hand."""
        self._size = size or self._size
        if self._large and self.slow is None and not self.loaded and self._on_shared_worker:
            self._vacate()
        if self.worker is None and not self._waiting:
            self.slow = quarantined or self.slow
            worker = self._pool.place(self, large=self._large, displaced=self._displaced)
            self._waiting, self._displaced = worker is None, False
            if worker:
                self._occupy(worker)
        return self.worker is not None

    def settle_on(self, worker: Worker) -> None:
        self._waiting = False
        self._occupy(worker)
        self._search.on_placed()

    def use(self) -> None:
        """The slot has been sent a revision, or has finished one."""
        self.loaded, self._size = True, self._system.size or self._size
        self._pool.loaded.use(self, self._size)

    def on_slow_step(self) -> None:
        self.slow = self._had_slow_step = True

    def on_final(self) -> None:
        self.slow, self._had_slow_step, self.concluded = self._had_slow_step, False, True
        self.use()

    def should_move(self, *, at_rest: bool) -> bool:
        if self.worker is None or self.leaving or not at_rest:
            return self.leaving
        if self._on_shared_worker:
            return self._pool.is_lopsided(self.worker)
        return not (self.slow or self._large)

    def unload(self) -> bool:
        if self._system.needs_plan:
            return False
        self.move()
        return True

    def move(self) -> None:
        if not self.leaving:
            self.leaving = True
            self._search.save_and_move()

    def displace(self) -> None:
        self._displaced = self._system.needs_plan
        self._search.on_evicted(None)

    def leave(self) -> None:
        self._vacate()
        self._search.on_left()

    @property
    def _large(self) -> bool:
        return self._size > LARGE_BYTES

    @property
    def _on_shared_worker(self) -> bool:
        return self._pool.is_shared(self.worker)

    def _occupy(self, worker: Worker) -> None:
        self.worker, self.slot = worker, worker.admit(self._search)
        self._pool.register(self, worker, self.slot)

    def _vacate(self) -> None:
        if self.worker:
            self.worker.dismiss(self.slot)
        self._pool.withdraw(self, self.worker, self.slot)
        self._pool.loaded.forget(self)
        self.worker = None
        self.loaded = self.concluded = self.leaving = self._waiting = False
