"""Pauses and resumes private workers, so that together they take bounded memory and processor."""

import time
from collections import Counter
from collections.abc import Mapping

from livealloc.service.fairness import Client, gives_way
from livealloc.service.planning.pool.handle import Worker
from livealloc.service.planning.pool.progress import TRIAL_SECONDS


class Turns:
    """So many may be in a slow step, and as many again in a long search of quick steps.

    A slow step keeps its turn until it ends: paused half way, it would keep its memory. Work that
    has only just begun needs no turn, so a quick search never waits behind a slow one.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        # Slow steps that have a turn, and those whose turn another client has taken.
        self._stepping: dict[Worker, Client] = {}
        self._interrupted: set[Worker] = set()
        # When each long search joined the back of the line, and when its present turn began.
        self._queued_at: dict[Worker, float] = {}
        self._began_at: dict[Worker, float] = {}

    def share(self, busy: Mapping[Worker, Client]) -> None:
        slow = {worker: client for worker, client in busy.items() if worker.progress.in_slow_step}
        long = [w for w in busy if w not in slow and w.progress.busy_seconds > TRIAL_SECONDS]
        waiting = self._share_slow_steps(slow) | self._rotate(long)
        for worker in busy:
            if worker in waiting:
                worker.pause()
            else:
                worker.resume()

    def _share_slow_steps(self, slow: Mapping[Worker, Client]) -> set[Worker]:
        stepping = self._stepping = {w: slow[w] for w in self._stepping if w in slow}
        self._interrupted &= slow.keys()
        held = Counter(client[:1] for client in stepping.values())
        waiting = [worker for worker in slow if worker not in stepping]
        waiting.sort(key=lambda worker: (held[slow[worker][:1]], worker not in self._interrupted))
        for worker in waiting:
            if len(stepping) >= self._most:
                if (loser := gives_way(stepping, slow[worker])) is None:
                    continue
                del stepping[loser]
                self._interrupted.add(loser)
            stepping[worker] = slow[worker]
        return slow.keys() - stepping.keys()

    def _rotate(self, long: list[Worker]) -> set[Worker]:
        now = time.monotonic()
        self._queued_at = {worker: self._queued_at.get(worker, now) for worker in long}
        for worker, began in list(self._began_at.items()):
            if now - began > TRIAL_SECONDS and worker in self._queued_at:
                self._queued_at[worker] = now
                del self._began_at[worker]
        line = sorted(long, key=self._queued_at.__getitem__)
        self._began_at = {worker: self._began_at.get(worker, now) for worker in line[: self._most]}
        return set(line[self._most :])
