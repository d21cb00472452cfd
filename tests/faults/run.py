"""One fault run: real servers, concurrent clients behind a proxy, and a seeded series of faults.

The seed fixes the faults and what each client tries. How they interleave is up to the machine.
"""

import asyncio
import contextlib
import random
import re
import time
from collections import defaultdict
from dataclasses import dataclass

from livealloc.client import Client
from tests.faults.actors import keep_reading, keep_writing, make_model, make_ops, write
from tests.faults.history import History, Stream
from tests.faults.injector import PATIENCE_SECONDS, Injector, until
from tests.faults.mortal import Mortal
from tests.faults.proxy import Proxy
from tests.support.link import Link
from tests.support.slow_steps import server_with_slow_steps

_LEASE_SECONDS = 1
_FLAGS = ("--limit", "worker_stall_seconds=1.5", "--limit", "history=1000000")
_WRITERS = 4
_SEARCHES = {
    "quick": {},
    # Still searching when most faults strike.
    "slow": {"algorithm": "de", "seconds": 0.2},
    "third": {},
}


@dataclass
class Outcome:
    history: History
    # Fault → for each time, the seconds from its end until a new change had its final plan, or
    # None where the next fault came without waiting.
    recoveries: dict
    connections: int


async def run_faults(folder, *, faults, seed, database=None, only=(), source=None):
    """On SQLite; or with `database`, a running Postgres, on three nodes, two faults at a time.

    `only` names the kinds of fault to use, and `source` the tree whose server to run.
    """
    history = History({name: make_model(search) for name, search in _SEARCHES.items()})
    with contextlib.ExitStack() as running:
        links = {}
        if database is None:
            servers = [server_with_slow_steps(folder, *_FLAGS, source=source)]
        else:
            store, flags = database.new_database(), (*_FLAGS, "--lease-seconds", _LEASE_SECONDS)
            for number in range(3):
                link = running.enter_context(Link(store))
                home = folder / f"node-{number}"
                links[server_with_slow_steps(home, *flags, store=link.url, source=source)] = link
            servers = list(links)
        for server in servers:
            running.enter_context(server)
        async with Proxy(*(server.port for server in servers)) as proxy:
            rng = random.Random(seed)
            injector = Injector(
                servers, database, links, proxy, history, _child(rng), _LEASE_SECONDS
            )
            mortal = Mortal("mortal", history, servers, _child(rng))
            schedule = _schedule(injector.faults(), only, faults, rng)
            at_once = 1 if database is None else 2
            recoveries = await _drive(proxy, injector, mortal, history, rng, schedule, at_once)
        # What counts is on disk, so read it from a server that remembers nothing.
        for server in servers:
            server.kill()
        servers[0].start()
        async with Client(servers[0].url) as client:
            history.logs = {name: await client.history(name, 0) for name in history.models}
        for name in history.lives:
            await Mortal(name, history, servers[:1], rng).insist("get")
    history.tracebacks = [text for server in servers for text in _tracebacks(server.log())]
    return Outcome(history, recoveries, proxy.connections_made)


def _tracebacks(log):
    # Not parsed as JSON, since a full disk or a kill may have torn a line.
    return re.findall(r"Traceback \(most recent call last\).*", log)


def _child(rng):
    return random.Random(rng.getrandbits(64))


def _schedule(known, only, count, rng):
    if unknown := set(only) - known.keys():
        raise SystemExit(f"no fault is called {min(unknown)!r}; there are: {', '.join(known)}")
    names = sorted(only or known)
    schedule = [names[turn % len(names)] for turn in range(count)]
    rng.shuffle(schedule)
    return schedule


async def _drive(proxy, injector, mortal, history, rng, schedule, at_once):
    async with contextlib.AsyncExitStack() as stack:

        def connect(encoding):
            client = Client(proxy.url, encoding=encoding, timeout=PATIENCE_SECONDS)
            return stack.enter_async_context(client)

        probe = await connect("json")
        for system, model in history.models.items():
            await probe.put(system, model)
        readers = [(await connect("json"), 0), (await connect("msgpack"), 0.01)]
        clients = [await connect(("json", "msgpack")[n % 2]) for n in range(_WRITERS)]

        stop = asyncio.Event()
        async with asyncio.TaskGroup() as group:
            reading = [
                group.create_task(task)
                for client, pause in readers
                for task in _subscribers(client, history, pause)
            ]
            writing = [
                group.create_task(keep_writing(client, history, _child(rng), stop))
                for client in clients
            ]
            writing.append(group.create_task(mortal.keep_living(stop)))
            recoveries, remaining = defaultdict(list), iter(schedule)
            await asyncio.wait(
                [
                    group.create_task(
                        _inject(injector, remaining, probe, history, _child(rng), recoveries)
                    )
                    for _ in range(at_once)
                ]
            )
            stop.set()
            await asyncio.wait(writing)
            await _let_streams_end(probe, history)
            for task in reading:
                task.cancel()
    return dict(recoveries)


def _subscribers(client, history, pause):
    for system in history.models:
        history.change_streams.append(changes := Stream(system))
        yield keep_reading(client.changes(system, after=0), changes, pause)
        history.allocation_streams.append(allocations := Stream(system))
        yield keep_reading(client.allocations(system), allocations, 20 * pause)


async def _inject(injector, schedule, probe, history, rng, recoveries):
    for name in schedule:
        await asyncio.sleep(rng.uniform(0.02, 0.2))
        await injector.inject(name)
        # A third of the faults are followed by the next before the service has recovered.
        recoveries[name].append(
            await _recover(probe, history, rng) if rng.random() > 1 / 3 else None
        )


async def _recover(probe, history, rng):
    async def change_and_await_plan(system, ops):
        event = await write(probe, history, system, ops)
        assert event.outcome == "acknowledged", f"{system} takes no write after the fault"
        await probe.allocation(system, event.revision)

    started = time.monotonic()
    await asyncio.gather(*(change_and_await_plan(name, make_ops(rng)) for name in history.models))
    return time.monotonic() - started


async def _let_streams_end(probe, history):
    """A stream that never gets there is for the checker to report."""
    latest = {summary["system"]: summary["revision"] for summary in await probe.list()}

    def ended(stream):
        last = stream.items[-1] if stream.items else {"revision": 0}
        return last["revision"] >= latest[stream.system] and last.get("final", True)

    streams = history.change_streams + history.allocation_streams
    with contextlib.suppress(AssertionError):
        await until(lambda: all(map(ended, streams)), "the streams to catch up")
