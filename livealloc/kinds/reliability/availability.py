"""`reliability: {mtbf: 30d, mttr: 2h}`: the steady-state availability of a repaired unit."""

from dataclasses import dataclass
from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker
from livealloc.fields.durations import DURATION, POSITIVE_DURATION
from livealloc.fields.records import Field, Record
from livealloc.fields.values import ExactOrInterval
from livealloc.kinds.lifetimes.base import Written
from livealloc.kinds.notation import Notation
from livealloc.kinds.reliability.base import ReliabilityForm
from livealloc.kinds.reliability.figures import range_of, read_figure
from livealloc.kinds.units.base import Unit
from livealloc.kinds.units.known import Known

_RECORD = Record(
    "Availability",
    {
        "mtbf": Field(
            ExactOrInterval(POSITIVE_DURATION) | range_of(POSITIVE_DURATION),
            label="Time between failures",
        ),
        "mttr": Field(DURATION | range_of(DURATION), label="Time to repair"),
    },
    "mtbf / (mtbf + mttr). One of the two may be a range to choose from.",
)


def _availability(mtbf: float, mttr: float) -> tuple[float, float]:
    return mtbf / (mtbf + mttr), mttr / (mtbf + mttr)


@dataclass(frozen=True, slots=True)
class _Uptime(Notation):
    is_repaired = True
    mttr: float
    key: str = "mtbf"

    def chances(self, figure: float) -> tuple[float, float]:
        return _availability(figure, self.mttr)

    def figure_at(self, reliability: float, unreliability: float) -> float:
        return self.mttr * reliability / unreliability

    def written(self, figure: object) -> dict[str, Any]:
        return {"mtbf": figure, "mttr": self.mttr}

    @property
    def repair(self) -> float:
        return self.mttr


@dataclass(frozen=True, slots=True)
class _Downtime(Notation):
    is_repaired = True
    mtbf: float
    key: str = "mttr"

    def chances(self, figure: float) -> tuple[float, float]:
        return _availability(self.mtbf, figure)

    def figure_at(self, reliability: float, unreliability: float) -> float:
        return self.mtbf * unreliability / reliability

    def written(self, figure: object) -> dict[str, Any]:
        return {"mtbf": self.mtbf, "mttr": figure}


class Availability(ReliabilityForm):
    kind = "availability"
    is_map = True

    @classmethod
    def shape(cls) -> Record:
        return _RECORD

    @classmethod
    def recognises(cls, raw: object) -> bool:
        return isinstance(raw, dict) and "mttr" in raw

    @classmethod
    def read(cls, check: Checker, raw: Any, path: KeyPath, key: str) -> Unit | None:
        place, mtbf, mttr = (*path, key), raw.get("mtbf"), raw.get("mttr")
        check.record(raw, place, _RECORD.keys)
        if not isinstance(mttr, dict):
            repair = DURATION.read(check, mttr, place, "mttr")
            uptime = Written(mtbf, place, "mtbf", POSITIVE_DURATION)
            unit = read_figure(check, _Uptime(repair or 0.0), uptime)
            if isinstance(unit, Known) and unit.reliability.high < 0.5 and str(mtbf).endswith("m"):
                check.warn(
                    (*place, "mtbf"), "is shorter than mttr; m is minutes, and a month is 30d"
                )
            return None if repair is None else unit
        if isinstance(mtbf, dict | list):
            check.fail((*place, "mtbf"), "give one figure here, since the plan chooses mttr")
            return None
        if (hours := POSITIVE_DURATION.read(check, mtbf, place, "mtbf")) is None:
            return None
        return read_figure(check, _Downtime(hours), Written(mttr, place, "mttr", DURATION))
