"""A store of each format, written by the livealloc of its day, reads now as it did then."""

import json
import lzma
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

from livealloc.errors import InvalidError
from livealloc.model.effects import renames_in
from livealloc.service.store import is_postgres, log, open_engine, schema
from livealloc.service.store.log import Entry
from tests.service.store.write_fixture import EVIDENCE, observations, read
from tests.support.server import Server
from tests.support.wire import connect

HERE = Path(__file__).parent
TABLES = ("systems", "changes", "snapshots", "plans", "populations", "searches")
KILLED_WHILE_MIGRATING = """
import os, sys
from livealloc.service.store import open_engine
from livealloc.service.store.format1 import migration

def renames_of(ops, calls=iter(range(200, -1, -1))):
    return {} if next(calls) else os.kill(os.getpid(), 9)

migration.renames_of = renames_of
open_engine(sys.argv[1])
"""


def unpacked(version, suffix):
    return lzma.decompress((HERE / f"format-{version}-every-op.{suffix}.xz").read_bytes())


def direct(location):
    if is_postgres(location):
        return psycopg.connect(location, autocommit=True, options="-c search_path=livealloc")
    return closing(sqlite3.connect(location, isolation_level=None))


def restore(version, location, tmp_path):
    """PostgreSQL is given the fixture's rows, in the tables of that format."""
    path = tmp_path / "fixture.db" if is_postgres(location) else Path(location)
    path.write_bytes(unpacked(version, "db"))
    if not is_postgres(location):
        return
    with direct(str(path)) as source, direct(location) as target, target.transaction():
        target.execute("CREATE SCHEMA livealloc; CREATE TABLE format (version INTEGER NOT NULL)")
        target.execute("INSERT INTO format VALUES (%s)", [version])
        for script, _ in schema.MIGRATIONS[:version]:
            target.execute(script.format(bytes="BYTEA"))
        for (table,) in source.execute("SELECT name FROM sqlite_master WHERE type = 'table'"):
            with target.cursor().copy(f"COPY {table} FROM STDIN") as copy:
                for row in source.execute(f"SELECT * FROM {table}"):
                    copy.write_row(row)


def contents(location):
    with direct(location) as connection:
        return {
            t: connection.execute(f"SELECT * FROM {t} ORDER BY 1, 2").fetchall() for t in TABLES
        }


@pytest.mark.parametrize("version", range(1, schema.FORMAT + 1))
async def test_every_revision_of_every_format_reads_as_it_did(version, location, tmp_path):
    restore(version, location, tmp_path)
    then = json.loads(unpacked(version, "json"))
    with Server(tmp_path, store=location) as server:
        async with connect(server) as wire:
            now = await read(wire)
            assert now.keys() == then.keys()
            for name, records in then.items():
                for old, new in zip(records, now[name], strict=True):
                    # A search that was cut short may have its result by now.
                    assert json.dumps({key: new[key] for key in old}) == json.dumps(old)
            assert await wire.change("evidence", next(observations()), key="observation-0") == 2
            assert await wire.put("gone", EVIDENCE) == 2
            revision = await wire.change("evidence", [{"op": "remove_module", "name": "late"}])
            assert "proved" in (await wire.final("evidence", revision))["plan"]["modules"]


def test_a_migration_that_is_killed_leaves_all_and_the_next_keeps_every_row(location, tmp_path):
    restore(1, location, tmp_path)
    before = contents(location)
    killed = subprocess.run([sys.executable, "-c", KILLED_WHILE_MIGRATING, location], timeout=120)
    assert killed.returncode == -signal.SIGKILL
    assert contents(location) == before
    with closing(open_engine(location)) as engine, closing(engine.connect()) as session:
        assert renames_in(log.effects_between(session, "evidence", 0, 99)) == {"tested": "proved"}
    before["searches"] = [row for row in before["searches"] if row[0] != "gone"]
    for table, rows in contents(location).items():
        assert before[table]
        assert [row[: len(before[table][0])] for row in rows] == before[table]


def test_a_damaged_log_is_named_and_left_as_it_is(location, tmp_path):
    restore(1, location, tmp_path)
    with direct(location) as connection:
        connection.execute("UPDATE changes SET ops = '[{}]' WHERE revision = 77")
    before = contents(location)
    with pytest.raises(InvalidError, match="revision 77 of the system random-1 is damaged"):
        open_engine(location)
    assert contents(location) == before


def test_what_was_stored_before_the_limit_in_bytes_goes_only_by_count(location, tmp_path):
    restore(1, location, tmp_path)
    with closing(open_engine(location)) as engine, closing(engine.connect()) as session:
        head = log.head(session, "evidence")
        inherited, limits = head.revision, {"keep": 30, "keep_bytes": 1, "most_systems": 9}
        for revision in range(inherited + 1, inherited + 31):
            assert head.oldest <= max(1, revision - 30)
            put = Entry(revision, f"s{revision}", 0, b"{}", None, b"{}")
            head = log.append(session, "evidence", head, [put], **limits)
        assert head.oldest == head.revision


def test_a_node_of_the_first_format_can_do_nothing_after_the_migration(postgres, tmp_path):
    location = postgres.new_database()
    restore(1, location, tmp_path)
    with direct(location) as old:
        old.execute("INSERT INTO nodes VALUES ('old', 1e12); UPDATE searches SET node = 'old'")
        open_engine(location).close()
        assert old.execute("SELECT count(node) FROM searches").fetchall() == [(0,)]
        # That format's statements for joining, and for the start of any read or write.
        with pytest.raises(psycopg.errors.IntegrityError):
            old.execute("INSERT INTO nodes VALUES ('old', 1e12)")
        with pytest.raises(psycopg.errors.UndefinedColumn):
            old.execute("SELECT revision, stamp, born, oldest, pushed FROM systems")
