"""Two nodes on PostgreSQL against one, and what the database has to carry."""

import asyncio
import json
import os
import platform
import statistics
import tempfile
import time
from contextlib import ExitStack, closing

import psycopg

from benchmarks.cluster import takeover
from benchmarks.cluster.takeover import MODEL
from benchmarks.common.changes import SYSTEM, a_change
from benchmarks.common.publish import ROOT, publish
from benchmarks.common.sockets import Socket, is_final, revision_of
from livealloc.service.store import Store, leases, log, open_engine, searches
from livealloc.service.store.log import Entry, Head
from tests.support.postgres import Postgres
from tests.support.server import Server

ROUNDS, SYSTEMS = 40, 10_000


def main():
    with ExitStack() as stack:
        # Not in the system's temporary folder, which may be memory, where a commit costs nothing.
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix=".load-", dir=ROOT))
        postgres = stack.enter_context(Postgres())
        shared = postgres.new_database()
        stores = (None, postgres.new_database(), shared, shared)
        on_sqlite, alone, *pair = [stack.enter_context(Server(folder, store=s)) for s in stores]
        plan = [_create(node) for node in (on_sqlite, alone, pair[0])][-1]
        owner, other = _owner_first(pair)
        publish("cluster-latency", _latency(on_sqlite, alone, owner, other))
        publish("cluster-database", asyncio.run(_database(postgres.new_database(), plan)))
        with psycopg.connect(shared) as connection:
            version = connection.info.server_version // 10_000
    takeover.main()
    machine = f"{os.cpu_count()} cores ({platform.machine()}, {platform.system()})"
    publish("cluster-machine", f"The nodes, the client and PostgreSQL {version} share {machine}.")


def _create(node):
    with closing(Socket(node.port)) as socket:
        socket.call("put", system=SYSTEM, model=MODEL)
        return json.dumps(socket.call("allocation", system=SYSTEM, revision=1)).encode()


def _owner_first(nodes):
    return sorted(nodes, key=lambda node: -node.metrics()["systems"])


def _follow_a_change(writer, reader):
    """Seconds to the acknowledgement, and to the first plan. Returns after the final one."""
    started, first = time.perf_counter(), None
    revision = writer.call("change", **a_change())["revision"]
    acknowledged = time.perf_counter() - started
    while True:
        for frame in reader.read():
            if revision_of(frame) == revision:
                first = first or time.perf_counter() - started
                if is_final(frame):
                    return acknowledged, first


def _subscriber(node):
    socket = Socket(node.port)
    socket.call("subscribe", system=SYSTEM)
    return closing(socket)


def _latency(on_sqlite, alone, owner, other):
    routes = {
        "one node, SQLite": (on_sqlite, on_sqlite),
        "one node, PostgreSQL": (alone, alone),
        "two nodes: writer and subscriber on the searching one": (owner, owner),
        "two nodes: the writer on the other": (other, owner),
        "two nodes: both on the other": (other, other),
    }
    times = {route: [] for route in routes}
    # The routes take turns, so that all meet the same machine.
    for _ in range(ROUNDS // 5):
        for route, (writes, reads) in routes.items():
            with closing(Socket(writes.port)) as writer, _subscriber(reads) as reader:
                for _ in range(5):
                    time.sleep(0.05)
                    times[route].append(_follow_a_change(writer, reader))
    medians = {
        route: [statistics.median(column) for column in zip(*taken, strict=True)]
        for route, taken in times.items()
    }
    base = medians["one node, PostgreSQL"][1]
    rows = [
        f"| {route} | {acknowledged * 1e3:.1f} ms | {pushed * 1e3:.1f} ms | {pushed / base:.2f} |"
        for route, (acknowledged, pushed) in medians.items()
    ]
    head = "| | acknowledged | first plan | against one node on PostgreSQL |\n|---|--:|--:|--:|"
    return "\n".join([head, *rows])


async def _rate(calls):
    """Calls a second, with a few in flight at once."""
    started, waiting = time.perf_counter(), iter(calls)

    async def drain():
        return [await call() for call in waiting]

    results = await asyncio.gather(*(drain() for _ in range(8)))
    return sum(map(len, results)) / (time.perf_counter() - started)


async def _seconds(call):
    started = time.perf_counter()
    result = await call
    return time.perf_counter() - started, result


async def _database(url, plan):
    """The store's own operations on a database of many systems, without sockets or searches."""
    names = [f"system-{number}" for number in range(SYSTEMS)]
    ops = json.dumps(a_change()["ops"]).encode()
    with closing(Store(open_engine(url))) as store:

        def append(name, base, entry):
            return lambda: store.write(
                log.append, name, base, [entry], keep=10_000, most_systems=SYSTEMS
            )

        put, change = Entry(1, "a", 0, b"{}", None, b"{}"), Entry(2, "b", 0, b"{}", ops)
        await _rate(append(name, Head(), put) for name in names)
        changes = await _rate(append(name, Head(1, "a"), change) for name in names[:3000])
        await store.write(leases.join, "node", 600)
        claiming, held = await _seconds(store.write(leases.claim, "node", names[:1000]))
        stored = searches.StoredPlan(True, 2, "b", 1, b"{}", plan, b"[]", None)
        plans = await _rate(
            lambda lease=lease: store.write(searches.publish, lease, [stored], {2: b"{}"})
            for lease in held
        )
        reads = await _rate(
            lambda name=name: store.read(searches.published, name) for name in names[:1000]
        )
        surveys = [(await _seconds(store.read(leases.survey)))[0] for _ in range(9)]
    return "\n".join(
        [
            f"| one node's store, with {SYSTEMS:,} systems | measured |\n|---|--:|",
            f"| changes committed, each to another system | {changes:,.0f}/s |",
            f"| plans of {len(plan) / 1000:.0f} kB stored | {plans:,.0f}/s |",
            f"| those plans read back | {reads:,.0f}/s |",
            f"| leases claimed | {len(held) / claiming:,.0f}/s |",
            f"| one poll of every system | {statistics.median(surveys) * 1e3:.0f} ms |",
        ]
    )


if __name__ == "__main__":
    main()
