"""What the rows of `benchmarks.speed` have in common: one service, and the peers' results."""

import json
import math
import random
import time
from contextlib import ExitStack
from functools import cached_property

from benchmarks.common import cache, generators
from benchmarks.common.service import running_service, seconds_to
from benchmarks.peers import highs, ipopt
from benchmarks.peers.estate import Estate
from benchmarks.peers.run import PeerRun
from livealloc.model import edit

# A peer is run again, for a median, while that costs little.
_REPEAT_SECONDS = 3


class Bench(ExitStack):
    def __init__(self, runs, reuse_peers):
        super().__init__()
        self.runs, self._reuse_peers = runs, reuse_peers
        self._fresh = set()
        # A plot's panels by title: the goal, and each solver's trace.
        self.panels = {}

    @cached_property
    def service(self):
        return self.enter_context(running_service())

    def remembered(self, label, document, compute):
        """`compute()`, once in a run for this label and model, or as an earlier run left it."""
        path = cache.path_for("peers", [label, document])
        if path not in self._fresh and not (self._reuse_peers and path.exists()):
            cache.store(path, compute())
            self._fresh.add(path)
        return json.loads(path.read_text())

    def peer(self, label, document, goal, solve, setups=(None,)):
        """The run of median time to `goal`, with whichever of `setups` gives the least."""

        def pace(run):
            return seconds_to(run.trace, goal), run.result if run.trace else math.inf

        def median(setup):
            started, runs = time.perf_counter(), []
            while len(runs) < self.runs and time.perf_counter() - started < _REPEAT_SECONDS:
                runs.append(solve(setup))
            return sorted(runs, key=pace)[(len(runs) - 1) // 2]

        return PeerRun(
            *self.remembered(label, document, lambda: min(map(median, setups), key=pace))
        )

    def least_unreliability(self, document):
        """Of an estate, by IPOPT. Of a fleet, a bound from HiGHS, which is the stricter judge."""
        if "programs" in document:
            return self.remembered("best", document, lambda: ipopt.exact(Estate(document)))
        return self.remembered("bound", document, lambda: highs.bound(document))

    def draw(self, title, goal, traces):
        self.panels.setdefault(title, (goal, {}))[1].update(traces)


def middle_trace(runs, goal):
    return sorted(runs, key=lambda run: run.seconds_to(goal))[len(runs) // 2].trace


def one_more_module(document):
    """Ops that add a typical module to an estate or a fleet, and the model that results."""
    rng = random.Random(1)
    if "programs" in document:
        where = dict.fromkeys(rng.sample(list(document["programs"]), 2), 5)
        fields = {"module": generators.estate_module(rng), "programs": where}
    else:
        fields = {"module": generators.fleet_module(rng), "parallel_with": "m1"}
    ops = [{"op": "add_module", "name": "added", **fields}]
    return ops, edit(document, ops)
