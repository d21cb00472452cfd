"""What the formats share: a test's outcome, and the tally of many."""

import hashlib
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element

from livealloc.errors import InvalidError, TooLargeError

Outcome = Literal["passed", "failed", "skipped"]

_LONGEST_ID = 200
_MOST_UNNAMED = 100_000


class Test(NamedTuple):
    name: str
    outcome: Outcome
    # Where it stands. A suite's name may hold a date, so it only serves to tell namesakes apart.
    suite: str = ""


@dataclass(slots=True)
class Results:
    """Each test counts once for each report that it is in, whatever its retries."""

    tests: int = 0
    failures: int = 0
    skipped: int = 0
    retries: int = 0
    seconds: float = 0.0
    # The ids of the failed tests, which are the same from run to run.
    failed: dict[str, None] = field(default_factory=dict)
    # By suite, the failures that a report counts and does not list.
    unnamed: Counter[str] = field(default_factory=Counter)

    def add_tests(self, tests: list[Test]) -> None:
        """All those of one report."""
        suites = defaultdict(set)
        for test in tests:
            suites[test.name].add(test.suite)
        seen: Counter[str] = Counter()
        for name, outcome, suite in tests:
            if suite and len(suites[name]) > 1:
                name = f"{suite}::{name}"
            seen[name] += 1
            self.skipped += outcome == "skipped"
            self.tests += outcome != "skipped"
            if outcome == "failed":
                self.failures += 1
                self.failed[_id(name if seen[name] == 1 else f"{name} #{seen[name]}")] = None

    def add_totals(self, suite: str, passed: int, failed: int, skipped: int) -> None:
        self.tests += passed + failed
        self.failures += failed
        self.skipped += skipped
        self.unnamed[suite] = max(self.unnamed[suite], failed)

    def faults(self) -> list[str]:
        """An id for each test that failed. Those without a name are numbered within their suite."""
        if self.unnamed.total() > _MOST_UNNAMED:
            raise TooLargeError(
                f"too many failed tests have no name; the limit is {_MOST_UNNAMED:,}"
            )
        numbered = ((suite, n + 1) for suite, count in self.unnamed.items() for n in range(count))
        return [*self.failed, *(_id(f"{suite}::(unnamed {n})") for suite, n in numbered)]


def without_retries(attempts: Iterable[Outcome]) -> list[Outcome]:
    """The tests among results of one name. Only a failure is retried, so any other ends a test."""
    tests: list[Outcome] = []
    for outcome in attempts:
        if tests[-1:] == ["failed"] and outcome != "skipped":
            tests.pop()
        tests.append(outcome)
    return tests


def outcome_named(word: str, outcomes: Mapping[Outcome, str], test: str) -> Outcome:
    """`outcomes` has a format's words for each, between spaces."""
    for outcome, words in outcomes.items():
        if word.lower() in words.split():
            return outcome
    raise InvalidError(f"cannot tell whether {test[:80]!r} passed: its outcome is {word[:40]!r}")


def stated(element: Element, *keys: str) -> int:
    """The sum of the counts that an element has under these attributes."""
    total = 0
    for key in keys:
        text = element.get(key, "").strip() or "0"
        if not re.fullmatch(r"[0-9]{1,15}", text):
            raise InvalidError(f"expected a count as {key!r} of <{element.tag}>, not {text[:40]!r}")
        total += int(text)
    return total


def seconds(text: str | None) -> float:
    """Some tools write times for their locale: `1,234.5`, `1.234,5` or `0,25`."""
    text = re.sub(r"\s|s$", "", text or "")
    thousands = "," if text.rfind(".") > text.rfind(",") else "."
    try:
        number = float(text.replace(thousands, "").replace(",", "."))
    except ValueError:
        return 0.0
    return number if math.isfinite(number) and number > 0 else 0.0


def _id(name: str) -> str:
    if len(name) <= _LONGEST_ID:
        return name
    return f"{name[: _LONGEST_ID - 17]}#{hashlib.sha256(name.encode()).hexdigest()[:16]}"
