"""How soon a node's systems are taken over, and how soon it is whole once its link is back.

A change is sent to the other node as the fault strikes, and times run from the fault. "Whole again"
runs from the link's return until the node has its system back and has planned a change. Old
connections never return, so there it runs from the fault.
"""

import asyncio
import json
import os
import signal
import statistics
import tempfile
import time
from collections import defaultdict
from contextlib import suppress

from benchmarks.common.changes import SYSTEM, a_change
from benchmarks.common.publish import ROOT, publish, table
from livealloc.client import Client
from tests.service.cluster.nodes import owner_first, searched_by
from tests.support.link import WRITE, Link
from tests.support.postgres import Postgres
from tests.support.server import Server, wait_until
from tests.support.wire import connect

ROUNDS = 3
MODEL = json.loads((ROOT / "tests/cases/estate-100.json").read_text())
SIGNALS = {"SIGTERM": signal.SIGTERM, "SIGKILL": signal.SIGKILL, "SIGSTOP": signal.SIGSTOP}
SILENCES = {
    "a silent link": Link.silence,
    "silence on every write": lambda link: link.silence_at(WRITE),
    "silence on its old connections": lambda link: link.silence(new_ones=False),
}


def main():
    with tempfile.TemporaryDirectory() as folder, Postgres() as postgres:
        url = postgres.new_database()
        with (
            Link(url) as first_link,
            Link(url) as second_link,
            Server(folder, store=first_link.url) as first,
            Server(folder, store=second_link.url) as second,
        ):
            times = asyncio.run(_measure({first: first_link, second: second_link}))
    header = ("the searching node gets", "a final plan", "its subscribers told", "whole again")
    rows = [(fault, *map(_spread, zip(*taken, strict=True))) for fault, taken in times.items()]
    publish("cluster-takeover", table(header, rows, figures_right=True))


def _spread(seconds):
    if None in seconds:
        return ""
    return f"{statistics.median(seconds):.1f} s ({max(seconds):.1f})"


async def _measure(links):
    nodes, times = list(links), defaultdict(list)
    async with Client(nodes[0].url) as client:
        await client.allocation(SYSTEM, await client.put(SYSTEM, MODEL))
    for round_number in range(ROUNDS):
        for fault in (*SIGNALS, *SILENCES):
            # Until the system has settled, and to strike at another point between two renewals.
            await asyncio.sleep(2 + 2 * round_number / ROUNDS)
            owner, other = owner_first(nodes, SYSTEM)
            if fault in SIGNALS:
                times[fault].append(await _signal(owner, other, SIGNALS[fault]))
            else:
                times[fault].append(await _silence(owner, other, links[owner], fault))
    return times


async def _plan_a_change(node, since):
    async with Client(node.url) as client:
        await client.allocation(SYSTEM, await client.change(SYSTEM, a_change()["ops"]))
    return time.perf_counter() - since


async def _signal(owner, other, number):
    started = time.perf_counter()
    os.kill(owner.pid, number)
    if number != signal.SIGSTOP:
        owner.process.wait()
    planned = await _plan_a_change(other, started)
    owner.kill()
    owner.start()
    return planned, None, None


async def _silence(owner, other, link, fault):
    async with connect(owner) as subscriber:
        await subscriber.call("subscribe", system=SYSTEM)
        started = time.perf_counter()
        SILENCES[fault](link)
        planning = asyncio.create_task(_plan_a_change(other, started))
        with suppress(ConnectionError):
            await subscriber.message(lambda _: False)
        told = time.perf_counter() - started
    planned = await planning
    # The old connections stay silent for good. Otherwise the clock starts as the link returns.
    if "old" not in fault:
        started = time.perf_counter()
        link.restore()
    wait_until(lambda: SYSTEM in searched_by(owner))
    whole = await _plan_a_change(owner, started)
    link.restore()
    return planned, told, whole


if __name__ == "__main__":
    main()
