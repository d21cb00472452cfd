"""The figure of a notation: one value, an interval, or a range for the plan to choose from."""

from livealloc.fields.checker import Checker
from livealloc.fields.records import Field, Record
from livealloc.fields.shapes import Pair, Shape
from livealloc.fields.values import ExactOrInterval, Interval
from livealloc.kinds.lifetimes.base import Written
from livealloc.kinds.notation import Notation
from livealloc.kinds.units.chosen import Chosen
from livealloc.kinds.units.known import Known

_RANGES: dict[Shape, Record] = {}


def range_of(number: Shape) -> Record:
    if number not in _RANGES:
        fields = {
            "min": Field(number, label="Lowest to choose"),
            "max": Field(number, label="Highest to choose"),
        }
        _RANGES[number] = Record(f"{number.input.title()}Range", fields, "livealloc chooses it.")
    return _RANGES[number]


def every_form(number: Shape) -> Shape:
    return number | Pair(number) | range_of(number)


def read_figure(check: Checker, notation: Notation, written: Written) -> Known | Chosen | None:
    raw, path, key, number = written
    if not isinstance(raw, dict):
        if (figures := ExactOrInterval(number).read(check, raw, path, key)) is None:
            return None
        works, fails = zip(*map(notation.chances, figures), strict=True)
        return Known(Interval(*sorted(works)), Interval(*sorted(fails)), notation)
    if (ends := range_of(number).read(check, raw, (*path, key))) is None:
        return None
    if ends["min"] > ends["max"]:
        check.fail((*path, key), f"min ({raw['min']}) is above max ({raw['max']})")
        return None
    (least, at_least), (most, at_most) = sorted((notation.chances(x)[0], x) for x in ends.values())
    return Chosen(least, most, notation, (at_least, at_most))
