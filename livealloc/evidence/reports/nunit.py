"""NUnit's XML: `<test-run>` since version 3, and `<test-results>` before. Neither lists retries."""

from xml.etree.ElementTree import Element

from livealloc.evidence.reports.results import (
    Outcome,
    Results,
    Test,
    outcome_named,
    seconds,
    stated,
)

_OUTCOMES: dict[Outcome, str] = {
    "passed": "passed warning success true",
    "failed": "failed failure error cancelled false",
    "skipped": "skipped ignored inconclusive notrunnable",
}


def read(root: Element, results: Results) -> None:
    tests = [_test(case) for case in root.iter("test-case")]
    results.add_tests(tests)
    # The root's `time` is a time of day in version 2.
    results.seconds += seconds(root.get("duration")) or sum(map(_run_time, root))
    if tests:
        return
    failed = stated(root, "failed", "failures", "errors")
    skipped = stated(root, "inconclusive", "skipped" if root.tag == "test-run" else "not-run")
    # Version 2 leaves the tests that did not run out of its total.
    passed = stated(root, "total", "not-run") - failed - skipped
    results.add_totals("", max(0, passed), failed, skipped)


def _test(case: Element) -> Test:
    name = case.get("fullname") or case.get("name") or "(unnamed)"
    if case.get("executed", "").lower() == "false":
        return Test(name, "skipped")
    return Test(name, outcome_named(case.get("result") or case.get("success", ""), _OUTCOMES, name))


def _run_time(element: Element) -> float:
    return seconds(element.get("duration") or element.get("time")) or sum(map(_run_time, element))
