"""Starts the test system's processes, fails replicas and zones at random, and counts."""

import multiprocessing
import random
import socket
from collections import Counter
from contextlib import ExitStack, closing
from typing import NamedTuple

from opentelemetry.trace import SpanKind, StatusCode

from benchmarks.prediction.replica import HOST, Caller, serve
from benchmarks.prediction.shop import JOURNEYS, SERVICES, SHOPPER, ZONES, Call, zone_of


class Run(NamedTuple):
    # For each round, the journeys that failed.
    failed: list[list[str]]
    # The readiness probes that each service's replicas passed.
    ready: Counter


def run(replicas, rounds, seed, traces=None):
    """Each round draws anew what is down, and then sends one request of each journey.

    With a folder for `traces`, every process is traced and every replica is probed.
    """
    forking, draws = multiprocessing.get_context("fork"), random.Random(seed)
    places = [(service, n) for service, count in replicas.items() for n in range(count)]
    is_down = {place: forking.RawValue("b") for place in places}
    with ExitStack() as stack:
        sockets = {place: stack.enter_context(socket.create_server((HOST, 0))) for place in places}
        port = {place: listener.getsockname()[1] for place, listener in sockets.items()}
        ports = {name: [port[name, n] for n in range(count)] for name, count in replicas.items()}
        processes = []
        for service, n in places:
            file = traces and traces / f"{service}-{n}.jsonl"
            arguments = service, sockets[service, n], is_down[service, n], ports, file
            processes.append(forking.Process(target=serve, args=arguments))
            processes[-1].start()
            stack.callback(processes[-1].kill)
            # Only the replica listens, so one that crashes refuses its callers.
            sockets[service, n].close()
        file = traces and traces / f"{SHOPPER}.jsonl"
        shopper = stack.enter_context(closing(Caller(SHOPPER, ports, file)))
        result = Run([], Counter())
        for number in range(rounds):
            lost = {zone for zone, works in ZONES.items() if draws.random() >= works}
            for place, flag in is_down.items():
                flag.value = draws.random() < SERVICES[place[0]].down or zone_of(*place) in lost
            for place in places if traces else ():
                result.ready[place[0]] += shopper.get(port[place], "/ready") == 200
            failed = [j for j in JOURNEYS if not _request(shopper, j, f"{seed}.{number}.{j}")]
            result.failed.append(failed)
        for place, process in zip(places, processes, strict=True):
            shopper.get(port[place], "/quit")
            process.join()
    return result


def _request(shopper, journey, seed):
    with shopper.span(journey, SpanKind.INTERNAL) as span:
        if not (works := shopper.call(Call("gateway"), journey, seed)):
            span.set_status(StatusCode.ERROR)
    return works
