"""Reads single values out of a document, and collects what is wrong so that all is told at once.

A reader that finds a fault records it and returns None. Readers take the parent's path and a key,
and join them only on a fault, because valid models are checked far more often than faulty ones.
"""

import bisect
import difflib
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from livealloc.errors import Finding, InvalidError, KeyPath
from livealloc.fields.limits import ModelLimits, printable_step, too_large
from livealloc.fields.names import name_fault
from livealloc.fields.slips import colon_remedy, comma_remedy

# Sums and squares of figures within these bounds stay finite.
HUGE = 1e150
TINY = 1e-150
LARGEST_INTEGER = 2**63 - 1

_MOST_PROBLEMS = 500
# Work on "did you mean", in all, in about microseconds: a typo must not hold up a service.
_SUGGESTION_EFFORT = 300_000
_NEIGHBOURS = 25
_NUMERAL = re.compile(r"[0-9]{1,20}(\.[0-9]{1,20})?")
_PERCENT = re.compile(r"\s*([0-9]{1,3}(?:[.,][0-9]{1,40})?)\s*%\s*")

Key = str | int


class Range(NamedTuple):
    low: float
    high: float
    wording: str


ANY = Range(-HUGE, HUGE, "a number")
NOT_NEGATIVE = Range(0, HUGE, "a number, 0 or more")
POSITIVE = Range(TINY, HUGE, "a number above 0")
SHARE = Range(0, 1, "a number from 0 to 1")


def shown(value: object) -> str:
    """A value as a message may quote it: short, printable and in the document's own terms."""
    if isinstance(value, str):
        return f"'{printable_step(value)}'"
    if value is None:
        return "nothing"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return str(value) if abs(value) <= LARGEST_INTEGER else "an integer past 64 bits"
    if isinstance(value, float):
        return repr(float(value))
    if isinstance(value, dict):
        return "a map" if value else "an empty map"
    if isinstance(value, list):
        return "a list" if value else "an empty list"
    return f"a value of type {type(value).__name__}"


def listed(names: Iterable[object], last: str = "or") -> str:
    *most, final = map(shown, names)
    return f"{', '.join(most)} {last} {final}" if most else final


def percentage(text: str) -> Decimal | None:
    """The share that `99.9%` stands for, exactly."""
    match = _PERCENT.fullmatch(text)
    return Decimal(match[1].replace(",", ".") + "e-2") if match else None


def _likely(word: str, names: Collection[str]) -> set[str]:
    """A slip leaves a name's start or its end intact, so it sorts nearby forwards or backwards."""
    if len(names) <= 4 * _NEIGHBOURS:
        return set(names)
    near: set[str] = set()
    for way in (1, -1):
        ordered = sorted(name[::way] for name in names)
        at = bisect.bisect(ordered, word[::way])
        near.update(name[::way] for name in ordered[max(0, at - _NEIGHBOURS) : at + _NEIGHBOURS])
    return near


class Checker:
    def __init__(self, limits: ModelLimits, mission: float | None = None) -> None:
        self.limits = limits
        # The model's, in hours. A lifetime stands for the chance of lasting that long.
        self.mission = mission
        self.problems: list[Finding] = []
        self.warnings: list[Finding] = []
        self._values_left = limits.values
        self._suggestion_effort = _SUGGESTION_EFFORT

    def fail(self, path: KeyPath, message: str) -> None:
        if len(self.problems) == _MOST_PROBLEMS:
            more = Finding((), f"there are more problems than these {_MOST_PROBLEMS}")
            raise InvalidError([*self.problems, more])
        self.problems.append(Finding(tuple(map(printable_step, path)), message))

    def warn(self, path: KeyPath, message: str) -> None:
        self.warnings.append(Finding(tuple(map(printable_step, path)), message))

    def take_warnings(self, first: int) -> tuple[Finding, ...]:
        """Those from that one on, for a part to keep until it is read again."""
        taken = tuple(self.warnings[first:])
        del self.warnings[first:]
        return taken

    def finish(self) -> None:
        if self.problems:
            raise InvalidError(self.problems)

    def count(self, values: int, path: KeyPath) -> None:
        """Charge for values about to be read: shared parts can make a small document endless."""
        self._values_left -= values
        if self._values_left < 0:
            too_large(path, "too many values", self.limits.values)

    def expected(self, path: KeyPath, wanted: str, value: object) -> None:
        if value is None:
            self.fail(path, f"missing: give {wanted}")
        elif "number" in wanted and isinstance(value, str) and _NUMERAL.fullmatch(value):
            self.fail(path, f"{shown(value)} is text; write a number bare, with no quotes")
        elif "number" in wanted and isinstance(value, str) and (remedy := comma_remedy(value)):
            self.fail(path, f"{shown(value)} is text; {remedy}")
        elif "a map" in wanted and isinstance(value, str) and (remedy := colon_remedy(value)):
            self.fail(path, f"expected {wanted}; {remedy}")
        else:
            self.fail(path, f"expected {wanted}, not {shown(value)}")

    def suggestion(self, word: object, known: Collection[Any]) -> str:
        """`; did you mean 'x'?`, or nothing where no known word is close."""
        if not isinstance(word, str):
            return ""
        effort = len(known) + min(len(known), 4 * _NEIGHBOURS) * (10 + len(word) ** 2 // 8)
        if effort > self._suggestion_effort:
            return ""
        self._suggestion_effort -= effort
        folded = {name.casefold(): name for name in known if isinstance(name, str)}
        word = word.casefold()
        close = difflib.get_close_matches(word, _likely(word, folded), 1, 0.65)
        return f"; did you mean {shown(folded[close[0]])}?" if close else ""

    def unknown(self, path: KeyPath, kind: str, name: object, known: Collection[Any]) -> None:
        self.fail(path, f"there is no {kind} {shown(name)}{self.suggestion(name, known)}")

    def record(
        self,
        value: object,
        path: KeyPath,
        keys: frozenset[str],
        misplaced: Callable[["Checker", Any, object], str] | None = None,
    ) -> dict[str, Any] | None:
        """A map with fixed keys. Unknown keys are faults, but the rest is still worth reading.

        `misplaced` may say where an unknown key and its value belong.
        """
        if not isinstance(value, dict):
            self.expected(path, "a map", value)
            return None
        if not keys.issuperset(value):
            for key in value:
                if key not in keys:
                    hint = misplaced(self, key, value[key]) if misplaced else ""
                    hint = hint or self.suggestion(key, keys) or f"; use {listed(sorted(keys))}"
                    self.fail((*path, key), f"unknown key{hint}")
        return value

    def table(self, value: object, path: KeyPath) -> Mapping[Any, Any]:
        """An optional map with keys of the user's choosing."""
        if isinstance(value, dict):
            return value
        if value is not None:
            self.expected(path, "a map", value)
        return {}

    def name(self, value: object, path: KeyPath) -> bool:
        if fault := name_fault(value):
            self.fail(path, fault)
        return fault is None

    def number(
        self, value: object, path: KeyPath, key: Key, allowed: Range, default: float | None = None
    ) -> float | None:
        if type(value) is float:
            if allowed.low <= value <= allowed.high:
                return value
        elif value is None and default is not None:
            return default
        if isinstance(value, int | float) and not isinstance(value, bool):
            if isinstance(value, int) and abs(value) > LARGEST_INTEGER:
                self.fail(
                    (*path, key), "an integer must fit in 64 bits; write a larger number like 1e20"
                )
                return None
            if allowed.low <= value <= allowed.high:
                return float(value)
            if allowed.high == HUGE < value < float("inf") or 0 < value < allowed.low == TINY:
                self.fail((*path, key), f"{shown(value)} is outside {TINY} to {HUGE}")
                return None
        self.expected((*path, key), allowed.wording, value)
        return None

    def share(
        self, value: object, path: KeyPath, key: Key, default: float | None = None
    ) -> float | None:
        """A number from 0 to 1, which may be written as a percentage."""
        if isinstance(value, str):
            exact = percentage(value)
            if exact is not None and exact <= 1:
                return float(exact)
            wanted = "a number from 0 to 1, or a percentage like 99.9%"
            is_rate = self.mission is not None and "%" not in value
            self.expected((*path, key), wanted + " (a rate is written {fit: 100})" * is_rate, value)
            return None
        if isinstance(value, int | float) and 1 < value <= 100:
            fraction = Decimal(shown(value)).scaleb(-2).normalize()
            self.fail((*path, key), f"{value} is above 1; did you mean {value}%, or {fraction:f}?")
            return None
        return self.number(value, path, key, SHARE, default)

    def integer(
        self, value: object, path: KeyPath, key: Key, least: int, default: int | None = None
    ) -> int | None:
        if value is None and default is not None:
            return default
        # JSON does not tell 2 from 2.0.
        whole = int(value) if isinstance(value, float) and value.is_integer() else value
        if (
            isinstance(whole, int)
            and not isinstance(whole, bool)
            and least <= whole <= LARGEST_INTEGER
        ):
            return whole
        self.expected((*path, key), f"a whole number, {least} or more", value)
        return None

    def choice(self, value: object, path: KeyPath, choices: Collection[str]) -> str | None:
        if isinstance(value, str) and value in choices:
            return value
        if hint := self.suggestion(value, choices):
            self.fail(path, f"{shown(value)} is not known{hint}")
        else:
            self.expected(path, listed(choices), value)
        return None

    def text(self, value: object, path: KeyPath) -> bool:
        if not isinstance(value, str):
            scalar = isinstance(value, int | float)
            self.expected(path, "text in quotes" if scalar else "text", value)
            return False
        if not value.isascii():
            try:
                value.encode()
            except UnicodeEncodeError:
                self.fail(path, "this text has half of a surrogate pair, and is not valid Unicode")
                return False
        return True

    def plain(self, value: object, path: KeyPath, depth: int) -> None:
        """Free-form data: only what JSON and msgpack can both carry, at most `depth` deep."""
        if isinstance(value, dict | list):
            if depth <= 0:
                too_large(path, "nested too deeply", self.limits.nesting)
            self.count(len(value), path)
            for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                if isinstance(value, list) or self.text(key, (*path, key)):
                    self.plain(item, (*path, key), depth - 1)
        elif isinstance(value, str):
            self.text(value, path)
        elif isinstance(value, float):
            if value - value != 0:
                self.expected(path, "a finite number", value)
        elif isinstance(value, int):
            if abs(value) > LARGEST_INTEGER:
                self.fail(path, "an integer must fit in 64 bits")
        elif value is not None:
            self.expected(path, "text, a number, true, false, a list or a map", value)
