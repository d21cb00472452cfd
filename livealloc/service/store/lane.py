"""A queue of calls to the store, and the threads that serve it, each with one connection.

A call that was given up never commits over later work. Every operation locks the rows that it
relies on, and COMMIT is sent only if the call is still wanted once it has those locks. If that
COMMIT is held up on its way, whatever follows waits behind it, until its session is ended.
"""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from livealloc.errors import UnavailableError
from livealloc.service.store.engine import ContendedError, DisconnectedError, Engine, Session

_TIMEOUT_SECONDS = 15.0
# For a call on which a shared store is seen to be at work.
_SLOW_TIMEOUT_SECONDS = 120.0
_RECONNECT_SECONDS = 0.25


class Owner(Protocol):
    engine: Engine
    admits: Callable[[], bool]

    def committed(self, seconds: float) -> None: ...
    def fail(self, reason: str, *, reconnect: bool = True) -> None: ...


@dataclass(slots=True, eq=False)
class Call:
    operation: Callable[[Session], Any]
    future: asyncio.Future[Any]
    write: bool
    urgent: bool
    running: bool = False


def unusable() -> UnavailableError:
    return UnavailableError("the store cannot be used just now; try again")


class Lane:
    """With a `group` above one, calls that are taken together share one commit."""

    def __init__(self, owner: Owner, *, threads: int, group: int = 1) -> None:
        self._owner, self._engine, self._group = owner, owner.engine, group
        self._loop = asyncio.get_running_loop()
        # None only wakes a thread, for an urgent call or to end.
        self._queue: SimpleQueue[Call | None] = SimpleQueue()
        self._urgent: deque[Call] = deque()
        self._deadlines: dict[Call, asyncio.TimerHandle] = {}
        self._closed = threading.Event()
        self._unconnected: set[int] = set()
        # Daemons, so that a hung database cannot keep the process from ending.
        self._threads = [threading.Thread(target=self._serve, daemon=True) for _ in range(threads)]
        for thread in self._threads:
            thread.start()

    async def call(self, call: Call) -> Any:
        self._deadlines[call] = self._loop.call_later(_TIMEOUT_SECONDS, self._time_out, call)
        # Last, since the thread that this wakes cannot run until the event loop lets go of the GIL.
        self._enqueue(call)
        try:
            return await call.future
        finally:
            self._deadlines.pop(call).cancel()

    def give_up_all(self) -> None:
        for call in self._deadlines:
            if not call.future.done():
                call.future.set_exception(unusable())

    def close(self) -> None:
        """Give up every call, and have the threads close their connections and end."""
        self._closed.set()
        self.give_up_all()
        for _ in self._threads:
            self._queue.put(None)

    def join(self) -> None:
        deadline = time.monotonic() + 0.5
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _time_out(self, call: Call, extended: bool = False) -> None:
        if call.future.done():
            return
        if call.running and self._engine.shared and not extended:
            # Its connection would have noticed silence.
            more = _SLOW_TIMEOUT_SECONDS - _TIMEOUT_SECONDS
            self._deadlines[call] = self._loop.call_later(more, self._time_out, call, True)
            return
        call.future.set_exception(UnavailableError("the store does not answer; try again"))
        # A call that only waited for another node's locks says nothing against this node.
        if (call.running and extended) or not self._engine.shared:
            self._owner.fail("it does not answer")

    def _enqueue(self, call: Call) -> None:
        call.running = False
        if call.urgent:
            self._urgent.append(call)
        self._queue.put(None if call.urgent else call)

    def _settle(self, calls: list[Call], outcome: list[Any] | Exception, seconds: float) -> None:
        if self._closed.is_set():
            return
        if isinstance(outcome, self._engine.failures):
            self._owner.fail(_first_line(outcome))
            outcome = unusable()
        elif isinstance(outcome, list) and calls[0].write:
            self._owner.committed(seconds)
        for index, call in enumerate(calls):
            if call.future.done():
                continue
            if isinstance(outcome, list):
                call.future.set_result(outcome[index])
            else:
                call.future.set_exception(outcome)

    def _cannot_connect(self, reason: str) -> None:
        # A database that is short of connections is still usable through those that it gave.
        if len(self._unconnected) == len(self._threads) and not self._closed.is_set():
            self._owner.fail(reason, reconnect=False)
            self.give_up_all()

    # The rest runs in the threads.

    def _serve(self) -> None:
        while session := self._connect():
            try:
                while (calls := self._take()) and self._attempt(session, calls):
                    del calls
            finally:
                session.close()

    def _connect(self) -> Session | None:
        """Before a call is taken, so that none waits for a connection while another is free."""
        while not self._closed.is_set():
            try:
                session = self._engine.connect(self._closed.is_set)
            except self._engine.failures as error:
                self._unconnected.add(threading.get_ident())
                self._tell(self._cannot_connect, _first_line(error))
                self._closed.wait(_RECONNECT_SECONDS)
            else:
                self._unconnected.discard(threading.get_ident())
                return session
        return None

    def _take(self) -> list[Call]:
        calls: list[Call] = []
        with suppress(Empty):
            while len(calls) < self._group and not self._closed.is_set():
                try:
                    call: Call | None = self._urgent.popleft()
                except IndexError:
                    call = self._queue.get(block=not calls)
                if call and not call.future.done():
                    call.running = True
                    calls.append(call)
        return calls

    def _attempt(self, session: Session, calls: list[Call]) -> bool:
        """Run the calls in one transaction. False if the session is of no more use."""
        started, usable = time.perf_counter(), True
        outcome: list[Any] | Exception
        try:
            session.begin(write=calls[0].write)
            outcome = [call.operation(session) for call in calls]
            if not all(map(self._may_commit, calls)):
                raise unusable()
            session.commit()
        except Exception as error:
            outcome = error
            usable = not isinstance(error, DisconnectedError) and self._roll_back(session)
        if isinstance(outcome, ContendedError | DisconnectedError):
            for call in calls:
                self._enqueue(call)
        else:
            self._tell(self._settle, calls, outcome, time.perf_counter() - started)
        return usable

    def _may_commit(self, call: Call) -> bool:
        if not self._engine.shared:
            # One thread makes every write, so nothing that comes later can overtake this.
            return True
        return not call.future.done() and (call.urgent or self._owner.admits())

    def _roll_back(self, session: Session) -> bool:
        try:
            session.rollback()
        except self._engine.failures:
            return False
        return True

    def _tell(self, callback: Callable[..., None], *args: Any) -> None:
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(callback, *args)


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]
