"""What a database must offer for the store's operations to run on it."""

from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Literal, NamedTuple, Protocol

Row = Sequence[Any]


class Hint(NamedTuple):
    """Word from another node that something is worth reading. It may be lost."""

    topic: Literal["created", "log", "plan", "nodes"]
    system: str = ""


class ContendedError(Exception):
    """Another transaction holds a lock. Nothing was committed, so the call can be made again."""


class DisconnectedError(Exception):
    """The connection closed before COMMIT was sent, so the call can be made again on another."""


class Session(Protocol):
    """One connection, used by one thread at a time. Parameters are written `?`."""

    # Ends a SELECT whose rows must stay as they are until the commit.
    for_update: str

    def begin(self, *, write: bool) -> None: ...
    def commit(self) -> None: ...
    def rollback(self) -> None: ...
    def run(self, sql: str, *params: Any) -> list[Row]: ...
    def run_many(self, sql: str, rows: Iterable[Row]) -> None: ...
    def hint(self, hint: Hint) -> None: ...
    def connected_nodes(self) -> set[str]: ...
    def close(self) -> None: ...


class Engine(Protocol):
    # Whether other nodes may be using the same database.
    shared: bool
    # This process's name among them.
    node: str
    # What the driver raises when the database fails.
    failures: tuple[type[Exception], ...]

    def connect(self, retired: Callable[[], bool] | None = None) -> Session:
        """With `retired` it is for serving: it waits little for locks, and not once retired."""

    def hints(self) -> AsyncIterator[Hint]: ...
    def close(self) -> None: ...


@contextmanager
def transaction(session: Session, *, write: bool) -> Iterator[Session]:
    session.begin(write=write)
    try:
        yield session
        session.commit()
    except BaseException:
        # A session that cannot roll back has ended, and the first error says why.
        with suppress(Exception):
            session.rollback()
        raise
