"""PostgreSQL: the only thing that the nodes of a cluster share."""

import asyncio
import secrets
import selectors
import threading
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import closing, suppress
from functools import partial
from typing import Any, NoReturn

import orjson
import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.errors import DeadlockDetected, LockNotAvailable

from livealloc.errors import InvalidError, UnavailableError
from livealloc.service.store import schema
from livealloc.service.store.connection import SilenceError, WatchedConnection, never
from livealloc.service.store.engine import (
    ContendedError,
    DisconnectedError,
    Hint,
    Row,
    transaction,
)

_MIGRATION_LOCK = int.from_bytes(b"LvAl")
# Unless the URL says otherwise.
_CONNECTION_DEFAULTS = {
    "application_name": "livealloc",
    "target_session_attrs": "read-write",
    "connect_timeout": "5",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "3",
    "tcp_user_timeout": "10000",
}
_PATIENCE_SECONDS = 3.0
# A call that waits longer for a lock goes to the back of the queue, and frees its connection.
_LOCK_WAIT_SECONDS = 0.1
_LONGEST_IDLE_TRANSACTION_SECONDS = 5.0
_PING_SECONDS = 1.0
_CONTENTION = (LockNotAvailable, DeadlockDetected)


class PostgresSession:
    for_update = "FOR UPDATE"

    def __init__(self, connection: WatchedConnection, node: str) -> None:
        self.connection, self._node = connection, node

    def begin(self, *, write: bool) -> None:
        level = "READ COMMITTED" if write else "REPEATABLE READ READ ONLY"
        try:
            self.connection.execute(f"BEGIN ISOLATION LEVEL {level}", prepare=False)
        except psycopg.Error as error:
            self._raise(error)

    def commit(self) -> None:
        try:
            self.connection.commit()
        except _CONTENTION as error:
            self._raise(error)

    def rollback(self) -> None:
        self.connection.rollback()

    def run(self, sql: str, *params: Any) -> list[Row]:
        try:
            cursor = self.connection.execute(sql.replace("?", "%s"), params, binary=True)
        except psycopg.Error as error:
            self._raise(error)
        return list(cursor.fetchall()) if cursor.rownumber is not None else []

    def run_many(self, sql: str, rows: Iterable[Row]) -> None:
        try:
            self.connection.cursor().executemany(sql.replace("?", "%s"), rows)
        except psycopg.Error as error:
            self._raise(error)

    def _raise(self, error: psycopg.Error) -> NoReturn:
        if isinstance(error, _CONTENTION):
            raise ContendedError(str(error)) from None
        if self.connection.broken and not isinstance(error, SilenceError):
            raise DisconnectedError(str(error)) from None
        raise error

    def hint(self, hint: Hint) -> None:
        self.run("SELECT pg_notify('livealloc', ?)", orjson.dumps([self._node, *hint]).decode())

    def connected_nodes(self) -> set[str]:
        """Each session holds a lock named after its node, which ends when its socket closes."""
        rows = self.run(
            "SELECT DISTINCT classid::bigint << 32 | objid::bigint FROM pg_locks "
            "WHERE locktype = 'advisory' AND objsubid = 1"
        )
        return {_node_name(key) for (key,) in rows}

    def close(self) -> None:
        self.connection.close()


def _node_name(key: int) -> str:
    return f"{key:012x}"


class PostgresEngine:
    shared = True
    failures: tuple[type[Exception], ...] = (psycopg.Error, ContendedError, DisconnectedError)

    def __init__(self, url: str, lease_seconds: float) -> None:
        try:
            self._conninfo = make_conninfo("", **{**_CONNECTION_DEFAULTS, **conninfo_to_dict(url)})
        except psycopg.Error:
            # The driver's message would quote the URL, password and all.
            raise InvalidError(
                "the store's URL is malformed; write postgresql://user:password@host:port/database"
            ) from None
        self._key = secrets.randbits(48)
        self.node = _node_name(self._key)
        # A frozen or cut-off node must not keep its row locks for longer than its lease.
        self._idle_seconds = min(lease_seconds / 2, _LONGEST_IDLE_TRANSACTION_SECONDS)
        try:
            self._refuse_transaction_pool()
            with closing(self.connect()) as session, transaction(session, write=True):
                _prepare(session)
        except self.failures as error:
            reason = str(error).partition("\n")[0]
            raise UnavailableError(f"cannot use the PostgreSQL store: {reason}") from None

    def connect(self, retired: Callable[[], bool] | None = None) -> PostgresSession:
        connection = self._open()
        connection.is_unwanted = retired or never
        session = PostgresSession(connection, self.node)
        try:
            [(read_only, process, started, *_)] = session.run(
                "SELECT current_setting('transaction_read_only') = 'on', pid, backend_start, "
                "pg_advisory_lock_shared(?)::text, set_config('search_path', 'livealloc', false), "
                "set_config('lock_timeout', ?, false), "
                "set_config('idle_in_transaction_session_timeout', ?, false), "
                "CASE current_setting('synchronous_commit') "
                "WHEN 'off' THEN set_config('synchronous_commit', 'on', false) END "
                "FROM pg_stat_activity WHERE pid = pg_backend_pid()",
                self._key,
                _milliseconds(_LOCK_WAIT_SECONDS if retired else 0),
                _milliseconds(self._idle_seconds),
            )
            if read_only:
                raise psycopg.OperationalError("it is read-only, as a standby is")
        except BaseException:
            session.close()
            raise
        connection.is_working = partial(self._is_working, process, started)
        return session

    def _open(self, **overrides: Any) -> WatchedConnection:
        connection = WatchedConnection.connect(self._conninfo, autocommit=True, **overrides)
        connection.patience_seconds = _PATIENCE_SECONDS
        return connection

    def _is_working(self, process: int, started: object) -> bool:
        """Whether a session is busy with a statement, as a new connection sees it."""
        with suppress(psycopg.Error), closing(self._open(connect_timeout=2)) as connection:
            found = connection.execute(
                "SELECT 1 FROM pg_stat_activity WHERE pid = %s AND backend_start = %s "
                "AND wait_event_type IS DISTINCT FROM 'Client'",
                (process, started),
            )
            return bool(found.fetchall())
        return False

    def _refuse_transaction_pool(self) -> None:
        """Two connections must each keep a server process of their own, whoever asks when."""
        with closing(self._open()) as first, closing(self._open()) as second:
            # In an order that no pool's own follows, whether it takes turns or the last used.
            pairs = {
                (asker, asker.execute("SELECT pg_backend_pid()", prepare=False).fetchone())
                for asker in (first, first, second, second, first, second) * 2
            }
        if len(pairs) != 2 or len({process for _, process in pairs}) != 2:
            raise InvalidError(
                "the store's URL leads to a pool that shares sessions between clients, and a node "
                "needs its own. Connect directly, or set PgBouncer's pool_mode to session"
            )

    async def hints(self) -> AsyncIterator[Hint]:
        """Other nodes' hints, for ever. Those sent while we are disconnected are lost."""
        loop, stop = asyncio.get_running_loop(), threading.Event()
        arrived: asyncio.Queue[Hint] = asyncio.Queue()

        def deliver(hint: Hint) -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(arrived.put_nowait, hint)

        def keep_listening() -> None:
            while not stop.is_set():
                with suppress(*self.failures), closing(self.connect(stop.is_set)) as session:
                    self._listen(session.connection, deliver, stop)
                stop.wait(0.5)

        threading.Thread(target=keep_listening, daemon=True).start()
        try:
            while True:
                yield await arrived.get()
        finally:
            stop.set()

    def _listen(
        self, connection: WatchedConnection, deliver: Callable[[Hint], None], stop: threading.Event
    ) -> None:
        def hear(payload: str | bytes) -> None:
            with suppress(ValueError, TypeError):
                sender, topic, system = orjson.loads(payload)
                if sender != self.node:
                    deliver(Hint(topic, str(system)))

        connection.add_notify_handler(lambda notice: hear(notice.payload))
        connection.execute("LISTEN livealloc")
        deliver(Hint("nodes"))
        with selectors.DefaultSelector() as selector:
            selector.register(connection.fileno(), selectors.EVENT_READ)
            while not stop.is_set():
                if selector.select(_PING_SECONDS):
                    connection.pgconn.consume_input()
                else:
                    # Changes nothing, but shows whether the quiet is the link's.
                    connection.execute("LISTEN livealloc")
                while notice := connection.pgconn.notifies():
                    hear(notice.extra)

    def close(self) -> None:
        """Nothing is held but the sessions, which their users close."""


def _milliseconds(seconds: float) -> str:
    return str(round(seconds * 1000))


def _prepare(session: PostgresSession) -> None:
    # Nodes that start together take turns.
    session.run("SELECT pg_advisory_xact_lock(?)", _MIGRATION_LOCK)
    [(encoding,)] = session.run("SHOW server_encoding")
    if encoding != "UTF8":
        raise InvalidError("the store's database must be created with ENCODING 'UTF8'")
    # Asked first, so that a role without the right to create can use what was made for it.
    if not session.run("SELECT 1 FROM pg_namespace WHERE nspname = 'livealloc'"):
        session.run("CREATE SCHEMA livealloc")
    if not session.run(
        "SELECT 1 FROM pg_tables WHERE schemaname = 'livealloc' AND tablename = 'format'"
    ):
        session.run("CREATE TABLE livealloc.format (version INTEGER NOT NULL)")
        session.run("INSERT INTO livealloc.format VALUES (0)")
    [(found,)] = session.run("SELECT version FROM livealloc.format")
    schema.refuse_newer(found, "PostgreSQL")
    if found < schema.FORMAT:
        schema.migrate(session, found, "BYTEA")
        session.run("UPDATE livealloc.format SET version = ?", schema.FORMAT)
