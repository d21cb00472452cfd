"""`need: 2`: a k-out-of-n group."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker
from livealloc.fields.limits import too_large
from livealloc.fields.records import declare
from livealloc.fields.values import COUNT
from livealloc.kinds.formulas import ArrayModule, Numbers, cumulative_hazard_of, unreliability_of
from livealloc.kinds.redundancy.base import Redundancy


def need_field() -> Any:
    return declare(COUNT, "How many replicas must work.", 1, "Replicas that must work")


@dataclass(frozen=True, slots=True)
class KOutOfN(Redundancy):
    """k of n replicas must work: the binomial tail, or the beta function I_r(k, n − k + 1)."""

    kind = "k-out-of-n"
    mixes = True

    need: int = need_field()

    @classmethod
    def asked_for(cls, module: Mapping[str, Any]) -> bool:
        need = module.get("need")
        return not isinstance(need, str | dict) and (need is True or need not in (None, 1))

    @property
    def fewest(self) -> int:
        return self.need

    @staticmethod
    def combine(
        xp: ArrayModule, cumulative_hazard: Numbers, replicas: Numbers, need: Numbers
    ) -> Numbers:
        fatal = replicas - need + 1
        works = xp.betainc(need, fatal, xp.exp(-cumulative_hazard))
        fails = xp.betainc(fatal, need, unreliability_of(xp, cumulative_hazard))
        return cumulative_hazard_of(xp, works, fails)

    def fits(self, check: Checker, path: KeyPath, most: int) -> bool:
        place = (*path, "need")
        if self.need > most:
            check.fail(place, f"{self.need} must work, but 'replicas' allows only {most}")
        elif self.need > check.limits.need:
            too_large(place, f"{self.need:,} replicas needed", check.limits.need)
        return self.need <= most
