"""Runs the store's operations in transactions, off the event loop, and knows if the store works."""

import asyncio
import logging
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

from livealloc.service.store.engine import Engine, Session
from livealloc.service.store.lane import Call, Lane, unusable

P = ParamSpec("P")
T = TypeVar("T")

_log = logging.getLogger(__name__)
_LARGEST_GROUP = 256
# With the one that listens, four nodes fit in PgBouncer's default pool of 20.
_SHARED_CONNECTIONS = 4


class Store:
    """An operation takes a Session first. It returns what it finds, and raises only by fault.

    It may be run again from the start, so it changes nothing but the database.
    """

    def __init__(self, engine: Engine, on_commit: Callable[[float], None] = lambda _: None) -> None:
        self.engine, self._on_commit = engine, on_commit
        self.shared = engine.shared
        # While this says no, only urgent calls are run. It is also asked from other threads.
        self.admits: Callable[[], bool] = lambda: True
        self.on_failure: list[Callable[[], object]] = []
        # Rises whenever a shared store fails: what was asked before then must not be done after.
        self.term = 0
        self._working = True
        self._open_lanes()

    def _open_lanes(self) -> None:
        if self.shared:
            # Renewals share the connections of writes, so a node that cannot write cannot renew.
            # PostgreSQL groups commits itself, and groups of our own could deadlock across nodes.
            self._reads = self._writes = Lane(self, threads=_SHARED_CONNECTIONS)
        else:
            self._reads = Lane(self, threads=2)
            self._writes = Lane(self, threads=1, group=_LARGEST_GROUP)

    @property
    def up(self) -> bool:
        return self._working and self.admits()

    async def read(
        self, operation: Callable[Concatenate[Session, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Run an operation on one consistent view of the store."""
        return await self._call(lambda session: operation(session, *args, **kwargs), write=False)

    async def write(
        self, operation: Callable[Concatenate[Session, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Run an operation and commit. After UnavailableError it may or may not have landed."""
        return await self._call(lambda session: operation(session, *args, **kwargs), write=True)

    async def read_urgently(self, operation: Callable[[Session], T]) -> T:
        """As `read`, but ahead of the calls that are waiting."""
        return await self._call(operation, write=False, urgent=True)

    async def write_urgently(
        self, operation: Callable[Concatenate[Session, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """As `write`, but ahead of the calls that are waiting."""
        return await self._call(
            lambda session: operation(session, *args, **kwargs), write=True, urgent=True
        )

    async def _call(
        self, operation: Callable[[Session], T], *, write: bool, urgent: bool = False
    ) -> T:
        if not urgent and not self.admits():
            raise unusable()
        call = Call(operation, asyncio.get_running_loop().create_future(), write, urgent)
        result: T = await (self._writes if write else self._reads).call(call)
        return result

    def committed(self, seconds: float) -> None:
        if not self._working:
            self._working = True
            _log.info("store recovered")
        self._on_commit(seconds)

    def fail(self, reason: str, *, reconnect: bool = True) -> None:
        """What spoilt one connection to a shared store has likely spoilt all, so none is kept."""
        if self.shared:
            self.term += 1
            if reconnect:
                self._writes.close()
                self._open_lanes()
        if self._working:
            self._working = False
            _log.error("store failed", extra={"reason": reason})
            for listener in self.on_failure:
                listener()

    def close(self) -> None:
        # The writer goes last, so that it is the one to checkpoint.
        for lane in dict.fromkeys((self._reads, self._writes)):
            lane.close()
            lane.join()
        self.engine.close()
