"""One function for each measurement. Times are in seconds, memory in bytes."""

import contextlib
import itertools
import select
import statistics
import time
from typing import NamedTuple

import psutil

from benchmarks.common.changes import SYSTEM, a_change, rng
from benchmarks.common.sockets import Audience, Socket, is_final, revision_of


def resident(pid):
    """Of a server and its workers. Pages that they share count once for each."""
    server = psutil.Process(pid)
    # Proportional sizes, since workers are forks that share pages.
    processes = [server, *server.children(recursive=True)]
    return sum(process.memory_full_info().pss for process in processes)


def acknowledgement(ports, pause, rounds=300):
    """The median for each server. They take turns, so that both meet the same machine."""
    writers, times = [Socket(port) for port in ports], [[] for _ in ports]
    for _ in range(10):
        for writer, taken in zip(writers, times, strict=True):
            for _ in range(rounds // 10):
                change, started = a_change(), time.perf_counter()
                writer.call("change", **change)
                taken.append(time.perf_counter() - started)
                time.sleep(pause)
            time.sleep(0.1)
    for writer in writers:
        writer.close()
    return [statistics.median(taken) for taken in times]


def time_to_reach(writer, audience):
    change, started = a_change(), time.perf_counter()
    return audience.await_revision(writer.call("change", **change)["revision"]) - started


def fan_out(port, peer_port, stream, count, rounds=30):
    """Medians from a write to its last subscriber, ours and the peer's; and a push's size."""
    with (
        contextlib.closing(Socket(port)) as writer,
        contextlib.closing(Socket(peer_port)) as peer_writer,
        Audience(port, count, system=SYSTEM, stream=stream) as audience,
        Audience(peer_port, count) as peer_audience,
    ):
        time_to_reach(writer, audience)
        peer_writer.call("load", frame=audience.last_frame.decode())
        ours, theirs = [], []
        for _ in range(rounds):
            ours.append(time_to_reach(writer, audience))
            time.sleep(0.05)
            theirs.append(time_to_reach(peer_writer, peer_audience))
            time.sleep(0.05)
        return statistics.median(ours), statistics.median(theirs), len(audience.last_frame)


class Sustained(NamedTuple):
    rate: float
    median: float
    p99: float
    plans_a_second: float
    longest_gap: float
    longest_final_gap: float


def sustained(port, rate, seconds=10):
    """Writes leave on a schedule, and each is timed from when it was due, answered or not."""
    total, due, waits = rate * seconds, {}, []
    with contextlib.closing(Socket(port)) as writer, contextlib.closing(Socket(port)) as reader:
        before = writer.call("change", **a_change())["revision"]
        reader.call("subscribe", system=SYSTEM)
        started = time.perf_counter()
        plans, finals = [started], [started]
        while len(waits) < total:
            next_due = started + len(due) / rate
            if len(due) < total and time.perf_counter() >= next_due:
                due[writer.send("change", **a_change())] = next_due
                continue
            timeout = max(0, next_due - time.perf_counter()) if len(due) < total else 1
            ready = select.select([writer, reader], [], [], timeout)[0]
            if writer in ready:
                waits += [time.perf_counter() - due[sent] for sent in writer.results()]
            for frame in reader.read() if reader in ready else ():
                if revision_of(frame) > before:
                    plans.append(time.perf_counter())
                    finals += plans[-1:] if is_final(frame) else []
        ended = time.perf_counter()

    def longest_gap(times):
        return max(later - earlier for earlier, later in itertools.pairwise([*times, ended]))

    return Sustained(
        total / (ended - started),
        statistics.median(waits),
        statistics.quantiles(waits, n=100)[-1],
        (len(plans) - 1) / (ended - started),
        longest_gap(plans),
        longest_gap(finals),
    )


def with_and_without_a_stalled_reader(server, readers=10, rounds=600):
    """Without it and with it: (the others' median latency, the front process's growth, bytes)."""
    front = psutil.Process(server.pid)
    with (
        contextlib.closing(Socket(server.port)) as writer,
        Audience(server.port, readers, system=SYSTEM) as audience,
    ):

        def measure(count):
            before = front.memory_info().rss
            latency = statistics.median(time_to_reach(writer, audience) for _ in range(count))
            return latency, front.memory_info().rss - before, count * len(audience.last_frame)

        measure(rounds // 6)
        without = measure(rounds)
        with contextlib.closing(Socket(server.port)) as stalled:
            for stream in ("allocations", "changes"):
                stalled.call("subscribe", system=SYSTEM, stream=stream)
            return without, measure(rounds)


def memory_over_changes(server, marks, in_flight=100):
    """Memory at each of `marks` changes, written as fast as they are taken; and their rate."""
    memory, sent, answered = [], 0, 0
    with contextlib.closing(Socket(server.port)) as writer:
        writer.call("subscribe", system=SYSTEM)
        started = time.perf_counter()
        for mark in marks:
            while answered < mark:
                while sent < min(mark, answered + in_flight):
                    writer.send("change", key=f"memory-{sent}", **a_change())
                    sent += 1
                answered += len(writer.results())
                writer.pushes.clear()
            memory.append(resident(server.pid))
        return memory, answered / (time.perf_counter() - started)


def memory_of_systems(server, count, modules=10):
    """With `count` different systems, each with its final plan."""
    with contextlib.closing(Socket(server.port)) as writer:
        for number in range(count):
            writer.call("put", system=f"s{number}", model=_small_model(modules))
        for number in range(count):
            writer.call("allocation", system=f"s{number}", revision=1, timeout=55)
    return resident(server.pid)


def _small_model(modules):
    def module(index):
        cost = rng.randint(2, 9)
        if index % 2:
            replicas = {"min": 1, "max": 5}
            reliability = rng.uniform(0.9, 0.99)
            return {"reliability": reliability, "replicas": replicas, "uses": {"cost": cost}}
        curve = {"curve": "nines", "amount": cost, "at": 0.99, "factor": 3}
        return {"reliability": {"min": 0.99, "max": 0.99999}, "uses": {"cost": curve}}

    return {
        "budgets": {"cost": 15 * modules},
        "search": {"seconds": 0.02},
        "modules": {f"m{index}": module(index) for index in range(modules)},
    }
