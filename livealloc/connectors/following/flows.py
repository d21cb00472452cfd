"""The traffic in the model's terms, and each module's own share of the failures."""

import math
from collections import defaultdict

from livealloc.connectors.following.edits import LITTLE
from livealloc.connectors.following.impacts import holders, impacts_in
from livealloc.connectors.following.matching import Matches
from livealloc.connectors.metrics.base import Tally
from livealloc.connectors.metrics.traffic import Traffic
from livealloc.model import Document


class Flows:
    def __init__(self, traffic: Traffic, matches: Matches, model: Document) -> None:
        self.received: dict[str, Tally] = {}
        self.callers: dict[str, set[str]] = defaultdict(set)
        self.loads: dict[str, float] = defaultdict(float)
        # The calls that each module waits for. None: to anything that is no module.
        self._made: dict[str, dict[str | None, Tally]] = defaultdict(lambda: defaultdict(Tally))
        for call, tally in traffic.calls.items():
            caller, callee = (matches.module_of.get(end) if end else None for end in call[:2])
            if callee and callee != caller:
                self.received[callee] = self.received.get(callee, Tally()).plus(tally)
                self.callers[callee] |= {caller} if caller else set()
            if caller and callee != caller and not call.queued:
                self._made[caller][callee] = self._made[caller][callee].plus(tally)
        for service, load in traffic.loads.items():
            if service in matches.module_of:
                self.loads[matches.module_of[service]] += load
        self.members = {name: impacts_in(each, model) for name, each in holders(model).items()}

    def own(self, name: str) -> Tally | None:
        """Its failures, less those that its failed calls explain.

        None where those calls explain more than there are. Then some do not get through, nobody
        has said which, and its own failures may be anything from none to all.
        """
        trials, failures = self.received[name]
        explained = sum(
            tally.failures * self._gets_through(name, callee)
            for callee, tally in self._made[name].items()
            if tally.failures
        )
        # The two ends are scraped at different moments.
        if failures >= 1 and explained > (1 + LITTLE) * failures + math.sqrt(failures):
            return None
        return Tally(trials, max(0.0, failures - explained))

    def _gets_through(self, caller: str, callee: str | None) -> float:
        """An impact is how often a call is made, times the share of its failures that matter."""
        impacts = [
            each[callee] / each[caller]
            for each in self.members.values()
            if callee in each and each.get(caller)
        ]
        if (impact := max(impacts, default=1)) >= 1:
            return 1
        return min(1, impact * self.received[caller].trials / self._made[caller][callee].trials)
