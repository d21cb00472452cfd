"""The service under load, beside a bare server that only commits and broadcasts.

Each subscriber has its own connection, and the clock stops when the last has the whole push. In a
steady stream, a write is timed from when it was due. Memory is the sum of the proportional set
sizes of the server and its workers.
"""

import contextlib
import json
import os
import platform
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common.changes import SYSTEM
from benchmarks.common.publish import ROOT, publish, table
from benchmarks.common.sockets import Socket
from benchmarks.load import measures
from tests.support.server import Server

SUBSCRIBERS, RATE, SYSTEMS = 1000, 500, 1000
MARKS = (20_000, 40_000, 60_000, 80_000, 100_000)


def main():
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 10_000), most_files))
    # Not in the system's temporary folder, which may be memory, where a commit costs nothing.
    with tempfile.TemporaryDirectory(prefix=".load-", dir=ROOT) as name:
        folder = Path(name)
        with _service(folder / "estate") as server, _peer(folder) as peer_port:
            model = json.loads((ROOT / "tests/cases/estate-100.json").read_text())
            with contextlib.closing(Socket(server.port)) as writer:
                writer.call("put", system=SYSTEM, model=model)
                writer.call("allocation", system=SYSTEM, revision=1)
            publish("load-latency", _latency(server.port, peer_port))
            publish("load-sustained", _sustained(server.port, peer_port))
            publish("load-stalled", _stalled(server))
            memory, rate = measures.memory_over_changes(server, MARKS)
        with _service(folder / "many") as server:
            many = measures.memory_of_systems(server, SYSTEMS)
    rows = [
        (f"after {mark:,} changes", _mb(used)) for mark, used in zip(MARKS, memory, strict=True)
    ]
    rows.append((f"{SYSTEMS:,} systems of 10 modules", _mb(many)))
    speed = f"The changes were taken at {rate:,.0f} a second."
    publish("load-memory", f"{_table(('', 'memory'), rows)}\n\n{speed}")
    machine = f"{os.cpu_count()} cores ({platform.machine()}), {platform.system()}"
    publish("load-machine", f"Measured on {machine}, Python {platform.python_version()}.")


def _service(folder):
    return Server(folder, "--limit", "write_rate=1000000", workers=2)


@contextlib.contextmanager
def _peer(folder):
    command = [sys.executable, "-m", "benchmarks.peers.bare_server", folder / "peer.db"]
    with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as peer:
        yield int(peer.stdout.readline())


def _latency(port, peer_port):
    measured = [
        ("acknowledge, 30 ms apart", *measures.acknowledgement([port, peer_port], 0.03, 100), 3),
        ("acknowledge, back to back", *measures.acknowledgement([port, peer_port], 0, 1000), 3),
    ]
    for stream, what in (("changes", "the change"), ("allocations", "the new plan")):
        ours, theirs, size = measures.fan_out(port, peer_port, stream, SUBSCRIBERS)
        measured.append(
            (f"{what} ({size:,} bytes) to {SUBSCRIBERS:,} subscribers", ours, theirs, 2)
        )
    rows = [
        (what, _ms(ours), _ms(theirs), f"{ours / theirs:.2f}", f"{goal} or less")
        for what, ours, theirs, goal in measured
    ]
    return _table(("median time from sending a change", "livealloc", "peer", "ratio", "goal"), rows)


def _sustained(port, peer_port):
    both = [measures.sustained(port, RATE), measures.sustained(peer_port, RATE, seconds=5)]
    rows = [
        ("changes acknowledged a second", *(f"{run.rate:.0f}" for run in both)),
        ("median time to acknowledge", *(_ms(run.median) for run in both)),
        ("99th percentile", *(_ms(run.p99) for run in both)),
        ("plans pushed a second", f"{both[0].plans_a_second:.0f}", ""),
        ("longest wait for a plan", _ms(both[0].longest_gap), ""),
        ("longest wait for a final plan", _ms(both[0].longest_final_gap), ""),
    ]
    return _table((f"at {RATE} changes a second", "livealloc", "peer"), rows)


def _stalled(server):
    both = measures.with_and_without_a_stalled_reader(server)
    rows = [
        ("median time for a plan to reach the others", *(_ms(run[0]) for run in both)),
        ("growth of the serving process", *(_mb(run[1], 1) for run in both)),
        ("plans due to each subscriber, at least", *(_mb(run[2], 1) for run in both)),
    ]
    return _table(("", "all read", "one has stopped"), rows)


def _table(header, rows):
    return table(header, rows, figures_right=True)


def _ms(seconds):
    return f"{1000 * seconds:.{2 if seconds < 0.01 else 1}f} ms"


def _mb(size, decimals=0):
    return f"{size / 1e6:.{decimals}f} MB"


if __name__ == "__main__":
    main()
