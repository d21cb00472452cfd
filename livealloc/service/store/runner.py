"""Runs the store's operations in transactions, on threads that each keep one connection."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

from livealloc.errors import UnavailableError
from livealloc.service.store.engine import Engine, Session

P = ParamSpec("P")
T = TypeVar("T")

_log = logging.getLogger(__name__)
# A database that hangs must look like one that is down.
_TIMEOUT_SECONDS = 15.0
_LARGEST_GROUP = 256


class _Call(NamedTuple):
    operation: Callable[[Session], Any]
    future: asyncio.Future[Any]


class _Lane:
    """A queue of calls and the threads that serve it. Calls taken together share one commit."""

    def __init__(self, store: "Store", *, write: bool, threads: int, group: int = 1) -> None:
        self._store, self._write, self._group = store, write, group
        self._loop = asyncio.get_running_loop()
        self._calls: SimpleQueue[_Call | None] = SimpleQueue()
        # Daemons, so that a hung database cannot keep the process from ending.
        self._threads = [threading.Thread(target=self._serve, daemon=True) for _ in range(threads)]
        for thread in self._threads:
            thread.start()

    async def call(self, operation: Callable[[Session], T]) -> T:
        future: asyncio.Future[T] = self._loop.create_future()
        timeout = self._loop.call_later(_TIMEOUT_SECONDS, self._give_up, future)
        # Last, since the thread that this wakes cannot run until the event loop lets go of the GIL.
        self._calls.put(_Call(operation, future))
        try:
            return await future
        finally:
            timeout.cancel()

    def _give_up(self, future: asyncio.Future[Any]) -> None:
        if not future.done():
            self._store.mark(up=False, reason="it does not answer")
            future.set_exception(UnavailableError("the store does not answer; try again"))

    def close(self) -> None:
        self._calls.put(None)
        for thread in self._threads:
            thread.join(0.5)

    def _take(self) -> list[_Call] | None:
        calls: list[_Call] = []
        with suppress(Empty):
            while len(calls) < self._group:
                call = self._calls.get(block=not calls)
                if call is None:
                    self._calls.put(None)
                    return calls or None
                if not call.future.done():
                    calls.append(call)
        return calls

    def _serve(self) -> None:
        session: Session | None = None
        while calls := self._take():
            started = time.perf_counter()
            outcome: list[Any] | Exception
            try:
                session = self._begin(session)
                outcome = [call.operation(session) for call in calls]
                session.commit()
            except Exception as error:
                outcome = error
                session = self._recover(session)
            with suppress(RuntimeError):  # the loop has closed
                seconds = time.perf_counter() - started
                self._loop.call_soon_threadsafe(self._settle, calls, outcome, seconds)
            del calls, outcome
        if session:
            session.close()

    def _begin(self, session: Session | None) -> Session:
        if session:
            try:
                session.begin(write=self._write)
                return session
            except self._store.engine.failures:
                # The database may have restarted since this connection was last used.
                session.close()
        session = self._store.engine.connect()
        session.begin(write=self._write)
        return session

    def _recover(self, session: Session | None) -> Session | None:
        if session:
            try:
                session.rollback()
            except self._store.engine.failures:
                session.close()
                return None
        return session

    def _settle(self, calls: list[_Call], outcome: list[Any] | Exception, seconds: float) -> None:
        waiting = [(index, call.future) for index, call in enumerate(calls)]
        waiting = [(index, future) for index, future in waiting if not future.done()]
        if isinstance(outcome, list):
            if self._write:
                self._store.mark(up=True)
                self._store.on_commit(seconds)
            for index, future in waiting:
                future.set_result(outcome[index])
            return
        if isinstance(outcome, self._store.engine.failures):
            self._store.mark(up=False, reason=str(outcome).partition("\n")[0])
            outcome = UnavailableError("the store cannot be used just now; try again")
        for _, future in waiting:
            future.set_exception(outcome)


class Store:
    """An operation takes a Session first. It returns what it finds, and raises only by fault."""

    def __init__(self, engine: Engine, on_commit: Callable[[float], None] = lambda _: None) -> None:
        self.engine, self.on_commit = engine, on_commit
        self.shared = engine.shared
        self.up = True
        self.on_failure: Callable[[], None] = lambda: None
        self._reads = _Lane(self, write=False, threads=3 if self.shared else 2)
        if self.shared:
            # PostgreSQL groups commits itself, and groups of our own could deadlock across nodes.
            self._writes = _Lane(self, write=True, threads=4)
            self._urgent = _Lane(self, write=True, threads=1)
        else:
            self._writes = self._urgent = _Lane(self, write=True, threads=1, group=_LARGEST_GROUP)

    async def read(
        self, operation: Callable[Concatenate[Session, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Run an operation on one consistent view of the store."""
        return await self._reads.call(lambda session: operation(session, *args, **kwargs))

    async def write(
        self, operation: Callable[Concatenate[Session, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Run an operation and commit. After UnavailableError it may or may not have landed."""
        return await self._writes.call(lambda session: operation(session, *args, **kwargs))

    async def write_urgently(
        self, operation: Callable[Concatenate[Session, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """As `write`, but never behind writes that wait for another node's locks."""
        return await self._urgent.call(lambda session: operation(session, *args, **kwargs))

    def mark(self, *, up: bool, reason: str = "") -> None:
        if up == self.up:
            return
        self.up = up
        if up:
            _log.info("store recovered")
        else:
            _log.error("store failed", extra={"reason": reason})
            self.on_failure()

    def close(self) -> None:
        # The writer goes last, so that it is the one to checkpoint.
        for lane in (self._reads, self._urgent, self._writes):
            lane.close()
        self.engine.close()
