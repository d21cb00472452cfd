"""What becomes of calls to PostgreSQL that are held up, slow, cut off or behind a lock."""

import asyncio
import threading
from contextlib import closing

import psycopg
import pytest

from livealloc.errors import UnavailableError
from livealloc.service.store import Store, leases, log, open_engine, searches
from livealloc.service.store import postgres as driver
from tests.service.store.test_store import append, entry, leased, plan
from tests.support.link import COMMIT, WRITE, Link
from tests.support.postgres import query
from tests.support.server import wait_until


@pytest.fixture
async def stores(postgres):
    """A link, a store behind it, and a direct one. They hold the system `a`."""
    url = postgres.new_database()
    with (
        Link(url) as link,
        closing(Store(open_engine(link.url, lease_seconds=1))) as behind,
        closing(Store(open_engine(url))) as direct,
    ):
        await append(direct, entry(1, put=True))
        yield link, behind, direct


def contents(session):
    tables = ("systems", "changes", "plans", "searches", "nodes")
    return [session.run(f"SELECT * FROM {table} ORDER BY 1, 2") for table in tables]


CALLS = {
    "publish": lambda session, lease: searches.publish(session, lease, [plan(1, final=False)]),
    "claim": lambda session, _: leases.claim(session, "n", ["a"]),
    "release": lambda session, lease: leases.release(session, {"a": lease.fence}),
    "renew": lambda session, _: leases.renew(session, "n"),
    "join": lambda session, _: leases.join(session, "n", 1),
    "leave": lambda session, _: leases.leave(session, "n"),
}


@pytest.mark.parametrize("held_at", [(WRITE,), (WRITE, COMMIT)], ids=["begin", "commit"])
async def test_no_plan_or_lease_that_was_given_up_commits_over_later_work(stores, held_at):
    link, behind, direct = stores
    lease = await leased(direct)
    for name, operation in CALLS.items():
        link.silence_at(*held_at)
        held = asyncio.create_task(behind.write(operation, lease))
        await asyncio.to_thread(wait_until, lambda: link.silent_connections)
        behind.fail("given up")
        with pytest.raises(UnavailableError):
            await held
        lease = await leased(direct)
        await direct.write(searches.publish, lease, [plan(1)])
        later = await direct.read(contents)
        late = link.restore()
        wait_until(lambda late=late: all(connection.ended for connection in late))
        assert await direct.read(contents) == later, name


async def test_a_call_whose_caller_has_left_is_rolled_back(stores):
    _, behind, direct = stores
    done, left = threading.Event(), threading.Event()

    def delete(session):
        log.delete(session, "a", None)
        done.set()
        left.wait()

    call = asyncio.create_task(behind.write(delete))
    await asyncio.to_thread(done.wait)
    call.cancel()
    left.set()
    assert (await direct.write(log.head, "a", lock=True)).stamp == "s1"


async def test_a_slow_statement_is_not_taken_for_silence(postgres, monkeypatch):
    monkeypatch.setattr(driver, "_PATIENCE_SECONDS", 1.0)
    with closing(Store(open_engine(postgres.new_database()))) as store:
        assert await store.write(lambda s: s.run("SELECT 1 FROM pg_sleep(1.8)")) == [(1,)]


async def test_a_call_whose_connection_closes_before_its_commit_is_made_again(stores):
    link, behind, direct = stores
    tries = []

    def delete(session):
        tries.append(log.head(session, "a", lock=True))
        if len(tries) == 1:
            link.cut()
        return log.delete(session, "a", None)

    assert (await behind.write(delete)).stamp == "s1"
    assert len(tries) > 1
    assert behind.up
    assert (await direct.read(log.head, "a")).stamp is None


async def test_calls_behind_a_lock_leave_the_connections_to_others(stores):
    link, behind, _ = stores
    with psycopg.connect(link.url) as holder:
        holder.execute("SELECT 1 FROM livealloc.systems FOR UPDATE")
        blocked = [asyncio.create_task(behind.write(log.head, "a", lock=True)) for _ in range(8)]
        await asyncio.sleep(0)
        await append(behind, entry(1, put=True), system="b")
        assert not any(call.done() for call in blocked)
    assert {head.stamp for head in await asyncio.gather(*blocked)} == {"s1"}
    assert query(link.url, "SELECT count(*) FROM livealloc.systems") == [(2,)]
