"""`reliability: {min: 0.9, max: 0.9999}`: a range for the plan to choose from."""

from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import TINY, Checker
from livealloc.fields.records import Field, Record
from livealloc.kinds.lifetimes import CHANCE
from livealloc.kinds.reliability.base import ReliabilityForm
from livealloc.kinds.reliability.ends import read_ends
from livealloc.kinds.units.chosen import Chosen

_RECORD = Record(
    "ReliabilityRange",
    {
        "min": Field(CHANCE, label="Lowest to choose"),
        "max": Field(CHANCE, label="Highest to choose"),
    },
    "livealloc chooses the reliability.",
)


class ReliabilityRange(ReliabilityForm):
    kind = "range"
    known, is_map = False, True

    @classmethod
    def shape(cls) -> Record:
        return _RECORD

    @classmethod
    def recognises(cls, raw: object) -> bool:
        return isinstance(raw, dict) and not _RECORD.keys.isdisjoint(raw)

    @classmethod
    def read(cls, check: Checker, raw: Any, path: KeyPath, key: str) -> Chosen | None:
        place, least, most = (*path, key), raw.get("min"), raw.get("max")
        check.record(raw, place, _RECORD.keys)
        if type(least) is type(most) is float and 0 <= least <= most <= 1:
            return Chosen(least, most)
        if (ends := read_ends(check, [("min", least), ("max", most)], place)) is None:
            return None
        (least, most), lifetime = ends.reliability, ends.lifetime
        if least > most:
            rates = "; min is the less reliable end, so it has the higher rate" * bool(lifetime)
            check.fail(place, f"min ({least}) is above max ({most}){rates}")
            return None
        if lifetime is None:
            return Chosen(least, most)
        worst, best = (
            float(f"{lifetime.figure_at(max(works, TINY), max(fails, TINY)):.12g}")
            for works, fails in zip(ends.reliability, ends.unreliability, strict=True)
        )
        return Chosen(least, most, lifetime, (worst, best))
