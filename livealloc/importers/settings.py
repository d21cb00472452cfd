"""The settings that a Compose label, a Backstage annotation or a table's column can give."""

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass

from livealloc.errors import InvalidError
from livealloc.fields.names import resource_name_fault
from livealloc.importers.architecture import UNIT_FIGURES, Architecture, Declaration, module_name
from livealloc.tables.numbers import parse_number

_SHARES = ("reliability", "reliability_low", "reliability_high", "common_cause")
_COUNTS = ("replicas", "min_replicas", "max_replicas", "need")
_POSITIVE = ("mtbf", "rate", "mission", "max_hours")
_AMOUNTS = ("mttr", "faults", "spent", "cost")
KEYS = (*_SHARES, *_COUNTS, *_POSITIVE, *_AMOUNTS, "depends_on", "owner", "entry", "ignore")
_TOGETHER = (("reliability_low", "reliability_high"), ("mtbf", "mttr"), ("faults", "rate"))
_ORDERED = (
    ("reliability_low", "reliability_high"),
    ("min_replicas", "max_replicas"),
    ("replicas", "max_replicas"),
    ("need", "max_replicas"),
)
_LARGEST = 1e15
_YES, _NO = ("true", "yes", "y", "on", "1", "x"), ("false", "no", "n", "off", "0")


@dataclass(frozen=True, slots=True)
class Setting:
    text: str
    # Makes an error that names where the setting stands.
    error: Callable[[str], InvalidError]
    # A table knows its own decimal mark.
    read_number: Callable[[], float] | None = None

    def number(self) -> float:
        try:
            return self.read_number() if self.read_number else parse_number(self.text)
        except ValueError as error:
            raise self.error(str(error)) from None

    def truth(self) -> bool:
        if self.text.casefold() not in (*_YES, *_NO):
            raise self.error(f"{self.text!r} must be true or false")
        return self.text.casefold() in _YES

    def name(self, text: str | None = None) -> str:
        try:
            return module_name(self.text if text is None else text)
        except ValueError as error:
            raise self.error(str(error)) from None


def is_setting(key: str) -> bool:
    return key in KEYS or (key.startswith("uses.") and not resource_name_fault(key[5:]))


def suggestion(key: str) -> str:
    close = difflib.get_close_matches(key, KEYS, n=1, cutoff=0.7)
    return f"did you mean {close[0]!r}?" if close else "docs/import.md lists the known ones"


def apply_settings(
    settings: dict[str, Setting], declaration: Declaration, architecture: Architecture
) -> None:
    settings = {key: setting for key, setting in settings.items() if setting.text}
    for key, setting in settings.items():
        if not is_setting(key):
            raise setting.error(f"is not a setting: {suggestion(key)}")
        if key == "depends_on":
            names = filter(str.strip, re.split(r"[,;|\n]", setting.text))
            declaration.needs.update(map(setting.name, names))
        elif key == "owner":
            declaration.labels[key] = setting.text
        elif key == "entry":
            declaration.entry = setting.truth()
        elif key == "ignore":
            if setting.truth():
                architecture.ignored.add(declaration.name)
        else:
            declaration.figures["cost" if key == "uses.cost" else key] = figure(key, setting)
    _check_together(settings, declaration.figures)


def figure(key: str, setting: Setting) -> float:
    number = setting.number()
    if key in _SHARES and not 0 <= number <= 1:
        meant = f": write {number:.15g}% if that is meant" if 1 < number <= 100 else ""
        raise setting.error(f"{setting.text} is not between 0 and 1{meant}")
    if key in _COUNTS and (number < 1 or not number.is_integer()):
        raise setting.error(f"{setting.text} is not a whole number of 1 or more")
    if number < 0 or (number == 0 and key in _POSITIVE):
        raise setting.error("must be above 0" if key in _POSITIVE else "cannot be negative")
    if number > _LARGEST:
        raise setting.error(f"is too large: the most is {_LARGEST:.0e}")
    return int(number) if number.is_integer() else number


def _check_together(settings: dict[str, Setting], figures: dict[str, float]) -> None:
    ways = [min(given) for group in UNIT_FIGURES if (given := group & settings.keys())]
    if len(ways) > 1:
        raise settings[ways[1]].error(f"cannot stand beside {ways[0]}: give one of them")
    for pair in _TOGETHER:
        group = next(group for group in UNIT_FIGURES if pair[0] in group)
        given, lacking = group & settings.keys(), set(pair) - settings.keys()
        if given and lacking:
            raise settings[min(given)].error(f"needs {' and '.join(sorted(lacking))} beside it")
    for low, high in _ORDERED:
        if high in settings and figures.get(low, 0) > figures[high]:
            raise settings[high].error(f"is below {low}, which is {figures[low]}")
