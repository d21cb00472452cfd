"""Several nodes on one real PostgreSQL."""

import asyncio
import os
import signal
from collections import Counter

import aiohttp
import pytest

from livealloc.client import Client
from livealloc.errors import InvalidError
from livealloc.service.store import open_engine
from tests.cases import case
from tests.service.cluster.nodes import cluster, owner_first, searched_by
from tests.service.models import (
    FORMAT_1,
    add,
    best_of_small,
    endless,
    set_budget,
    small,
    with_front,
)
from tests.support.layouts import in_columns
from tests.support.postgres import query
from tests.support.server import livealloc, wait_until
from tests.support.wire import connect

RESEED = [{"op": "patch", "patch": {"search": {"seed": 1}}}]


@pytest.fixture(scope="module")
def pair(postgres, tmp_path_factory):
    with cluster(tmp_path_factory.mktemp("pair"), [postgres.new_database()] * 2, lease=4) as nodes:
        yield nodes


async def test_any_node_takes_any_write_or_subscription(pair, name):
    async with connect(pair[0]) as first, connect(pair[1], binary=True) as second:
        await first.put(name, small())
        for wire in (first, second):
            await wire.call("subscribe", system=name)
            await wire.call("subscribe", system=name, stream="changes")

        async def write(wire, prefix):
            return [
                await wire.change(name, add(f"{prefix}{n}"), key=f"{prefix}{n}") for n in range(25)
            ]

        written = await asyncio.gather(write(first, "a"), write(second, "b"))
        assert sorted(written[0] + written[1]) == list(range(2, 52))
        assert await second.change(name, add("a3"), key="a3") == written[0][3]
        finals = []
        for wire in (first, second):
            assert [(await wire.push("change"))["revision"] for _ in range(50)] == list(
                range(2, 52)
            )
            finals.append((await wire.push("allocation", revision=51, final=True))["plan"])
            tried = await wire.call("whatif", system=name, ops=set_budget(8))
            assert tried["plan"]["uses"] == {"cost": 8}
        assert finals[0] == finals[1]
        await first.change(name, set_budget(9))
        assert (await second.call("get", system=name))["revision"] == 52
        await second.call("delete", system=name)
        assert await second.put(name, small(12)) == 53
        assert (await first.push("deleted"))["revision"] == 52
        assert (await first.final(name, 53))["plan"]["uses"] == {"cost": 12}


@pytest.mark.parametrize("layouts", [("columns", "rows"), ("rows", "columns")])
async def test_another_node_serves_the_layout_that_the_searching_one_does_not(pair, name, layouts):
    async with connect(pair[0]) as wire:
        await wire.final(name, await wire.put(name, small()))
    owner, other = owner_first(pair, name)
    async with connect(owner) as near, connect(other) as far:
        wires = dict(zip(layouts, (near, far), strict=True))
        for layout, wire in wires.items():
            await wire.call("subscribe", system=name, layout=layout)
        await near.change(name, set_budget(9))
        rows = await wires["rows"].push("allocation", revision=2, final=True)
        columns = await wires["columns"].push("allocation", revision=2, final=True)
    assert columns == in_columns(rows) | {"step": columns["step"]}


async def test_a_start_and_measurements_pass_through_a_node_that_does_not_search(pair, name):
    async with connect(pair[0]) as wire:
        await wire.final(name, await wire.put(name, with_front()))
    ops = [{"op": "observe", "name": "db", "trials": 1000, "failures": 10}]
    async with connect(owner_first(pair, name)[1]) as far:
        revision = await far.change(name, ops, start={"web|replicas": 1, "db|replicas": 1})
        allocation = await far.final(name, revision)
        [point] = (await far.call("measurements", system=name))["points"]
        rename = {"op": "rename_module", "name": "db", "to": "store"}
        await far.final(name, await far.change(name, [rename]))
        [later] = (await far.call("measurements", system=name, after=revision))["points"]
    assert later["renamed"] == {"db": "store"}
    assert allocation["plan"]["uses"] == {"cost": 8}
    assert allocation["knee_index"] != allocation["plan_index"]
    assert point["modules"]["db"]["reliability"] == 0.99


async def test_systems_spread_over_the_nodes_and_each_is_counted_once(pair, name):
    names = {f"{name}-{number}" for number in range(30)}
    async with connect(pair[0]) as wire:
        for system in names:
            await wire.put(system, small())
        for system in names:
            await wire.final(system, 1)

    def settled():
        shares = [searched_by(node) & names for node in pair]
        return all(shares) and Counter([*shares[0], *shares[1]]) == Counter(names)

    wait_until(settled)


async def test_missed_notifications_lose_nothing(pair, name):
    async with connect(pair[0]) as wire:
        await wire.put(name, small())
    owner, other = owner_first(pair, name)
    async with connect(other) as writer, connect(owner) as reader:
        await writer.call("subscribe", system=name)
        await reader.call("subscribe", system=name, stream="changes")
        listeners = (
            "FROM pg_stat_activity "
            "WHERE query = 'LISTEN livealloc' AND datname = current_database()"
        )
        wait_until(lambda: len(query(owner.store, f"SELECT 1 {listeners}")) == 2)
        query(owner.store, f"SELECT pg_terminate_backend(pid) {listeners}")
        await writer.change(name, set_budget(12))
        await reader.push("change", revision=2)
        final = await writer.push("allocation", revision=2, final=True)
        assert final["plan"]["reliability"] == pytest.approx(best_of_small(12))


async def test_a_killed_nodes_systems_are_taken_over_warm_within_its_lease(
    postgres, tmp_path, name
):
    with cluster(tmp_path, [postgres.new_database()] * 2, lease=3600) as nodes:
        async with connect(nodes[0]) as wire:
            await wire.final(name, await wire.put(name, case("three-states")))
        owner, other = owner_first(nodes, name)
        saved = "SELECT 1 FROM livealloc.populations WHERE system = %s"
        wait_until(lambda: query(owner.store, saved, name))
        owner.kill()
        async with connect(other) as wire:
            assert (await wire.final(name, await wire.change(name, RESEED)))["search"]["warm"]


async def test_a_frozen_node_that_wakes_cannot_publish_a_stale_plan(pair, name):
    async with connect(pair[0]) as wire:
        await wire.put(name, endless(3600))
    owner, other = owner_first(pair, name)
    async with connect(owner) as behind, connect(other) as wire:
        await behind.call("subscribe", system=name)
        await behind.push("allocation")
        os.kill(owner.pid, signal.SIGSTOP)
        try:
            # Its worker goes on, so plans of revision 1 await it when it wakes.
            await wire.final(name, await wire.put(name, small()))
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(behind.message(lambda _: False), 0.3)
            seen = len(behind.received)
        finally:
            os.kill(owner.pid, signal.SIGCONT)
        with pytest.raises(ConnectionError, match="1013"):
            await behind.message(lambda _: False)
        assert behind.received[seen:] == []
    wait_until(lambda: owner.metrics()["store_up"])
    async with connect(owner) as wire:
        assert (await wire.call("allocation", system=name))["revision"] == 2
    stored = query(owner.store, "SELECT revision FROM livealloc.plans WHERE system = %s", name)
    assert stored == [(2,)]


async def test_nodes_ride_out_the_database_being_away(postgres, pair, name):
    async with Client(pair[0].url) as writer, Client(pair[1].url) as reader:
        await writer.put(name, small())
        changes = reader.changes(name, after=0)
        assert (await anext(changes))["revision"] == 1
        postgres.stop()
        try:
            wait_until(lambda: not any(node.metrics()["store_up"] for node in pair))
            async with aiohttp.ClientSession(pair[1].url) as http:
                assert [(await http.get(p)).status for p in ("/healthz", "/readyz")] == [200, 503]
                write = {"ops": set_budget(12), "key": "k"}
                assert (await http.post(f"/v1/systems/{name}/changes", json=write)).status == 503
        finally:
            postgres.start()
        assert await writer.change(name, set_budget(12), key="k") == 2
        assert (await anext(changes))["revision"] == 2
        assert (await reader.allocation(name, 2))["plan"]["uses"] == {"cost": 12}


async def test_a_delete_that_names_an_earlier_life_spares_the_next(pair, name):
    async with connect(pair[0]) as first, connect(pair[1]) as second:
        await first.put(name, small())
        await first.change(name, set_budget(12))
        assert await second.call("delete", system=name, seen=1) == {"revision": 2}
        await second.put(name, small(9))
        for seen in (1, 2, 4):
            assert (await first.refusal("delete", system=name, seen=seen)).kind == "not_found"
        assert (await first.call("get", system=name))["model"] == small(9)


async def test_a_copied_store_is_served_and_a_clean_stop_hands_over_at_once(postgres, tmp_path):
    source, url = tmp_path / "old.db", postgres.new_database()
    source.write_bytes(FORMAT_1.read_bytes())
    assert livealloc("copy-store", source, url).returncode == 0
    # A lease of an hour: only the handover can free the system within this test.
    with cluster(tmp_path, [url] * 2, lease=3600) as nodes:
        async with connect(nodes[0]) as wire:
            assert await wire.change("shop", set_budget(12), key="cut") == 2
            await wire.put("busy", endless(3600))
            await wire.call("allocation", system="busy")
        owner, other = owner_first(nodes, "busy")
        assert owner.stop() == 0
        async with connect(other) as wire:
            await wire.call("subscribe", system="busy", after=await wire.change("busy", RESEED))
            assert (await wire.push("allocation"))["search"]["warm"]


def test_a_database_of_a_newer_format_is_refused(postgres):
    url = postgres.new_database()
    open_engine(url).close()
    query(url, "UPDATE livealloc.format SET version = 99")
    with pytest.raises(InvalidError, match="newer livealloc"):
        open_engine(url)
