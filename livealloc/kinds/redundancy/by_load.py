"""`need: {load: 1100, capacity: 400}`: enough replicas to carry a load."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, Key
from livealloc.fields.limits import too_large
from livealloc.fields.records import Field, Record, declare
from livealloc.fields.shapes import Definitions, Schema
from livealloc.fields.values import AMOUNT, POSITIVE, Value
from livealloc.kinds.redundancy.base import Redundancy
from livealloc.kinds.redundancy.k_out_of_n import KOutOfN

LOAD = Record(
    "Load",
    {
        "load": Field(AMOUNT, "What the whole module must carry.", label="Load"),
        "capacity": Field(POSITIVE, "What one replica can carry.", label="Capacity of one replica"),
    },
)
# The need stays exact in floating point, and so in every JSON reader.
_MOST_NEEDED = 10**15


def replicas_for(load: float, capacity: float) -> int:
    # By the digits as written: in binary, 2.1 / 0.7 is a little over 3.
    return max(1, math.ceil(Fraction(repr(load)) / Fraction(repr(capacity))))


class _ReplicasForLoad(Value[int]):
    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> int | None:
        if (given := LOAD.read(check, value, (*path, key))) is None:
            return None
        need = replicas_for(given["load"], given["capacity"])
        if need > _MOST_NEEDED:
            too_large((*path, key), "this load needs too many replicas", _MOST_NEEDED)
        return need

    def schema(self, definitions: Definitions) -> Schema:
        return LOAD.schema(definitions)


@dataclass(frozen=True, slots=True)
class ByLoad(Redundancy):
    """⌈load / capacity⌉ replicas must work, and at least one."""

    kind = "by-load"
    mixes = need_is_derived = True
    combine = staticmethod(KOutOfN.combine)

    need: int = declare(_ReplicasForLoad())

    @classmethod
    def asked_for(cls, module: Mapping[str, Any]) -> bool:
        return isinstance(module.get("need"), dict)

    @property
    def fewest(self) -> int:
        return self.need
