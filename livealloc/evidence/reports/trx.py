"""TRX, as `dotnet test` and Visual Studio write it."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from xml.etree.ElementTree import Element

from livealloc.evidence.reports.results import (
    Outcome,
    Results,
    Test,
    outcome_named,
    seconds,
    stated,
    without_retries,
)

_OUTCOMES: dict[Outcome, str] = {
    "passed": "passed passedbutrunaborted warning completed",
    "failed": "failed error timeout aborted",
    "skipped": "notexecuted notrunnable inconclusive disconnected inprogress pending",
}


def read(root: Element, results: Results) -> None:
    listed = sorted(_leaves(root.findall("results/*")), key=lambda row: row.get("starttime", ""))
    classes = {
        test.get("id"): method.get("classname", "").partition(", ")[0]
        for test in root.iterfind("testdefinitions/*")
        for method in test.iterfind("testmethod")
    }
    attempts = defaultdict(list)
    for at, result in enumerate(listed):
        test = result.get("testid")
        name, holder = result.get("testname") or "(unnamed)", classes.get(test)
        if holder and not name.startswith(holder):
            name = f"{holder}::{name}"
        # The rows of a data-driven test may share its name and its id, and are no retries.
        row = at if result.get("resulttype") == "DataDrivenDataRow" else None
        # The schema's default outcome is an error.
        attempts[name, test, row].append(
            outcome_named(result.get("outcome", "Error"), _OUTCOMES, name)
        )
    # Tests run in any order, so their ids decide which namesake is which.
    keys = sorted(attempts, key=lambda key: key[1] or "")
    tests = [Test(key[0], outcome) for key in keys for outcome in without_retries(attempts[key])]
    results.add_tests(tests)
    results.retries += len(listed) - len(tests)
    results.seconds += _wall_time(root) or sum(map(_duration, listed))
    if not listed and (counters := root.find("resultsummary/counters")) is not None:
        failed = stated(counters, *_OUTCOMES["failed"].split())
        passed = stated(counters, *_OUTCOMES["passed"].split())
        results.add_totals("", passed, failed, max(0, stated(counters, "total") - passed - failed))


def _leaves(results: list[Element]) -> Iterator[Element]:
    """A result that sums up others, within it or beside it, is no test of its own."""
    has_rows = {r.get("testid") for r in results if r.get("resulttype") == "DataDrivenDataRow"}
    for result in results:
        if inner := result.findall("innerresults/*"):
            yield from _leaves(inner)
        elif result.get("resulttype") != "DataDrivenTest" or result.get("testid") not in has_rows:
            yield result


def _wall_time(root: Element) -> float:
    if (times := root.find("times")) is None:
        return 0.0
    try:
        start, finish = (datetime.fromisoformat(times.get(key, "")) for key in ("start", "finish"))
        return max(0.0, (finish - start).total_seconds())
    except (ValueError, TypeError):
        return 0.0


def _duration(result: Element) -> float:
    """From `[days.]hours:minutes:seconds`."""
    hours, minutes, rest = ["", "", *result.get("duration", "").split(":")][-3:]
    days, _, hours = hours.rpartition(".")
    return ((seconds(days) * 24 + seconds(hours)) * 60 + seconds(minutes)) * 60 + seconds(rest)
