"""The faults. Each acts only on servers that the run started, and on their workers."""

import asyncio
import contextlib
import itertools
import os
import resource
import signal
from functools import partial

import aiohttp
import psutil

from livealloc.client import Client
from livealloc.errors import LiveallocError, NotFoundError, UnavailableError
from tests.faults.actors import make_ops, write
from tests.faults.mortal import Mortal
from tests.support.link import CHANGE, COMMIT, PLAN, WRITE

PATIENCE_SECONDS = 90


async def until(condition, what):
    try:
        async with asyncio.timeout(PATIENCE_SECONDS):
            while not (found := condition()):
                await asyncio.sleep(0.02)
    except TimeoutError:
        raise AssertionError(f"waited {PATIENCE_SECONDS} s for {what}") from None
    return found


def gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def workers_of(server):
    found = []
    for pid in server.worker_pids():
        with contextlib.suppress(psutil.NoSuchProcess):
            found.append(psutil.Process(pid))
    return [worker for worker in found if not gone(worker)]


async def _ready(server):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while True:
            async with aiohttp.request("GET", f"{server.url}/readyz") as response:
                if response.ok:
                    return
            await asyncio.sleep(0.05)


class Injector:
    """`links` has each server's link to `database`. On SQLite there is neither."""

    def __init__(self, servers, database, links, proxy, history, rng, lease_seconds):
        self._servers, self._database, self._links, self._proxy = servers, database, links, proxy
        self._history, self._rng, self._lease_seconds = history, rng, lease_seconds
        self._unharmed = list(servers)
        # A server cannot start without its database.
        self._restarting = asyncio.Lock()
        self._numbers = itertools.count(1)

    def faults(self):
        """Name → a coroutine function that harms a server, and undoes what the service cannot."""
        common = {
            "server killed": self._kill_server,
            "worker killed": self._kill_worker,
            "worker frozen": self._freeze_worker,
            "connections cut": self._cut_connections,
            "slow neighbour": self._add_slow_neighbour,
        }
        if self._database is None:
            return common | {"disk full": self._fill_disk}
        return common | {
            "node frozen": self._freeze_node,
            "database restarted": self._restart_db,
            "link silent": partial(self._silence, lambda link: link.silence()),
            "old connections silent": partial(
                self._silence, lambda link: link.silence(new_ones=False)
            ),
            "writes silent": partial(self._silence, self._silence_writes),
            "delete held up": partial(self._hold_up, ["delete"]),
            "write held up": partial(self._hold_up, ["put", "change"]),
        }

    async def inject(self, name):
        """On a server that no other fault has just now."""
        server = self._unharmed.pop(self._rng.randrange(len(self._unharmed)))
        await self.faults()[name](server)
        self._unharmed.append(server)

    async def _kill_server(self, server):
        workers = workers_of(server)
        await asyncio.to_thread(server.kill)
        await until(lambda: all(map(gone, workers)), "the workers of a killed server to exit")
        async with self._restarting:
            await asyncio.to_thread(server.start)

    async def _worker_of(self, server):
        return (await until(lambda: workers_of(server), "a worker"))[0]

    async def _kill_worker(self, server):
        worker = await self._worker_of(server)
        with contextlib.suppress(psutil.NoSuchProcess):
            worker.kill()

    async def _freeze_worker(self, server):
        worker = await self._worker_of(server)
        with contextlib.suppress(psutil.NoSuchProcess):
            worker.suspend()
        try:
            if self._database is None:
                await until(lambda: gone(worker), "the server to end its frozen worker")
            else:
                # This node may have no system, and then its worker is not missed.
                await asyncio.sleep(self._lease_seconds)
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                worker.resume()

    async def _cut_connections(self, _):
        # Replies vanish first, so that writers cannot know whether their writes were stored.
        self._proxy.mute()
        await asyncio.sleep(self._rng.uniform(0, 0.2))
        self._proxy.cut()

    async def _add_slow_neighbour(self, _):
        """A system and a what-if whose first steps never end."""
        name, module = f"slow-{next(self._numbers)}", {"reliability": 0.9}
        ops = [{"op": "add_module", "name": "spins", "module": module}]
        # Not entered, since that would fail at once while the other fault keeps nodes away.
        client = Client(self._proxy.url, timeout=PATIENCE_SECONDS)
        async with contextlib.AsyncExitStack() as stack:
            stack.push_async_callback(client.close)
            await client.put(name, {"modules": {"spins": module}})
            with contextlib.suppress(TimeoutError, LiveallocError):
                async with asyncio.timeout(self._rng.uniform(0.3, 1)):
                    await client.whatif(self._rng.choice(sorted(self._history.models)), ops)
            while True:
                # The other fault may lose its answer, and a client does not send a delete twice.
                with contextlib.suppress(UnavailableError):
                    with contextlib.suppress(NotFoundError):
                        await client.delete(name)
                    return

    async def _fill_disk(self, server):
        before = resource.prlimit(server.pid, resource.RLIMIT_FSIZE)
        # No room at all, or room that ends at some point inside a commit.
        room = self._rng.choice([0, self._rng.randrange(1, 200_000)])
        system = self._rng.choice(sorted(self._history.models))
        async with Client(server.url, timeout=0.05) as client:
            resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (room, before[1]))
            try:
                async with asyncio.timeout(PATIENCE_SECONDS):
                    while (
                        await write(client, self._history, system, make_ops(self._rng))
                    ).outcome == "acknowledged":
                        pass
                await asyncio.sleep(self._rng.uniform(0, 0.2))
            finally:
                resource.prlimit(server.pid, resource.RLIMIT_FSIZE, before)

    def _about_a_lease(self):
        return asyncio.sleep(self._lease_seconds * self._rng.uniform(0.5, 2))

    async def _freeze_node(self, server):
        os.kill(server.pid, signal.SIGSTOP)
        try:
            await self._about_a_lease()
        finally:
            os.kill(server.pid, signal.SIGCONT)

    async def _restart_db(self, _):
        async with self._restarting:
            await asyncio.to_thread(self._database.stop)
            await asyncio.sleep(self._rng.uniform(0, 0.5))
            await asyncio.to_thread(self._database.start)

    def _silence_writes(self, link):
        link.silence_at(*self._rng.choice([(WRITE,), (WRITE, COMMIT), (PLAN, COMMIT)]))

    async def _silence(self, how, server):
        how(self._links[server])
        try:
            await self._about_a_lease()
        finally:
            self._links[server].restore()

    async def _hold_up(self, methods, server):
        """A write is given up on a silent link, and later work is done before it returns."""
        mortal = Mortal(f"held-{next(self._numbers)}", self._history, self._servers, self._rng)
        link, others = self._links[server], [each for each in self._servers if each is not server]
        await mortal.insist("put", servers=[server])
        at_commit = self._rng.random() < 1 / 3
        try:
            link.silence_at(CHANGE, COMMIT) if at_commit else link.silence()
            await mortal.send(self._rng.choice(methods), server)
            await mortal.insist("delete", "put", "change", servers=others)
        finally:
            link.restore()
        await _ready(server)
        await mortal.insist("get", "change", "delete")
