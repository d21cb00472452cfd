"""Puts each system's writes in order, and commits those that wait together as one."""

import asyncio
import random
import time
from collections import deque
from contextlib import suppress
from itertools import islice, takewhile
from typing import NamedTuple

from livealloc.errors import LiveallocError, NotFoundError, TooLargeError, UnavailableError
from livealloc.service.cluster.coordinator import Coordinator
from livealloc.service.limits import Limits
from livealloc.service.metrics import Metrics
from livealloc.service.store import Store, log
from livealloc.service.store.log import Entry, Head, Keyed
from livealloc.service.systems.refusals import no_such_system
from livealloc.service.systems.registry import Registry
from livealloc.service.tasks import Tasks
from livealloc.service.writes.audit import AuditLog, Caller
from livealloc.service.writes.batch import Batch, revision_conflict
from livealloc.wire.requests import Change, Delete, Put, Write

_LARGEST_BATCH = 200
# How long a write goes on losing the race to other nodes' before it gives up.
_CONTENTION_SECONDS = 10


class _Waiting(NamedTuple):
    request: Write | Delete
    caller: Caller
    arrived: float
    # The store's term when it arrived.
    term: int
    answer: asyncio.Future[int]


class Writer:
    def __init__(
        self,
        store: Store,
        registry: Registry,
        limits: Limits,
        metrics: Metrics,
        coordinator: Coordinator,
    ) -> None:
        self._store, self._registry, self._limits = store, registry, limits
        self._metrics, self._coordinator = metrics, coordinator
        self._queues: dict[str, deque[_Waiting]] = {}
        self.audit_log = AuditLog()
        self.tasks = Tasks()

    def submit(self, request: Write | Delete, caller: Caller) -> asyncio.Future[int]:
        """Join the system's queue at once. The future has the revision, once it is durable."""
        answer: asyncio.Future[int] = asyncio.get_running_loop().create_future()
        name = request.system
        if name not in self._queues:
            self._queues[name] = deque()
            self.tasks.spawn(self._drain(name, self._queues[name]))
        self._queues[name].append(_Waiting(request, caller, time.time(), self._store.term, answer))
        return answer

    async def _drain(self, name: str, queue: deque[_Waiting]) -> None:
        try:
            while queue:
                async with self._registry.lock(name):
                    await self._serve(name, queue)
        finally:
            del self._queues[name]
            while queue:
                _answer(queue.popleft(), UnavailableError("the write was interrupted; try again"))

    async def _serve(self, name: str, queue: deque[_Waiting]) -> None:
        first = queue[0]
        try:
            if isinstance(first.request, Delete):
                self._refuse_if_outdated(first)
                outcome = await self._delete(first.request, first.caller)
                _answer(queue.popleft(), outcome)
            else:
                await self._write(name, queue)
        except UnavailableError as error:
            # Those behind go too: they may build on what has just failed.
            while queue:
                _answer(queue.popleft(), error)
            # The commit may have landed all the same. Other nodes' polling finds that out.
            if not self._store.shared:
                with suppress(UnavailableError):
                    await self._registry.catch_up(name)
        except LiveallocError as error:
            _answer(queue.popleft(), error)

    def _refuse_if_outdated(self, waiting: _Waiting) -> None:
        """The node has sent its clients away since, and this one may have gone on elsewhere."""
        if waiting.term != self._store.term:
            raise UnavailableError("the write was interrupted; try again")

    async def _delete(self, request: Delete, caller: Caller) -> int:
        name = request.system
        found = await self._store.write(log.delete, name, request.expect, request.seen)
        if found.stamp is None:
            raise no_such_system(name)
        if request.seen is not None and not found.had(request.seen):
            raise NotFoundError(
                f"the {name} that had revision {request.seen} is gone; "
                f"this one was created at revision {found.born}, and is at {found.revision}"
            )
        if request.expect is not None and request.expect != found.revision:
            raise revision_conflict(name, request.expect, found.revision)
        known = self._registry.systems.get(name)
        same_life = known is None or known.head.born == found.born
        self._registry.forget(name, found.revision if same_life else found.born - 1)
        self.audit_log.deleted(request, caller, found.revision)
        return found.revision

    async def _write(self, name: str, queue: deque[_Waiting]) -> None:
        """Decide on the model that we have, and let the store say whether that was current."""
        used_keys: dict[bytes, Keyed] = {}
        system = self._registry.systems.get(name)
        current = system and (system.watched or not self._store.shared)
        base = system.head if system and current else await self._registry.catch_up(name)
        deadline, pause = time.monotonic() + _CONTENTION_SECONDS, 0.0
        while time.monotonic() < deadline:
            batch = await self._decide(name, base, queue, used_keys)
            self._refuse_if_outdated(queue[0])
            stored = await self._store.write(
                log.append,
                name,
                base,
                batch.entries,
                batch.new_keys,
                keep=self._limits.history,
                keep_bytes=self._limits.history_bytes,
                most_systems=self._limits.systems,
            )
            if isinstance(stored, Head):
                self._acknowledge(name, stored, batch, queue)
                return
            if isinstance(stored, dict):
                used_keys |= stored
            elif stored == "full":
                raise TooLargeError(
                    f"there are already {self._limits.systems:,} systems, which is the limit"
                )
            else:
                await asyncio.sleep(random.uniform(0, pause))
                base, used_keys = await self._registry.catch_up(name), {}
                pause = min(pause + 0.001, 0.01)
        raise UnavailableError(f"other nodes keep changing {name} first; try again")

    async def _decide(
        self, name: str, base: Head, queue: deque[_Waiting], used_keys: dict[bytes, Keyed]
    ) -> Batch:
        system = self._registry.systems.get(name)
        run = takewhile(lambda w: isinstance(w.request, Write), islice(queue, _LARGEST_BATCH))
        writes = [(w.request, w.arrived) for w in run if isinstance(w.request, Write)]
        batch = Batch(base, None, None, used_keys, self._limits)
        if system and any(isinstance(write, Change) for write, _ in writes):
            try:
                batch.model, batch.size = await system.model(self._store), system.size
            except UnavailableError:
                # It may have been deleted or compacted under us; the next try starts afresh.
                await self._registry.catch_up(name)
                raise
        if batch.is_light(write for write, _ in writes):
            batch.decide(writes)
            return batch
        if isinstance(first := writes[0][0], Put):
            self._coordinator.preview(name, first.model)
        await asyncio.to_thread(batch.decide, writes)
        return batch

    def _acknowledge(self, name: str, head: Head, batch: Batch, queue: deque[_Waiting]) -> None:
        answered = [(queue.popleft(), outcome) for outcome in batch.outcomes]
        # The loop runs things in the order asked: the replies, then the pushes.
        for waiting, outcome in answered:
            _answer(waiting, outcome.revision if isinstance(outcome, Entry) else outcome)
        if batch.entries:
            assert batch.model is not None
            last = [waiting.caller for waiting, made in answered if isinstance(made, Entry)][-1]
            self._registry.commit(
                name, head, batch.entries, batch.model, last.client
            ).size = batch.size
            if batch.base.stamp is None:
                self._coordinator.consider(name)
        for waiting, outcome in answered:
            if isinstance(outcome, Entry):
                self._metrics.accepted.inc()
                self._metrics.acknowledge.observe(time.time() - waiting.arrived)
                assert isinstance(waiting.request, Write)
                self.audit_log.written(waiting.request, waiting.caller, outcome.revision)


def _answer(waiting: _Waiting, outcome: int | LiveallocError) -> None:
    if waiting.answer.done():
        return
    if isinstance(outcome, int):
        waiting.answer.set_result(outcome)
    else:
        waiting.answer.set_exception(outcome)
