"""`standby: {switch: 0.99}`: `need` replicas run, and the rest wait to be switched in.

With a perfect switch and m spares, the module lasts for m + 1 failures. Where a waiting unit cannot
fail, that is a sum of lifetimes. Where it fails at d times a constant rate λ, the stages have the
rates (k + j·d)·λ for j = 0 to m, and e^(−dλT) has the beta distribution with k / d and m + 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, Key
from livealloc.fields.records import Record, declare, optional
from livealloc.fields.shapes import Definitions, Schema
from livealloc.fields.values import FLAG, SHARE, Value
from livealloc.kinds.formulas import ArrayModule, Numbers, cumulative_hazard_of, unreliability_of
from livealloc.kinds.lifetimes import LIFETIMES
from livealloc.kinds.lifetimes.base import Lifetime
from livealloc.kinds.lifetimes.constant_rate import ConstantRate
from livealloc.kinds.redundancy.base import Redundancy
from livealloc.kinds.redundancy.k_out_of_n import KOutOfN, need_field
from livealloc.kinds.units.base import Pin, Unit
from livealloc.kinds.units.known import Known

SWITCHING = Record(
    "Standby",
    {
        "switch": optional(SHARE, "The chance that switching works.", 1.0, "Switch works"),
        "dormant": optional(
            SHARE, "A waiting unit's rate, as a share of a running one's.", 0.0, "Rate in waiting"
        ),
        "optional": optional(
            FLAG, "The plan chooses between standby and active.", False, "Active if better"
        ),
    },
)
_LAWS = list(LIFETIMES.values())
# Below this share, a waiting unit's failures are lost in rounding.
_COLD = 1e-14
# A unit's cumulative hazard is carried only a little further than this.
_MOST_HAZARD = 600.0


class Switching(NamedTuple):
    switch: float
    dormant: float
    optional: bool


class _SwitchingValue(Value[Switching]):
    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> Switching | None:
        if not isinstance(value, dict) and value is not True:
            wanted = "true for cold standby, or a map such as {switch: 0.99, dormant: 0.1}"
            check.expected((*path, key), wanted, value)
            return None
        values = SWITCHING.read(check, {} if value is True else value, (*path, key))
        return None if values is None else Switching(**values)

    def schema(self, definitions: Definitions) -> Schema:
        return (FLAG | SWITCHING).schema(definitions)


@dataclass(frozen=True, slots=True)
class Standby(Redundancy):
    """switch · R(perfect) + (1 − switch) · r^need."""

    kind = "standby"
    excludes = ("zones", "common_cause")

    standby: Switching = declare(_SwitchingValue(), "Spare replicas wait.", label="Standby")
    need: int = need_field()
    # Of the unit: its distribution, and its cumulative hazard at the worse end of an interval.
    lifetime: Lifetime | None = None
    worst: float = 0.0

    @classmethod
    def asked_for(cls, module: Mapping[str, Any]) -> bool:
        return module.get("standby") is not None and module["standby"] is not False

    @property
    def fewest(self) -> int:
        return self.need

    def fits(self, check: Checker, path: KeyPath, most: int) -> bool:
        if most == self.need:
            check.warn((*path, "standby"), "has no effect, since 'replicas' allows no spare")
        return KOutOfN(self.need).fits(check, path, most)

    def for_unit(self, check: Checker, path: KeyPath, unit: Unit, most: int) -> Redundancy:
        lifetime = unit.notation
        if not isinstance(lifetime, Lifetime):
            remedy = "; a repaired unit with a spare takes 'failover'" if lifetime else ""
            check.fail(path, f"standby needs a lifetime, such as reliability: {{mttf: 5y}}{remedy}")
            return self
        worst = unit.extremes(Pin())[0].cumulative_hazard
        if lifetime.shape == 1:
            lifetime = ConstantRate("rate", lifetime.mission)
        elif self.need > 1 or self.standby.dormant:
            check.fail(path, "standby with 'need' above 1 or with 'dormant' needs a constant rate")
        if fault := lifetime.standby_fault(most):
            check.fail(path, f"standby {fault}")
        if worst > _MOST_HAZARD:
            check.fail(path, "one unit has next to no chance of lasting the mission; check both")
        return replace(self, lifetime=lifetime, worst=worst if isinstance(unit, Known) else 0.0)

    def parameters(self) -> tuple[float, ...]:
        law = _LAWS.index(type(self.lifetime)) if self.lifetime else 0
        return (*self.standby, law, self.lifetime.shape if self.lifetime else 1.0, self.worst)

    @staticmethod
    def combine(
        xp: ArrayModule,
        cumulative_hazard: Numbers,
        replicas: Numbers,
        need: Numbers,
        switch: Numbers,
        dormant: Numbers,
        may_be_active: Numbers,
        law: Numbers,
        shape: Numbers,
        worst: Numbers,
    ) -> Numbers:
        replicas = xp.maximum(replicas, need)

        def both(one: Numbers) -> tuple[Numbers, Numbers]:
            arrays = xp.broadcast_arrays(one, replicas - need + 1, need, dormant, law, shape)
            perfect, alone = _perfect(xp, *arrays), need * one
            works = switch * xp.exp(-perfect) + (1 - switch) * xp.exp(-alone)
            fails = switch * unreliability_of(xp, perfect)
            fails += (1 - switch) * unreliability_of(xp, alone)
            waiting = cumulative_hazard_of(xp, works, fails)
            if not may_be_active.any():
                return waiting, waiting
            active = KOutOfN.combine(xp, one, replicas, need)
            return waiting, xp.where(may_be_active, active, waiting)

        waiting, active = judged = both(cumulative_hazard)
        # The plan makes one choice for both ends of an interval, by the worse.
        if (may_be_active * (worst > cumulative_hazard)).any():
            judged = both(xp.maximum(cumulative_hazard, worst))
        return xp.where(judged[0] < judged[1], waiting, active)


def _perfect(
    xp: ArrayModule,
    one: Numbers,
    stages: Numbers,
    need: Numbers,
    dormant: Numbers,
    law: Numbers,
    shape: Numbers,
) -> Numbers:
    """The cumulative hazard with a perfect switch. All the arrays have one shape."""
    result, warm = xp.empty(one.shape), dormant > _COLD
    for number, lifetime in enumerate(_LAWS):
        if (cold := (law == number) & ~warm).any():
            result[cold] = lifetime.in_turn(xp, need[cold] * one[cold], stages[cold], shape[cold])
    if warm.any():
        waiting, ratio, stages = dormant[warm] * one[warm], need[warm] / dormant[warm], stages[warm]
        lost, kept = unreliability_of(xp, waiting), xp.exp(-waiting)
        fails = xp.betainc(stages, ratio, lost)
        works = xp.where(
            lost < kept, xp.betaincc(stages, ratio, lost), xp.betainc(ratio, stages, kept)
        )
        result[warm] = cumulative_hazard_of(xp, works, fails)
    return result
