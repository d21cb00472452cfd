"""One module's reliability as it runs today, in plain Python. It is what the solver would score."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from livealloc.estimation.beta import Beta
from livealloc.fields.values import Interval
from livealloc.kinds.formulas import SCALARS
from livealloc.kinds.options import Options
from livealloc.kinds.redundancy.common_cause import common_share
from livealloc.kinds.units.known import Known
from livealloc.kinds.zones import survivors
from livealloc.model.spec import Module

# The ends of an interval of unreliability.
BEST, WORST = _ENDS = 0, 1
# Up to this many terms of a binomial tail are quicker to add up than its integral is to find.
_FEW = 8


class UnstatedError(Exception):
    """The model leaves a choice to the plan, and does not say how it stands today."""

    def __init__(self, key: str, risk: str | None) -> None:
        self.key, self.risk = key, risk


class Group(NamedTuple):
    """Replicas that are alike."""

    option: str | None
    replicas: int
    unit: Known


class Today:
    """Every chance here is one of failing."""

    def __init__(self, module: Module, zones: Mapping[str, Known]) -> None:
        assert module.redundancy.mixes, "any other scheme needs its own formula here"
        self.module, self.groups = module, _groups(module, None)
        self._risks = {name: _groups(risk, name)[0] for name, risk in (module.risks or {}).items()}
        count = sum(group.replicas for group in self.groups)
        self._need = int(module.redundancy.needed(SCALARS, count, module.redundancy.fewest))
        # The share of failures that no replica covers: without a spare, and with one.
        self._common = [
            common_share(SCALARS, module.common_cause, module.failover, spares) for spares in (0, 1)
        ]
        # At each end: the chance that zones leave each number of replicas, where that is enough;
        # and the chance that a risk strikes or too few are left.
        self._running: list[dict[int, float]] = []
        self._other_causes: list[float] = []
        best, worst = ([zones[name].unreliability[end] for name in module.zones] for end in _ENDS)
        at_best = _left_by(best, count)
        for end, left in enumerate((at_best, at_best if best == worst else _left_by(worst, count))):
            self._running.append({n: chance for n, chance in left.items() if n >= self._need})
            fails = sum(chance for n, chance in left.items() if n < self._need)
            for risk in self._risks.values():
                fails += (1 - fails) * risk.unit.unreliability[end]
            self._other_causes.append(min(fails, 1.0))
        self._spared = [
            math.prod(risk.unit.reliability[1 - end] for risk in self._risks.values())
            for end in (BEST, WORST)
        ]

    @property
    def steps(self) -> int:
        """About the work of one score."""
        counts = [min(group.replicas + 1, self._need) for group in self.groups[:-1]]
        return (
            1 + len(self._running[WORST]) + min(math.prod(counts), self._need) * sum(counts) // 10
        )

    @property
    def setting(self) -> str:
        """All the choices that are in force, in words."""
        choices = [" + ".join(_worded(self.module, group) for group in self.groups)]
        for name, risk in (self.module.risks or {}).items():
            if risk.unit.is_open:
                choices.append(f"{name}: {_worded(risk, self._risks[name]).removeprefix('1 x ')}")
        return "; ".join(choices)

    @property
    def whole(self) -> Known:
        ends = [
            self.other_causes(end) + self.by_replicas(end, self.unit_figures(end))
            for end in (BEST, WORST)
        ]
        best, worst = sorted(min(fails, 1.0) for fails in ends)
        return Known(Interval(1 - worst, 1 - best), Interval(best, worst))

    def unit_figures(self, end: int) -> list[float]:
        return [group.unit.unreliability[end] for group in self.groups]

    def other_causes(self, end: int) -> float:
        """What perfect replicas would leave."""
        return self._other_causes[end]

    def by_replicas(self, end: int, figures: list[float]) -> float:
        """What replicas with these figures, one for each group, add to the other causes."""
        fails = 0.0
        for running, chance in self._running[end].items():
            if len(figures) > 1:
                counts = [group.replicas for group in self.groups]
                fails += chance * _mix_falls_short(self._need, counts, figures)
                continue
            common = self._common[running > self._need] * figures[0]
            own = (figures[0] - common) / (1 - common) if common < 1 else 0.0
            fails += chance * (common + (1 - common) * _falls_short(self._need, running, own))
        return self._spared[end] * fails


def _groups(module: Module, risk: str | None) -> list[Group]:
    """By `current`, else `pin`, else what the model fixes."""
    unit, current, pin = module.unit, module.current, module.pin
    fixed = module.min_replicas if module.min_replicas == module.max_replicas else None
    count = current.count or pin.count or fixed
    if isinstance(unit, Options):
        mix = current.options or (pin.options if pin.count == count else None)
        if mix is None and count and not unit.is_open:
            mix = dict.fromkeys(unit.kinds, count)
        if mix is None:
            raise UnstatedError("options", risk)
        return [Group(name, n, unit.kinds[name].unit) for name, n in sorted(mix.items()) if n]
    if count is None:
        raise UnstatedError("replicas", risk)
    if not isinstance(unit, Known):
        only = None if unit.is_open or not unit.choice_range else unit.choice_range[0]
        figures = [
            r for r in (current.unit_reliability, pin.unit_reliability, only) if r is not None
        ]
        if not figures:
            raise UnstatedError("unit_reliability", risk)
        unit = Known.exactly(figures[0], 1 - figures[0])
    return [Group(None, count, unit)]


def _worded(module: Module, group: Group) -> str:
    if isinstance(module.unit, Known):
        return f"{group.replicas} replica{'s' * (group.replicas != 1)}"
    return f"{group.replicas} x {group.option or group.unit.reliability.low}"


def _left_by(zones: list[float], replicas: int) -> dict[int, float]:
    """The chance of each number of replicas that these zones may leave."""
    if not zones:
        return {replicas: 1.0}
    chances = [1.0]
    for fails in zones:
        pairs = zip([*chances, 0.0], [0.0, *chances], strict=True)
        chances = [same * (1 - fails) + fewer * fails for same, fewer in pairs]
    left: dict[int, float] = {}
    for down, chance in enumerate(chances):
        count = survivors(SCALARS, replicas, len(zones), down)
        left[count] = left.get(count, 0.0) + chance
    return left


def _falls_short(need: int, replicas: int, fails: float) -> float:
    """The chance that fewer than `need` independent replicas work."""
    if need > replicas or need < 1:
        return float(need > 0)
    if need == 1 or not 0 < fails < 1:
        return fails**replicas
    if need <= _FEW and replicas <= _FEW**2:
        works, chance = 1 - fails, 0.0
        for working in range(need):
            chance += math.comb(replicas, working) * works**working * fails ** (replicas - working)
        return min(chance, 1.0)
    return Beta(replicas - need + 1, need).below(fails / (1 - fails))[0]


def _mix_falls_short(need: int, counts: list[int], figures: list[float]) -> float:
    # The chance of each number that work so far, while that is too few.
    working = {0: 1.0}
    for count, fails in zip(counts[:-1], figures, strict=False):
        below = [_falls_short(n, count, fails) for n in range(min(count + 1, need) + 1)]
        before, working = working, {}
        for earlier, chance in before.items():
            for n in range(min(count + 1, need - earlier)):
                exactly = chance * (below[n + 1] - below[n])
                working[earlier + n] = working.get(earlier + n, 0.0) + exactly
    return sum(p * _falls_short(need - n, counts[-1], figures[-1]) for n, p in working.items())
