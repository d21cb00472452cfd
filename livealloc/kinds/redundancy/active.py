"""Active redundancy, which is what `replicas` means when nothing else is said."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from livealloc.kinds.formulas import ArrayModule, Numbers, flip
from livealloc.kinds.redundancy.base import Redundancy


@dataclass(frozen=True, slots=True)
class Active(Redundancy):
    """All n replicas run, and one is enough: 1 − (1 − r)ⁿ."""

    kind = "active"
    mixes = True

    @classmethod
    def asked_for(cls, module: Mapping[str, Any]) -> bool:
        return True

    @staticmethod
    def combine(
        xp: ArrayModule, cumulative_hazard: Numbers, replicas: Numbers, need: Numbers
    ) -> Numbers:
        return flip(xp, replicas * flip(xp, cumulative_hazard))
