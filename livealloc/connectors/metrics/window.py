"""Queries over one stretch of time, all answered as of the same instant."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from livealloc.connectors.prometheus import Prometheus, Sample
from livealloc.exporters.slo.names import pattern

# A metric's name, and matchers for its labels.
Series = tuple[str, ...]

# A series that has been silent for this long has ended.
_SILENCE = "1h"
_RATE_SECONDS = 300
# A week is read every five minutes.
_MOST_STEPS = 2016


def equals(label: str, text: str) -> str:
    """JSON's escapes are all PromQL's as well."""
    return f"{label}={json.dumps(text, ensure_ascii=False)}"


def one_of(label: str, texts: Iterable[str]) -> str:
    return equals(label, "|".join(map(pattern, sorted(texts)))).replace("=", "=~", 1)


@dataclass(frozen=True, slots=True)
class Window:
    prometheus: Prometheus
    seconds: int
    # By Prometheus's clock. None leaves it to each query.
    end: float | None
    # What every series must have.
    labels: Mapping[str, str]

    @property
    def steps(self) -> str:
        """A subquery's range. Its steps fall on the same instants at every poll."""
        step = max(1, min(self.seconds // 60, 60), self.seconds // _MOST_STEPS)
        return f"[{self.seconds}s:{step}s]"

    def select(self, series: Series) -> str:
        name, *matchers = series
        matchers += (equals(label, text) for label, text in self.labels.items())
        return f"{name}{{{','.join(matchers)}}}"

    async def query(self, expression: str) -> list[Sample]:
        return await self.prometheus.query(expression, self.end)

    async def is_covered(self, series: Series) -> bool:
        """Whether Prometheus's history of these goes back to the window's start."""
        return bool(await self.query(f"count({self._before(self.select(series))})"))

    async def recent(self, series: Series, by: Sequence[str]) -> list[Sample]:
        return await self._summed(f"last_over_time({self.select(series)}[{_SILENCE}])", by)

    async def counts(
        self, counters: Sequence[Series], by: Sequence[str], *, covered: bool
    ) -> list[Sample]:
        """How much they rose. A group may come twice, and a series in two `counters` counts once.

        A counter appears with its first event, which `increase` misses: for rare failures, that
        is most of them. Where history is short an old counter seems new too, so then only the one
        event that is certain is added.
        """
        selectors, span = [self.select(series) for series in counters], f"[{self.seconds}s]"
        rises = " or ".join(f"increase({one}{span})" for one in selectors)
        firsts = " or ".join(
            f"(min_over_time({one}{span}) unless {self._before(one)})" for one in selectors
        )
        firsts = firsts if covered else f"clamp_max({firsts}, 1)"
        return await self._summed(rises, by) + await self._summed(firsts, by)

    async def peaks(self, counter: Series, by: Sequence[str]) -> list[Sample]:
        """Rates per second, the highest of which is each group's peak."""
        span = min(self.seconds, _RATE_SECONDS)
        rate = f"sum by ({','.join(by)}) (rate({self.select(counter)}[{span}s]))"
        return await self.query(f"max_over_time({rate}{self.steps})") + await self.query(rate)

    def _before(self, selector: str) -> str:
        return f"last_over_time({selector}[{_SILENCE}] offset {self.seconds}s)"

    async def _summed(self, expression: str, by: Sequence[str]) -> list[Sample]:
        return await self.query(f"sum by ({','.join(by)}) ({expression})")
