"""The settings that a Compose label, a Backstage annotation or a table's column can give."""

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass

from livealloc.errors import InvalidError
from livealloc.importers.architecture import Architecture, Declaration, module_name
from livealloc.importers.figures import FIGURES, UNIT_FIGURES, Figure, find_figure
from livealloc.tables.numbers import parse_number

KEYS = (*FIGURES, "depends_on", "owner", "entry", "ignore")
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

    def figure(self, figure: Figure) -> float:
        number = self.number()
        if fault := figure.fault(number, self.text):
            raise self.error(fault)
        if number > _LARGEST:
            raise self.error(f"is too large: the most is {_LARGEST:.0e}")
        return int(number) if number.is_integer() else number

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
    return key in KEYS or find_figure(key) is not None


def suggestion(key: str) -> str:
    close = difflib.get_close_matches(key, KEYS, n=1, cutoff=0.7)
    return f"did you mean {close[0]!r}?" if close else "docs/import.md lists the known ones"


def apply_settings(
    settings: dict[str, Setting], declaration: Declaration, architecture: Architecture
) -> None:
    settings = {key: setting for key, setting in settings.items() if setting.text}
    for key, setting in settings.items():
        if figure := find_figure(key):
            declaration.figures["cost" if key == "uses.cost" else key] = setting.figure(figure)
        elif key == "depends_on":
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
            raise setting.error(f"is not a setting: {suggestion(key)}")
    _check_together(settings, declaration.figures)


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
