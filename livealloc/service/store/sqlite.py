"""SQLite: one file, and one server at a time."""

import fcntl
import logging
import os
import sqlite3
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any

from livealloc.errors import InvalidError, UnavailableError
from livealloc.service.store import schema
from livealloc.service.store.engine import Hint, Row, transaction
from livealloc.service.store.reclaimer import INCREMENTAL_VACUUM, Reclaimer

_log = logging.getLogger(__name__)
_APPLICATION_ID = int.from_bytes(b"LvAl")
# The first with RETURNING.
_OLDEST_SQLITE = (3, 35)


class SqliteSession:
    # A write transaction already has the whole file to itself.
    for_update = ""

    def __init__(self, path: Path, reclaimer: Reclaimer) -> None:
        self._reclaimer, self._writing = reclaimer, False
        self._connection = sqlite3.connect(path, isolation_level=None)
        for pragma in (
            "synchronous = FULL",
            "fullfsync = ON",  # macOS does not flush the drive's cache otherwise
            "foreign_keys = ON",
            "secure_delete = FAST",
            "journal_size_limit = 67108864",
        ):
            self._connection.execute(f"PRAGMA {pragma}")

    def begin(self, *, write: bool) -> None:
        self._writing = write
        with self._reclaimer.turn if write else nullcontext():
            self._connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")

    def commit(self) -> None:
        self._connection.commit()
        if self._writing:
            self._reclaimer.consider(self._connection)

    def rollback(self) -> None:
        self._connection.rollback()

    def run(self, sql: str, *params: Any) -> list[Row]:
        return self._connection.execute(sql, params).fetchall()

    def run_many(self, sql: str, rows: Iterable[Row]) -> None:
        self._connection.executemany(sql, rows)

    def hint(self, hint: Hint) -> None:
        """There is no other node to tell."""

    def connected_nodes(self) -> set[str]:
        return {SqliteEngine.node}

    def close(self) -> None:
        self._connection.close()


class SqliteEngine:
    shared = False
    node = "local"
    failures: tuple[type[Exception], ...] = (sqlite3.Error,)

    def __init__(self, path: Path) -> None:
        _refuse_old_sqlite()
        self._path = path.resolve()
        self._reclaimer = Reclaimer(self._path)
        self._lock_path = self._path.with_name(f"{self._path.name}.lock")
        self._lock = _lock(self._lock_path, str(path))
        try:
            self._prepare(inspect(path) if path.exists() else 0)
        except BaseException as error:
            self.close()
            if isinstance(error, sqlite3.Error):
                raise UnavailableError(f"{path}: cannot write to the store: {error}") from None
            raise

    def _prepare(self, found: int) -> None:
        with closing(self.connect()) as session:
            session.run(f"PRAGMA auto_vacuum = {INCREMENTAL_VACUUM}")
            session.run("PRAGMA journal_mode = WAL")
            with transaction(session, write=True):
                schema.migrate(session, found, "BLOB")
                session.run(f"PRAGMA application_id = {_APPLICATION_ID}")
                session.run(f"PRAGMA user_version = {schema.FORMAT}")
                # We hold the file's lock, so whoever had a lease is gone.
                session.run("DELETE FROM nodes")
            if _can_shrink(session):
                self._reclaimer.start()

    def connect(self, retired: Callable[[], bool] | None = None) -> SqliteSession:
        return SqliteSession(self._path, self._reclaimer)

    async def hints(self) -> AsyncIterator[Hint]:
        nothing: tuple[Hint, ...] = ()
        for hint in nothing:
            yield hint

    def close(self) -> None:
        self._reclaimer.close()
        self._lock_path.unlink(missing_ok=True)
        os.close(self._lock)


def _refuse_old_sqlite() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise InvalidError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and a store needs "
            f"{'.'.join(map(str, _OLDEST_SQLITE))} or later. Use a Python with a newer SQLite, "
            "or a postgresql:// store"
        )


def _can_shrink(session: SqliteSession) -> bool:
    """A file from format 1 has to be rewritten for that, once. It is whole either way."""
    if session.run("PRAGMA auto_vacuum") == [(INCREMENTAL_VACUUM,)]:
        return True
    try:
        session.run("VACUUM")
    except sqlite3.OperationalError as error:
        remedy = "free twice its size on its disk and in TMPDIR, and restart"
        _log.warning("store cannot shrink", extra={"reason": f"{error}; {remedy}"})
        return False
    return True


def _lock(path: Path, store: str) -> int:
    """Lock a file beside the store. The system releases it however the process ends."""
    while True:
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o644)
        except OSError as error:
            raise InvalidError(f"cannot keep a store here: {error.strerror}", store) from None
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(descriptor)
            raise UnavailableError(
                f"{store}: another livealloc is using this store. Stop it, or choose another "
                "store; several nodes need PostgreSQL"
            ) from None
        # The last holder may have removed the file between our opening and our locking it.
        if os.fstat(descriptor).st_nlink:
            return descriptor
        os.close(descriptor)


def _open_read_only(path: Path, *, at_rest: bool) -> sqlite3.Connection:
    """`at_rest` says that no server has the file; then nothing is created beside it."""
    path = path.resolve()
    whole = at_rest and not path.with_name(f"{path.name}-wal").exists()
    return sqlite3.connect(f"{path.as_uri()}?{'immutable=1' if whole else 'mode=ro'}", uri=True)


def inspect(path: Path, *, at_rest: bool = True) -> int:
    """The format of a sound store, or 0 for an empty file. Writes nothing to it."""
    if not path.is_file():
        raise InvalidError("there is no store file at this path", str(path))
    try:
        with closing(_open_read_only(path, at_rest=at_rest)) as connection:
            [(owner,)] = connection.execute("PRAGMA application_id")
            [(found,)] = connection.execute("PRAGMA user_version")
            if owner != _APPLICATION_ID:
                [(tables,)] = connection.execute("SELECT count(*) FROM sqlite_master")
                # SQLite takes a file of one byte for an empty database.
                if owner or found or tables or path.stat().st_size == 1:
                    raise InvalidError("not a livealloc store; choose another path", str(path))
                return 0
            schema.refuse_newer(found, str(path))
            [(verdict,)] = connection.execute("PRAGMA quick_check(1)")
    except sqlite3.OperationalError as error:
        raise InvalidError(f"cannot read the store: {error}", str(path)) from None
    except sqlite3.DatabaseError as error:
        verdict = str(error)
    if verdict != "ok":
        raise InvalidError(
            f"the file is damaged or not a store ({verdict.splitlines()[-1]}), and was left as it "
            "is. Restore a backup, or choose another path",
            str(path),
        )
    return int(found)


def back_up(source: Path, destination: Path) -> None:
    """Write a consistent copy of a store, which a server may be using, to a new file."""
    _refuse_old_sqlite()
    if not inspect(source, at_rest=False):
        raise InvalidError("the store is empty", str(source))
    if destination.exists():
        raise InvalidError("already exists; a backup never replaces a file", str(destination))
    partial = destination.with_name(f"{destination.name}.{os.getpid()}.partial")
    try:
        partial.touch(mode=source.stat().st_mode & 0o666 | 0o600)
        with closing(_open_read_only(source, at_rest=False)) as connection:
            connection.execute("VACUUM INTO ?", (str(partial.resolve()),))
        inspect(partial)
        _flush(partial)
        partial.rename(destination)
        _flush(destination.parent)
    except (OSError, sqlite3.Error) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise InvalidError(f"cannot write the backup: {reason}", str(destination)) from None
    finally:
        if partial.exists():
            partial.unlink()


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
