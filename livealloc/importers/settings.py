"""The settings that a Compose label, an annotation or a table's column can give."""

import difflib
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from livealloc.errors import InvalidError
from livealloc.fields.names import name_fault
from livealloc.importers.architecture import Architecture, Declaration, folded, module_name
from livealloc.importers.figures import (
    ALTERNATIVES,
    FIGURES,
    IMPACT,
    RATES,
    RISK_PREFIX,
    Figure,
    find_figure,
    hours_of,
)
from livealloc.kinds.growth import GROWTH_CURVES
from livealloc.kinds.zones import EVERY_ZONE
from livealloc.model.syntax.yaml.nodes import Node
from livealloc.tables.durations import split_duration
from livealloc.tables.header import column_key
from livealloc.tables.numbers import parse_number
from livealloc.tables.rates import rate_unit, split_rate

_LABELS = ("owner", "part_number", "description")
KEYS = (
    *(*FIGURES, *_LABELS, "failure_rate", "curve", "standby"),
    *("zones", "depends_on", "entry", "ignore"),
)
_TOGETHER = (
    ("reliability_low", "reliability_high"),
    ("mtbf", "mttr"),
    ("weibull_shape", "weibull_scale"),
    ("faults", "rate"),
    ("load", "capacity"),
)
_ORDERED = (
    ("reliability_low", "reliability_high"),
    ("min_replicas", "max_replicas"),
    ("replicas", "max_replicas"),
    ("need", "max_replicas"),
)
# What a setting of software testing may have been meant as, where it stands alone.
_MISTAKEN = {
    "rate": "a failure rate is failure_rate, with its unit",
    "shape": "a lifetime's is weibull_shape",
    "mission": "the time that parts must last is given with --mission",
}
_ANNOTATION_PREFIX = "livealloc/"
_NEAR_PREFIX = re.compile(r"(?i)livealloc(?:\.[a-z]+/|[./_:-])(.+)")
# So many of each unit of rate make one failure an hour.
_PER_HOUR = {"failures_per_hour": 1, "per_million_hours": 1e6, "fit": 1e9}
# Parts lists round their figures.
_AGREEMENT = 1.01
_LARGEST = 1e15
# `cache (10%)` or `cache (impact 0.1)`. Other brackets are part of a name.
_SOFT = re.compile(r"(.*)\((?:\s*impact:?([^()]*)|([^()]*%)\s*)\)\s*", re.IGNORECASE)
# A comma in brackets that is followed by a digit is a decimal mark.
_SEPARATOR = re.compile(r"[;|\n]|,(?![0-9]{1,20} ?%?\))")
_YES, _NO = ("true", "yes", "y", "on", "1", "x"), ("false", "no", "n", "off", "0")


@dataclass(frozen=True, slots=True)
class Setting:
    text: str
    # Makes an error that names where the setting stands.
    error: Callable[[str], InvalidError]
    # A table knows its own decimal mark.
    read_number: Callable[[str], float] = parse_number
    # Of a duration or a failure rate that is a bare number.
    unit: str = ""

    def number(self, text: str | None = None) -> float:
        try:
            return self.read_number(self.text if text is None else text)
        except ValueError as error:
            raise self.error(str(error)) from None

    def figure(self, figure: Figure, text: str | None = None) -> float:
        number = self.number(text)
        if fault := figure.fault(number, text or self.text):
            raise self.error(fault)
        if number > _LARGEST:
            raise self.error(f"is too large: the most is {_LARGEST:.0e}")
        return int(number) if number.is_integer() else number

    def value(self, figure: Figure) -> float | str:
        """As a model writes it."""
        if figure.word and folded(self.text) == figure.word:
            return figure.word
        if figure.word and self.text[0].isalpha():
            raise self.error(f"{self.text!r} is neither a number nor {figure.word}")
        if not figure.is_duration:
            return self.figure(figure)
        try:
            digits, unit = split_duration(self.text)
        except ValueError as error:
            raise self.error(str(error)) from None
        number, unit = self.figure(figure, digits), unit or self.unit
        return number if unit in ("", "h") else f"{Decimal(repr(number)):f}{unit}"

    def failure_rate(self) -> tuple[str, float]:
        """The figure that its unit makes it, and its value."""
        digits, unit = split_rate(self.text)
        if (key := rate_unit(unit or self.unit)) is None:
            fault = "a unit that is not known" if unit or self.unit else "no unit"
            raise self.error(
                f"{self.text[:40]!r} is ambiguous, as it has {fault}: write FIT, per hour or"
                " per million hours after it, or in a table's heading"
            )
        return RATES[key], self.figure(FIGURES[RATES[key]], digits)

    def standby(self) -> bool | str:
        words: dict[str, bool | str] = {"optional": "optional", "cold": True, "active": False}
        words |= dict.fromkeys((*_YES, "warm", "hot"), True) | dict.fromkeys((*_NO, "none"), False)
        if folded(self.text) not in words:
            raise self.error(f"{self.text[:40]!r} must be true, false, cold, warm, hot or optional")
        return words[folded(self.text)]

    def curve(self) -> str:
        if (name := re.sub(r"[\s_–]+", "-", self.text.casefold())) not in GROWTH_CURVES:
            raise self.error(f"{self.text[:40]!r} must be one of {', '.join(GROWTH_CURVES)}")
        return name

    def items(self) -> list[str]:
        return [item.strip() for item in _SEPARATOR.split(self.text) if item.strip()]

    def zones(self) -> list[str]:
        if (word := folded(self.text)) in (EVERY_ZONE, "none"):
            return [word] if word == EVERY_ZONE else []
        if word.isdecimal():
            raise self.error(
                f"{word} may be a count or a name: write all and give --zones {word},"
                f" or name the zone, as in zone-{word}"
            )
        for zone in self.items():
            if zone.casefold() in (EVERY_ZONE, "none", *_YES[:2], *_NO[:2]):
                raise self.error(f"{zone!r} cannot name a zone: write all, none or a list of names")
            if fault := name_fault(zone):
                raise self.error(f"{zone[:40]!r} cannot name a zone: {fault}")
        return self.items()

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
    if found := re.fullmatch(r"risks?[._](.+)", key):
        return f"for the reliability of a risk, write {RISK_PREFIX}{found[1]}"
    close = difflib.get_close_matches(key, KEYS, n=1, cutoff=0.7)
    return f"did you mean {close[0]!r}?" if close else "docs/import.md lists the known ones"


def annotated_settings(
    annotations: Node, value: Callable[[Node], Node] = lambda node: node
) -> dict[str, Setting]:
    return {
        column_key(key.removeprefix(_ANNOTATION_PREFIX)): Setting(value(node).text(), node.error)
        for key, node in annotations.entries().items()
        if key.startswith(_ANNOTATION_PREFIX)
    }


def misspelt(written: Mapping[str, Setting | Node], prefix: str, kind: str) -> Iterator[str]:
    """A warning for each key that names a setting, but does not start with `prefix`."""
    for key, place in written.items():
        found = None if key.startswith(prefix) else _NEAR_PREFIX.fullmatch(key)
        if found and is_setting(column_key(found[1])):
            yield str(place.error(f"has no effect: write the {kind} {prefix}{found[1]}"))


def misspelt_annotations(annotations: Node) -> Iterator[str]:
    return misspelt(annotations.entries(), _ANNOTATION_PREFIX, "annotation")


def apply_settings(
    settings: dict[str, Setting], declaration: Declaration, architecture: Architecture
) -> None:
    settings = {key: setting for key, setting in settings.items() if setting.text}
    for key, setting in list(settings.items()):
        if figure := find_figure(key):
            declaration.figures["cost" if key == "uses.cost" else key] = setting.value(figure)
        elif key == "failure_rate":
            name, declaration.figures[name] = setting.failure_rate()
            if settings.setdefault(name, settings.pop(key)) is not setting:
                raise setting.error(f"cannot stand beside {name}: give one of them")
        elif key == "curve":
            declaration.figures[key] = setting.curve()
        elif key == "standby":
            declaration.figures[key] = setting.standby()
        elif key == "zones":
            declaration.zones = zones = setting.zones()
            if len(zones) == 1 and re.search(r"[\s/+&]", zones[0]):
                doubt = f"{zones[0]!r} is taken as one zone; if it is several, put commas between"
                architecture.warnings.append(str(setting.error(doubt)))
        elif key == "depends_on":
            _add_needs(setting, declaration)
        elif key in _LABELS:
            declaration.labels[key] = setting.text
        elif key == "entry":
            declaration.entry = setting.truth()
        elif key == "ignore":
            if setting.truth():
                architecture.ignored.add(declaration.name)
        else:
            raise setting.error(f"is not a setting: {suggestion(key)}")
    for key in _repeated_rates(settings, declaration.figures):
        del settings[key], declaration.figures[key]
    _check_together(settings, declaration.figures)
    _check_shape(settings, declaration.figures)
    _check_standby(settings, declaration.figures)
    if declaration.figures.get("standby") and (count := declaration.figures.get("quantity", 1)) > 1:
        doubt = (
            f"all {count} parts are taken to be needed, and each spare to be {count} more. For one"
            f" on duty and the rest on standby, give quantity 1 and replicas {count}"
        )
        architecture.warnings.append(str(settings["quantity"].error(doubt)))
    if "failover" in settings:
        failover, mttr = (hours_of(declaration.figures[key]) for key in ("failover", "mttr"))
        if failover > mttr:
            doubt = "is longer than mttr, so no spare replica helps; a bare number is hours"
            architecture.warnings.append(str(settings["failover"].error(doubt)))


def _repeated_rates(settings: dict[str, Setting], figures: dict[str, Any]) -> list[str]:
    """Of several settings that give the same failure rate, all but one."""
    lives = {key: hours_of(figures[key]) for key in ("mtbf", "mttf") if key in settings}
    rates = {key: figures[key] / unit for key, unit in _PER_HOUR.items() if key in settings}
    rates |= {key: 1 / hours for key, hours in lives.items()}
    if len(rates) < 2 or max(rates.values()) > _AGREEMENT * min(rates.values()):
        return []
    kept = "mtbf" if "mttr" in settings and "mtbf" in rates else next(iter(rates))
    return [key for key in rates if key != kept]


def _check_shape(settings: dict[str, Setting], figures: dict[str, Any]) -> None:
    shapes = GROWTH_CURVES[figures["curve"]].shapes if "curve" in settings else None
    if "shape" not in settings:
        if shapes:
            raise settings["curve"].error("needs shape beside it")
    elif not shapes:
        shaped = " or ".join(name for name, curve in GROWTH_CURVES.items() if curve.shapes)
        raise settings["shape"].error(f"goes only with the curve {shaped}")
    elif not shapes[0] <= figures["shape"] <= shapes[1]:
        raise settings["shape"].error(f"must be from {shapes[0]:g} to {shapes[1]:g}")


def _check_standby(settings: dict[str, Setting], figures: dict[str, Any]) -> None:
    for key in ("switch", "dormant"):
        if key in settings and not figures.get("standby"):
            raise settings[key].error("needs standby beside it")
    word = folded(settings["standby"].text) if "standby" in settings else ""
    if word == "warm" and "dormant" not in settings:
        raise settings["standby"].error("warm needs dormant beside it, such as 0.1")
    meant = {"cold": 0, "hot": 1}.get(word)
    if meant is not None and figures.get("dormant", meant) != meant:
        raise settings["dormant"].error(f"is {meant} for {word} standby: write warm instead")
    if meant:
        figures["dormant"] = meant


def _add_needs(setting: Setting, declaration: Declaration) -> None:
    for item in setting.items():
        soft = _SOFT.fullmatch(item)
        declaration.needs.add(name := setting.name(soft[1] if soft else item))
        if soft:
            declaration.impacts[name] = setting.figure(IMPACT, (soft[2] or soft[3] or "").strip())


def _check_together(settings: dict[str, Setting], figures: dict[str, Any]) -> None:
    for key, hint in _MISTAKEN.items():
        if key in settings and "faults" not in settings:
            raise settings[key].error(f"needs faults beside it; {hint}")
    for groups in ALTERNATIVES:
        ways = [min(given) for group in groups if (given := group & settings.keys())]
        if len(ways) > 1:
            remedy = "mttr goes only with mtbf" if "mttr" in ways else "give one of them"
            raise settings[ways[1]].error(f"cannot stand beside {ways[0]}: {remedy}")
    for pair in _TOGETHER:
        group = next(group for groups in ALTERNATIVES for group in groups if pair[0] in group)
        given, lacking = group & settings.keys(), set(pair) - settings.keys()
        # Alone, `mtbf` is a lifetime.
        if given and lacking and given != {"mtbf"}:
            raise settings[min(given)].error(f"needs {' and '.join(sorted(lacking))} beside it")
    for low, high in _ORDERED:
        if (
            high in settings
            and isinstance(figures.get(low), int | float)
            and figures[low] > figures[high]
        ):
            raise settings[high].error(f"is below {low}, which is {figures[low]}")
