"""Real nodes whose way to a real PostgreSQL goes silent, ends at a standby, or is pooled."""

import asyncio
import os
import signal
import subprocess

import aiohttp
import pytest

from livealloc.client import Client
from livealloc.errors import UnavailableError
from livealloc.service.store import open_engine
from tests.service.cluster.nodes import cluster, owner_first, searched_by
from tests.service.models import set_budget, small
from tests.support.link import CHANGE, COMMIT, PLAN, WRITE, Link
from tests.support.postgres import Postgres, pgbouncer, query
from tests.support.server import livealloc, wait_until
from tests.support.tools import find_tool
from tests.support.wire import connect


@pytest.fixture(scope="module")
def database():
    """Small enough to be copied quickly for a standby."""
    with Postgres() as running:
        yield running


@pytest.fixture(scope="module")
def linked_pair(database, tmp_path_factory):
    url = database.new_database()
    with Link(url) as link, cluster(tmp_path_factory.mktemp("n"), [link.url, url], 2) as nodes:
        yield link, *nodes


@pytest.fixture
def linked(linked_pair):
    """A link, the node behind it, and a node that reaches the database directly."""
    link, cut, sound = linked_pair
    wait_until(lambda: is_up(cut) and is_up(sound))
    yield linked_pair
    link.restore()


def is_up(node):
    return node.metrics()["store_up"]


async def status(node, verb, path, body=None):
    async with aiohttp.request(verb, node.url + path, json=body) as response:
        return response.status


async def system_searched_by(node, nodes, client, name):
    for number in range(100):
        await client.put(system := f"{name}-{number}", small())
        await client.allocation(system, 1)
        if owner_first(nodes, system)[0] is node:
            return system
    raise AssertionError("the node searches none of 100 systems")


@pytest.mark.parametrize("held_at", [(WRITE,), (CHANGE, COMMIT)], ids=["begin", "commit"])
async def test_a_write_that_was_given_up_never_commits_over_later_work(linked, name, held_at):
    link, cut, sound = linked
    writes = {
        f"{name}-delete": ("DELETE", "", None),
        f"{name}-put": ("PUT", "", small(30)),
        f"{name}-change": ("POST", "/changes", {"ops": set_budget(30)}),
    }
    async with Client(sound.url) as client:
        for system in writes:
            await client.put(system, small())
        open_before = link.connections
        link.silence_at(*held_at)
        held = (
            status(cut, verb, f"/v1/systems/{system}{path}", body)
            for system, (verb, path, body) in writes.items()
        )
        assert await asyncio.gather(*held) == [503] * 3
        for system in writes:
            assert await client.delete(system) == 1
            await client.put(system, small())
            await client.change(system, set_budget(12))
        late = link.restore() & open_before
        wait_until(lambda: all(connection.ended for connection in late) and is_up(cut))
        for system in writes:
            found = await client.get(system)
            assert (found["revision"], found["model"]) == (3, small(12))


@pytest.mark.parametrize("marks", [None, (WRITE,), (PLAN,)], ids=["all", "writes", "plans"])
async def test_a_node_that_cannot_store_gives_up_its_systems_and_subscribers(linked, name, marks):
    link, cut, sound = linked
    async with Client(sound.url) as client:
        system = await system_searched_by(cut, (cut, sound), client, name)
        async with connect(cut) as subscriber:
            await subscriber.call("subscribe", system=system)
            waiting = f"/v1/systems/{system}/allocation?revision=9&timeout=300"
            poll = asyncio.create_task(status(cut, "GET", waiting))
            link.silence_at(*marks) if marks else link.silence()
            revision = await client.change(system, set_budget(12))
            with pytest.raises(ConnectionError, match="1013"):
                await subscriber.message(lambda _: False)
        assert await poll == 503
        assert (await client.allocation(system, revision))["plan"]["uses"] == {"cost": 12}
        if marks != (PLAN,):
            assert await status(cut, "GET", "/readyz") == 503
        link.restore()
        wait_until(lambda: system in searched_by(cut))


async def test_silent_connections_are_replaced(linked, name):
    link, cut, sound = linked
    link.silence(new_ones=False)
    async with Client(sound.url) as client:
        await client.put(name, small())
    while await status(cut, "GET", f"/v1/systems/{name}") != 200 or not is_up(cut):
        await asyncio.sleep(0.05)
    # Both nodes' listeners, and the silent one, which the database has not seen end.
    listeners = "SELECT 1 FROM pg_stat_activity WHERE query = 'LISTEN livealloc'"
    wait_until(lambda: len(query(sound.store, listeners)) >= 3)


async def test_a_node_does_not_stay_on_a_standby(database, linked, name):
    link, cut, _ = linked
    with Postgres(standby_of=database) as standby:
        link.target_port = standby.port
        try:
            link.cut()
            wait_until(lambda: not is_up(cut))
            assert await status(cut, "GET", "/v1/systems") == 503
            with pytest.raises(UnavailableError, match="as a standby is"):
                open_engine(f"{standby.url()}?target_session_attrs=any")
        finally:
            link.target_port = database.port
        wait_until(lambda: is_up(cut))
        async with Client(cut.url) as client:
            assert await client.put(name, small()) == 1


async def test_a_database_clock_that_steps_back_prolongs_no_lease(tmp_path, name):
    ask = [find_tool("faketime"), "-f", "+0", "printenv", "LD_PRELOAD"]
    library = subprocess.run(ask, capture_output=True, text=True, check=True).stdout.strip()
    # The file is in the server's working directory.
    clock = {"FAKETIME_TIMESTAMP_FILE": "../offset", "FAKETIME_NO_CACHE": "1"}
    with (
        Postgres(env=clock | {"LD_PRELOAD": library, "DONT_FAKE_MONOTONIC": "1"}) as database,
        cluster(tmp_path, [url := database.new_database()] * 2, lease=2) as nodes,
    ):
        async with Client(nodes[0].url) as client:
            await client.put(name, small())
        owner, other = owner_first(nodes, name)
        [(before,)] = query(url, "SELECT now()")
        os.kill(owner.pid, signal.SIGSTOP)
        (database.folder / "offset").write_text("-1d\n")
        assert query(url, "SELECT now() < %s", before) == [(True,)]
        wait_until(lambda: name in searched_by(other))


@pytest.fixture
def bouncer():
    return find_tool("pgbouncer", "/usr/sbin/pgbouncer")


async def test_four_nodes_fit_in_pgbouncers_default_session_pool(bouncer, database, tmp_path):
    with (
        pgbouncer(bouncer, database, "session") as url,
        cluster(tmp_path, [url] * 4, lease=3600) as nodes,
    ):
        for number, node in enumerate(nodes):
            async with connect(node) as wire:
                await wire.final(f"s{number}", await wire.put(f"s{number}", small()))
        assert not [event for node in nodes for event in node.events("store failed")]
        killed, other = owner_first(nodes, "s0")
        killed.kill()
        async with connect(other) as wire:
            await wire.final("s0", await wire.change("s0", set_budget(12)))


def test_a_transaction_pool_is_refused_at_the_start(bouncer, database):
    with pgbouncer(bouncer, database, "transaction") as url:
        refused = livealloc("serve", "--port", 0, "--store", url)
        assert query(url, "SELECT 1 FROM pg_namespace WHERE nspname = 'livealloc'") == []
    assert refused.returncode != 0
    assert "pool_mode to session" in refused.stderr
    assert "Traceback" not in refused.stderr
