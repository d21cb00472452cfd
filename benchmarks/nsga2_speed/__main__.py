"""Times `nsga2` against pymoo's on the same work.

Both make the same number of evaluations, with the same repair of hours. `nsga2` is timed through
`livealloc.solve`. pymoo scores a generation in one vectorised call, and its search for duplicates
is off, which makes it faster.
"""

import os
import platform
import time
from importlib.metadata import version
from statistics import median

import livealloc
from benchmarks.common.cases import load
from benchmarks.common.measures import Box, front_model
from benchmarks.common.publish import publish, table
from benchmarks.peers.nsga2 import pymoo_nsga2

_REPEATS = 5
_GENERATIONS = 200
_WORK = (
    ("testing-complex", ("cost",), 200),
    ("testing-complex", ("cost", "hours"), 500),
    ("rrap-bridge", ("cost",), 200),
)


def main():
    machine = f"{os.cpu_count()} cores ({platform.machine()}), Python {platform.python_version()}"
    caption = f"Medians of {_REPEATS} runs on {machine}, with pymoo {version('pymoo')}:"
    header = ["Case", "Objectives", "Population × generations", "`nsga2`", "pymoo", "Times as fast"]
    races = table([*header, "Hypervolume, ours / pymoo's"], map(_race, _WORK))
    publish("nsga2-speed", f"{caption}\n\n{races}")


def _race(work):
    name, resources, population = work
    case = load(name)
    box, document = Box(case, resources), front_model(case, resources)
    # Both report their whole population's front.
    search = {"algorithm": "nsga2", "population": population, "front": population}
    ours, theirs = [], []
    for _ in range(_REPEATS + 1):
        started = time.perf_counter()
        # pymoo counts the first population as a generation.
        allocation = livealloc.solve(document | {"search": search}, generations=_GENERATIONS - 1)
        ours.append(time.perf_counter() - started)
        peer = pymoo_nsga2(document, box, population, _GENERATIONS)
        theirs.append(peer.seconds)
    # The first round pays for imports.
    our_time, their_time = median(ours[1:]), median(theirs[1:])
    return [
        *(f"`{name}`", 1 + len(resources), f"{population} × {_GENERATIONS}"),
        *(f"{our_time:.2f} s", f"{their_time:.2f} s", f"{their_time / our_time:.1f}"),
        f"{box.of(allocation):.4f} / {peer.result:.4f}",
    ]


if __name__ == "__main__":
    main()
