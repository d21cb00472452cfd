"""Times a real service from a websocket client."""

import gc
import itertools
import math
import os
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import orjson

from benchmarks.common.audit import audit
from benchmarks.common.cache import SCRATCH
from benchmarks.common.sockets import Socket
from tests.support.server import Server

# The service's own default.
WORKERS = min(max(os.cpu_count() or 2, 2), 8)
_PAUSE_SECONDS = 5


class Run(NamedTuple):
    # (seconds from sending until it was decoded, its shortfall) for each push.
    trace: list
    last: dict

    def seconds_to(self, goal):
        return seconds_to(self.trace, goal)


def seconds_to(trace, goal):
    return next((seconds for seconds, shortfall in trace if shortfall <= goal), math.inf)


@contextmanager
def running_service():
    # Not in the system's temporary folder, which may be memory, where a commit costs nothing.
    SCRATCH.mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory(dir=SCRATCH) as folder,
        Server(Path(folder), workers=WORKERS) as server,
        closing(Service(server, Socket(server.port))) as service,
    ):
        # A plan from each worker shows that all have started.
        systems = [service.new_system() for _ in range(WORKERS)]
        for system in systems:
            system.put({"modules": {"only": {"reliability": 0.9}}})
        for system in systems:
            system.delete()
        yield service


class Service:
    def __init__(self, server, socket):
        self.server, self._socket = server, socket
        self._numbers = itertools.count(1)

    @property
    def socket(self):
        """A new one after a pause, since the service drops a client that ignores its pings."""
        if time.monotonic() - self._socket.read_at > _PAUSE_SECONDS:
            self._socket.close()
            self._socket = Socket(self.server.port)
        return self._socket

    def close(self):
        self._socket.close()

    def new_system(self):
        """A name that the service has never seen, so that it has nothing to start warm from."""
        return System(self.socket, f"system-{next(self._numbers)}")

    @contextmanager
    def system(self):
        system = self.new_system()
        yield system
        system.delete()


def _never_enough(_):
    return math.inf


class System:
    """`put` and `change` return at the first push whose `measure` is within `goal`, or the last.

    Without a goal the pushes are measured after the last, so a slow measure delays none of them.
    """

    def __init__(self, socket, name):
        self._socket, self.name, self.revision = socket, name, 0

    def put(self, document, measure=_never_enough, goal=-math.inf):
        return self._timed("put", {"model": document}, measure, goal)

    def change(self, ops, measure=_never_enough, goal=-math.inf):
        return self._timed("change", {"ops": ops}, measure, goal)

    def final(self):
        """Wait for the search to end. The plans of its front have their modules."""
        asked = {"system": self.name, "revision": self.revision, "front": "plans"}
        allocation = self._socket.call("allocation", **asked)
        self._socket.pushes.clear()
        return allocation

    def delete(self):
        self._socket.call("delete", system=self.name)
        self._socket.pushes.clear()

    def _timed(self, method, params, measure, goal):
        self.revision += 1
        pushes = []
        # As `timeit` does: the client holds large documents, and would be timing their collection.
        gc.disable()
        try:
            started = time.perf_counter()
            self._socket.send(method, system=self.name, **params)
            if self.revision == 1:
                self._socket.send("subscribe", system=self.name, layout="columns")
            for allocation in self._allocations():
                pushes.append((time.perf_counter() - started, allocation))
                if allocation["final"] or (goal > -math.inf and measure(allocation) <= goal):
                    break
        finally:
            gc.enable()
        if allocation["search"]["warm"] != (self.revision > 1):
            raise RuntimeError(f"revision {self.revision} of {self.name}: {allocation['search']}")
        return Run([(seconds, measure(push)) for seconds, push in pushes], allocation)

    def _allocations(self):
        while True:
            for frame in self._socket.read():
                message = orjson.loads(frame)
                if "error" in message or message.get("method") == "failed":
                    raise RuntimeError(message)
                if message.get("method") == "allocation":
                    push = message["params"]
                    if (push["system"], push["revision"]) == (self.name, self.revision):
                        yield push


def cold_runs(service, reference, measure, goal, count):
    runs = []
    for _ in range(count):
        with service.system() as system:
            runs.append(system.put(reference.document, measure, goal))
        audit(reference, runs[-1].last)
    return runs


def warm_runs(service, document, changes, reference, measure, goal, count):
    """Time the last of `changes`, each time on a new system that has settled on all before it."""
    runs = []
    for _ in range(count):
        with service.system() as system:
            system.put(document)
            for ops in changes[:-1]:
                system.change(ops)
            runs.append(system.change(changes[-1], measure, goal))
        audit(reference, runs[-1].last)
    return runs


def whole_run(service, reference, measure):
    """One cold search to its end, whose `last` is the final allocation with every plan audited."""
    with service.system() as system:
        trace = system.put(reference.document, measure).trace
        final = system.final()
    audit(reference, final)
    return Run(trace, final)
