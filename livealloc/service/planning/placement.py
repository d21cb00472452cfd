"""Where one search runs: its worker, and its slot there."""

from collections.abc import Callable

from livealloc.service.planning.handle import Tenant, Worker
from livealloc.service.planning.pool import LARGE, Pool


class Placement:
    def __init__(self, pool: Pool, tenant: Tenant, on_left: Callable[[], None]) -> None:
        self._pool, self._tenant, self._on_left = pool, tenant, on_left
        self.worker: Worker | None = None
        self.slot = self.modules = 0

    def assign(self, modules: int, *, quarantined: bool) -> Worker:
        self.worker = worker = self._pool.quarantine() if quarantined else self._pool.place(modules)
        self.slot, self.modules = worker.admit(self._tenant, modules), 0
        self.resize(modules)
        return worker

    def resize(self, modules: int) -> None:
        grown, self.modules = self.modules <= LARGE < modules, modules
        if self.worker:
            self.worker.resize(self.slot, modules)
            if grown:
                self._pool.make_room(self.worker)

    def leave(self) -> None:
        if self.worker:
            self.worker.dismiss(self.slot)
        self.worker = None
        self._on_left()

    def should_move(self, *, at_rest: bool) -> bool:
        """A running search moves only to get away from a large one."""
        if self.worker is None or not (at_rest or self._crowded):
            return False
        return self._pool.has_better(self.worker, self.modules)

    @property
    def awaits_overflow(self) -> bool:
        """Whether it would move, once the overflow worker has started."""
        return self._crowded and not self._pool.overflow_is_up

    @property
    def _crowded(self) -> bool:
        return self.worker is not None and self._pool.is_crowded(self.worker, self.modules)
