"""History stays within its bytes, and a SQLite store gives the rest back to the disk."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from livealloc.errors import InvalidError
from livealloc.service.store import open_engine
from tests.service.models import small
from tests.support.server import Server, wait_until
from tests.support.wire import connect

MEGABYTE = 2**20


def labels(revision):
    """A fifth of a megabyte."""
    return {f"l{n}": f"{revision:04}" * 500 for n in range(100)}


def labelled(revision):
    model = small()
    model["modules"]["web"]["labels"] = labels(revision)
    return model


def on_disk(store):
    return sum(path.stat().st_size for path in Path(store).parent.glob(f"{Path(store).name}*"))


@pytest.mark.parametrize("by", ["put", "change"])
async def test_history_is_bounded_in_bytes_and_a_retry_still_counts_once(by, tmp_path):
    async def write(revision):
        if by == "put" or revision == 1:
            return await wire.put("a", labelled(revision), key=f"k{revision}")
        ops = [{"op": "set", "path": ["modules", "web", "labels"], "value": labels(revision)}]
        return await wire.change("a", ops, key=f"k{revision}")

    with Server(tmp_path, "--limit", f"history_bytes={2 * MEGABYTE}") as server:
        async with connect(server) as wire:
            for revision in range(1, 41):
                await write(revision)
            oldest = (await wire.call("history", system="a", limit=1))["oldest"]
            assert 30 < oldest < 40
            assert (await wire.call("get", system="a", revision=oldest))["model"] == labelled(
                oldest
            )
            assert (await wire.refusal("get", system="a", revision=oldest - 1)).kind == "compacted"
            assert await write(2) == 2
    assert on_disk(server.store) < 4 * MEGABYTE


@pytest.mark.parametrize("migrated", [False, True])
async def test_the_file_and_its_wal_shrink_after_compaction_and_deletion(migrated, tmp_path):
    store = tmp_path / "store.db"
    if migrated:
        shutil.copy(Path(__file__).with_name("format-1.db"), store)
    with Server(tmp_path, "--limit", "history=40", store=store) as server:
        async with connect(server) as wire:

            async def fill():
                for revision in range(40):
                    await wire.put("a", labelled(revision))
                assert on_disk(store) > 7 * MEGABYTE

            await fill()
            for _ in range(40):
                await wire.put("a", small())
            # A WAL of up to 4 MB is kept for reuse.
            wait_until(
                lambda: on_disk(store) < 6 * MEGABYTE and store.stat().st_size < 2 * MEGABYTE
            )
            await fill()
            await wire.call("delete", system="a")
            wait_until(lambda: on_disk(store) < MEGABYTE)
    with closing(sqlite3.connect(store)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_an_old_sqlite_is_refused_by_name_before_any_file_is_made(monkeypatch, tmp_path):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.34.1")
    with pytest.raises(InvalidError, match=r"has SQLite 3\.34\.1, and a store needs 3\.35"):
        open_engine(str(tmp_path / "store.db"))
    assert not list(tmp_path.iterdir())
