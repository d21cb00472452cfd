"""A connection to PostgreSQL that notices when nothing answers any more.

TCP's own timeouts do not: a proxy, a pooler or a stopped server acknowledges every packet.
"""

from collections.abc import Callable, Generator
from typing import Any, TypeVar

import psycopg
from psycopg.rows import TupleRow

T = TypeVar("T")

# The driver wakes this often while it waits. Counting these, and not seconds, means that the time
# for which this process was itself stopped or starved is not held against the database.
_TICK_SECONDS = 0.1
# An answer may have been on its way while we asked whether one was coming.
_LAST_TICKS = 2


class SilenceError(psycopg.OperationalError):
    """The connection has been closed, because it went silent or nobody awaits its answer."""


def never() -> bool:
    return False


class WatchedConnection(psycopg.Connection[TupleRow]):
    # How long it may pass no byte either way.
    patience_seconds: float
    # Asked after that long: a slow statement is no silence.
    is_working: Callable[[], bool] = staticmethod(never)
    is_unwanted: Callable[[], bool] = staticmethod(never)

    def wait(self, gen: Generator[Any, Any, T], interval: Any = None, *args: Any, **kw: Any) -> T:
        try:
            return super().wait(self._watch(gen), _TICK_SECONDS, *args, **kw)
        except SilenceError:
            self.close()
            raise

    def _watch(self, exchange: Generator[Any, Any, T]) -> Generator[Any, Any, T]:
        patience, ticks = round(self.patience_seconds / _TICK_SECONDS), 0
        try:
            awaited = next(exchange)
            while True:
                if ready := (yield awaited):
                    ticks = 0
                elif self.is_unwanted():
                    raise SilenceError("the call was given up")
                elif (ticks := ticks + 1) == patience and self.is_working():
                    ticks = 0
                elif ticks > patience + _LAST_TICKS:
                    raise SilenceError("it does not answer")
                awaited = exchange.send(ready)
        except StopIteration as finished:
            result: T = finished.value
            return result
