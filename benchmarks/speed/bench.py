"""What the rows of `benchmarks.speed` have in common: one service, and the peers' results."""

import hashlib
import json
import random
from contextlib import ExitStack
from functools import cached_property

from benchmarks.common import generators
from benchmarks.common.service import SCRATCH, running_service
from benchmarks.peers import highs, ipopt
from benchmarks.peers.estate import Estate
from benchmarks.peers.run import PeerRun
from livealloc.model import edit

_PEER_RESULTS = SCRATCH / "peers"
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
        key = hashlib.sha256(json.dumps([label, document]).encode()).hexdigest()[:24]
        path = _PEER_RESULTS / f"{key}.json"
        if key not in self._fresh and not (self._reuse_peers and path.exists()):
            _PEER_RESULTS.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(compute()))
            self._fresh.add(key)
        return json.loads(path.read_text())

    def peer(self, label, document, solve):
        """The peer's run of median time."""

        def median():
            runs = [solve()]
            while len(runs) < self.runs and sum(run.seconds for run in runs) < _REPEAT_SECONDS:
                runs.append(solve())
            return sorted(runs, key=lambda run: run.seconds)[(len(runs) - 1) // 2]

        return PeerRun(*self.remembered(label, document, median))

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
