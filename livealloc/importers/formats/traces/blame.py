"""Each module's own failures, and how many of each program's requests they cost.

A failure is the module's own unless the last attempt of a call that it waits for, and that is not
optional, explains it. A failed call with no span behind it is the callee's; if the client then
tried again, it only met a dead replica, and that attempt is not counted.

A call that is tried k times, failing with chance q, has the impact q^(k − 1). No retry outlasts an
outage, so where a module has outages each call counts once, by its last attempt. Where the requests
that a module really failed differ from the estimate by over three standard deviations, the count
decides.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from livealloc.fields.limits import DEFAULT_LIMITS
from livealloc.importers.formats.traces.attempts import Attempt
from livealloc.importers.formats.traces.habits import Habits, Rate

# The standard deviations by which a count must differ from what was expected of it.
_SURPRISE = 3


class OwnFailures:
    """Of one module: in first attempts, in retries, and in the last attempt of each call."""

    def __init__(self) -> None:
        self.first, self.again, self.last = Rate(), Rate(), Rate()
        # The calls that no replica answered.
        self.lost = 0

    @property
    def come_in_outages(self) -> bool:
        """Whether it is retried, and is at times down or fails its retries unusually often.

        A plan shortens outages and leaves the errors that retries hide. One impact cannot weigh
        both, so the hidden errors are then not counted.
        """
        expected = self.again.trials * self.first.share
        is_lasting = self.lost >= _SURPRISE or self.again.failures > expected + _noise(expected)
        return is_lasting and self.again.trials > 0

    @property
    def rate(self) -> Rate:
        if self.come_in_outages:
            return self.last
        both = self.first, self.again
        return Rate(sum(each.trials for each in both), sum(each.failures for each in both))


@dataclass(slots=True)
class _Exposure:
    """Of a program to a module: calls, each times the chance that its failure gets through."""

    # Of a last attempt's failure, and of any attempt's: indexed by whether retries are allowed for.
    in_all: list[float] = field(default_factory=lambda: [0.0, 0.0])
    in_successes: list[float] = field(default_factory=lambda: [0.0, 0.0])
    # The requests that it did fail.
    blamed: int = 0


class Program:
    def __init__(self) -> None:
        self.requests = Rate()
        self.exposures: dict[str, _Exposure] = defaultdict(_Exposure)

    def impact(self, module: str, own: OwnFailures) -> float:
        exposure, requests = self.exposures[module], self.requests
        by_attempt, rate = not own.come_in_outages, own.rate.share
        calls = exposure.in_all[by_attempt]
        # A request that fails stops early, so the successes show better what one needs.
        successes = max(1, requests.trials - requests.failures)
        impact = max(calls / requests.trials, exposure.in_successes[by_attempt] / successes)
        expected = calls * rate
        if abs(exposure.blamed - expected) > _noise(expected):
            # Its failures favour some requests, or strike several calls of one request together.
            impact *= (exposure.blamed + 1) / (expected + 1)
            if impact > 1 and rate < 1:
                # Above 1 an impact compounds, as independent calls do.
                failing = min(impact * rate, 1 - 0.5 / requests.trials)
                impact = max(1, math.log1p(-failing) / math.log1p(-rate))
        return float(f"{min(impact, DEFAULT_LIMITS.calls):.3g}")


class Blame:
    def __init__(self, habits: Habits) -> None:
        self._habits = habits
        self.own: dict[str, OwnFailures] = defaultdict(OwnFailures)
        self.programs: dict[tuple[str, str], Program] = defaultdict(Program)

    def add(self, first: Attempt, key: tuple[str, str] | None, count: int) -> None:
        """`key` is its program's module and name. A fragment of a trace has none."""
        program = self.programs[key] if key else Program()
        program.requests.add(first.failed, count)
        blamed = set()
        # Each attempt; whether it is part of a retry; whether it is part of the last attempt at
        # everything above it; the two chances of `_Exposure`; and whether the request failed by it.
        waiting = [(first, False, True, 1.0, 1.0, first.failed)]
        for attempt, again, last, passes, outlasts, is_cause in waiting:
            is_explained = False
            for call in attempt.calls:
                passing = call.waited_for * self._habits.passing(
                    attempt.module, attempt.operation, call.module
                )
                explains = call.failed and call.is_last and passing > 0
                is_explained |= explains
                retrying = self._habits.edges[attempt.module, call.module].outlasting
                chances = passes * passing, outlasts * passing * retrying
                stage = again or call.number > 1, last and call.is_last
                waiting.append((call, *stage, *chances, is_cause and explains))
            own, is_own = self.own[attempt.module], attempt.failed and not is_explained
            (own.again if again else own.first).add(is_own, count)
            own.lost += count * attempt.is_lost
            exposure = program.exposures[attempt.module]
            if last:
                own.last.add(is_own, count)
                for by_attempt, chance in enumerate((passes, outlasts)):
                    exposure.in_all[by_attempt] += count * chance
                    exposure.in_successes[by_attempt] += count * chance * (not first.failed)
            if is_own and is_cause:
                blamed.add(attempt.module)
        for module in blamed:
            program.exposures[module].blamed += count


def _noise(expected: float) -> float:
    return _SURPRISE * math.sqrt(expected) + 1
