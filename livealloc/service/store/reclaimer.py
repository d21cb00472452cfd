"""Gives a SQLite file's free pages back to the disk, in steps too short to hold writes up."""

import sqlite3
import threading
from contextlib import closing, suppress
from pathlib import Path

# Less than this is soon used again. A page is 4 KiB.
_SLACK_PAGES = 256
_STEP_PAGES = 256
# Between steps, so that a write that has had to wait gets its turn.
_PAUSE_SECONDS = 0.005
_BUSY_SECONDS, _RETRY_SECONDS = 0.05, 0.5
INCREMENTAL_VACUUM = 2


def _free_pages(connection: sqlite3.Connection) -> int:
    [(pages,)] = connection.execute("PRAGMA freelist_count")
    return int(pages)


class Reclaimer:
    def __init__(self, path: Path) -> None:
        self._path = path
        # A write waits here for a step to end. SQLite's own waiting polls, and misses the pauses.
        self.turn = threading.Lock()
        self._wanted, self._closed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def consider(self, connection: sqlite3.Connection) -> None:
        """Called after a commit, which stands whatever happens here."""
        with suppress(sqlite3.Error):
            if _free_pages(connection) > _SLACK_PAGES:
                self._wanted.set()

    def close(self) -> None:
        self._closed.set()
        self._wanted.set()
        if self._thread.is_alive():
            self._thread.join()

    def _serve(self) -> None:
        while self._wanted.wait():
            self._wanted.clear()
            if self._closed.is_set():
                return
            if not self._reclaim():
                self._closed.wait(_RETRY_SECONDS)
                self._wanted.set()

    def _reclaim(self) -> bool:
        """False where writes, a long read or a failing disk stood in the way."""
        address = f"{self._path.as_uri()}?mode=rw"
        try:
            with closing(sqlite3.connect(address, _BUSY_SECONDS, uri=True)) as connection:
                connection.executescript("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON")
                while _free_pages(connection) and not self._closed.wait(_PAUSE_SECONDS):
                    # As a script, since `execute` would stop after the first page.
                    with self.turn:
                        connection.executescript(f"PRAGMA incremental_vacuum({_STEP_PAGES})")
                # The first does the copying and lets writes go on. Only the second empties the WAL.
                connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
                with self.turn:
                    [(busy, _, _)] = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        except sqlite3.Error:
            return False
        return not busy
