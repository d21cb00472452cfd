"""The workers that have one system each, and the systems that wait for one."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Protocol

from livealloc.service.fairness import Client, gives_way
from livealloc.service.planning.pool.handle import Worker
from livealloc.service.planning.pool.progress import TRIAL_SECONDS

# After a client's search has held up a worker, its new systems go on trial for this long.
_SUSPICION_SECONDS = 5.0


class Resident(Protocol):
    """A system's search, as the pool sees it."""

    # Whether its present or its last search has had a slow step. None until that is known.
    slow: bool | None
    # Whether it has had a final plan on its present worker, and whether it is about to go.
    concluded: bool
    leaving: bool

    @property
    def client(self) -> Client: ...

    def settle_on(self, worker: Worker) -> None:
        """The worker that it has been waiting for."""

    def on_slow_step(self) -> None: ...

    def move(self) -> None:
        """Save the population, and then leave."""

    def displace(self) -> None:
        """Leave now, and go on from the population that was last saved."""


class PrivateWorkers:
    """A search that may be slow has a short trial on a worker of its own, even when all are taken.
    So a quick one never has to wait for slow ones to end."""

    def __init__(self, most: int, most_trials: int, fork: Callable[[], Worker]) -> None:
        self._most, self._most_trials, self._fork = most, most_trials, fork
        self.residents: dict[Worker, Resident] = {}
        self._on_trial: set[Worker] = set()
        # The oldest first, in both.
        self._untried: dict[Resident, None] = {}
        self._waiting: dict[Resident, None] = {}
        self._last_slow_step: dict[Client, float] = {}

    @property
    def has_room(self) -> bool:
        return not self._waiting and len(self._kept()) < self._most

    @property
    def waiting(self) -> int:
        return len(self._untried) + len(self._waiting)

    def suspects(self, client: Client) -> bool:
        return self._last_slow_step.get(client, 0) > time.monotonic() - _SUSPICION_SECONDS

    def suspect(self, client: Client) -> None:
        recent = {c: at for c, at in self._last_slow_step.items() if self.suspects(c)}
        self._last_slow_step = recent | {client: time.monotonic()}

    def keep(self, worker: Worker, resident: Resident) -> Worker:
        self.residents[worker] = resident
        return worker

    def queue_for_trial(self, resident: Resident) -> None:
        self._untried[resident] = None

    def queue(self, resident: Resident) -> None:
        self._waiting[resident] = None

    def withdraw(self, resident: Resident, worker: Worker | None) -> None:
        self._untried.pop(resident, None)
        self._waiting.pop(resident, None)
        if worker and self.residents.pop(worker, None):
            self._on_trial.discard(worker)
            worker.end("retired")

    def settle(self) -> None:
        """End the trials that are over, keep to the limit, and let in those whose turn it is."""
        for worker in list(self._on_trial):
            resident = self.residents[worker]
            if resident.slow or resident.concluded or worker.progress.busy_seconds > TRIAL_SECONDS:
                resident.slow = bool(resident.slow)
                self._on_trial.remove(worker)
        while len(kept := self._kept()) > self._most:
            if not self._free_one(kept):
                newest = next(reversed(kept))
                (gives_way(kept, newest.client) or newest).displace()
        while self._waiting and self._admit_one():
            pass
        while self._untried and len(self._on_trial) < self._most_trials:
            resident = min(reversed(self._untried), key=self._doubt)
            del self._untried[resident]
            self._on_trial.add(worker := self.keep(self._fork(), resident))
            resident.settle_on(worker)

    def _doubt(self, resident: Resident) -> tuple[float, bool]:
        """Clients take turns. Of one's systems, those that were quick go first, then the newest."""
        return self._last_slow_step.get(resident.client, 0), resident.slow is None

    def _kept(self) -> dict[Resident, Client]:
        return {
            resident: resident.client
            for worker, resident in self.residents.items()
            if worker not in self._on_trial and not resident.leaving
        }

    def _admit_one(self) -> bool:
        kept = self._kept()
        held = Counter(client[:1] for client in kept.values())
        resident = min(self._waiting, key=lambda waiting: held[waiting.client[:1]])
        if len(kept) >= self._most and not self._free_one(kept):
            if (loser := gives_way(kept, resident.client)) is None:
                return False
            loser.displace()
        del self._waiting[resident]
        resident.settle_on(self.keep(self._fork(), resident))
        return True

    def _free_one(self, kept: dict[Resident, Client]) -> bool:
        """Move a search that loses little by it: a quick one, or one that has had a final plan."""
        movable = [
            (not worker.idle, resident)
            for worker, resident in self.residents.items()
            if resident in kept
            and (resident.concluded or resident.slow is False)
            and not worker.progress.in_slow_step
        ]
        if movable:
            min(movable, key=lambda pair: pair[0])[1].move()
        return bool(movable)
