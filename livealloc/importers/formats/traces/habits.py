"""How callers behave when a call fails: whether they try again, and whether they fail too."""

import math
from collections import defaultdict
from dataclasses import dataclass

from livealloc.importers.formats.traces.attempts import Attempt

# Past this many, operations are no longer told apart.
_MOST_OPERATIONS = 50_000


@dataclass(slots=True)
class Rate:
    trials: int = 0
    failures: int = 0

    def add(self, failed: bool, count: int) -> None:
        self.trials += count
        self.failures += count * failed

    @property
    def share(self) -> float:
        return self.failures / self.trials if self.trials else 0.0


class Edge:
    """All the calls from one module to another."""

    def __init__(self) -> None:
        self.attempts = Rate()
        # Of the first attempts that failed: those that were left at that.
        self.given_up = Rate()
        self.first_attempts, self.most_attempts = 0, 1
        self.waited_for = False

    @property
    def outlasting(self) -> float:
        """The share of its failures that outlast the retries, if attempts fail independently."""
        if self.most_attempts == 1:
            return 1.0
        unretried = self.given_up.share
        return unretried + (1 - unretried) * self.attempts.share ** (self.most_attempts - 1)


class Habits:
    def __init__(self) -> None:
        self.edges: dict[tuple[str, str], Edge] = defaultdict(Edge)
        # How often a module failed, by operation (None: any) and failed callee (None: none).
        self._outcomes: dict[tuple[str, str | None, str | None], Rate] = defaultdict(Rate)

    def watch(self, first: Attempt, count: int) -> None:
        attempts = [first]
        for attempt in attempts:
            attempts += attempt.calls
            for call in attempt.calls:
                edge = self.edges[attempt.module, call.module]
                edge.attempts.add(call.failed, count)
                edge.first_attempts += count * (call.number == 1)
                edge.most_attempts = max(edge.most_attempts, call.number)
                edge.waited_for |= call.waited_for
                if call.failed and call.number == 1:
                    edge.given_up.add(call.is_last, count)
            failed: set[str | None] = {call.module for call in attempt.failed_calls()}
            if attempt.failed and len(failed) > 1:
                # This does not show which of them mattered.
                continue
            for callee in failed or (None,):
                self._outcomes[attempt.module, None, callee].add(attempt.failed, count)
                key = attempt.module, attempt.operation, callee
                if key in self._outcomes or len(self._outcomes) < _MOST_OPERATIONS:
                    self._outcomes[key].add(attempt.failed, count)

    def passing(self, caller: str, operation: str | None, callee: str) -> float:
        """The share of the callee's failures that its caller passes on. 0: the call is optional."""
        if (caller, operation, callee) not in self._outcomes:
            operation = None
        after = self._outcomes.get((caller, operation, callee))
        if after is None or after.failures == after.trials:
            return 1.0
        anyway = self._outcomes.get((caller, operation, None), Rate()).share
        excess = after.failures - after.trials * anyway
        if excess <= 2 * math.sqrt(after.trials * anyway * (1 - anyway)):
            return 0.0
        return excess / (after.trials * (1 - anyway))
