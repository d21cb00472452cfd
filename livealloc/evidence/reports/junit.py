"""JUnit XML, as pytest, Surefire, Gradle, Jest, Node, GoogleTest and Go's tools write it.

Most tools have no mark for a retry, so a name that comes twice in a suite is read by who wrote it.

For pytest, or a tool that counts each name once in `tests`, it is one test whose last result
stands. For the JavaScript runners it is another test. For any other tool it is a retry if it
follows a failure.
"""

from collections import defaultdict
from xml.etree.ElementTree import Element

from livealloc.evidence.reports.results import (
    Outcome,
    Results,
    Test,
    seconds,
    stated,
    without_retries,
)

_NOT_RUN = {"skipped", "notrun", "disabled", "suppressed", "ignored", "pending"}
_FAILED = {"failure", "error", "fail", "failed"}
# Surefire and Gradle list each further attempt inside its test.
_RERUNS = {"flakyfailure", "flakyerror", "rerunfailure", "rerunerror"}
# The names that they give a report. They allow two tests one name, and list no retries.
_JAVASCRIPT_RUNNERS = ("jest tests", "vitest tests", "mocha tests", "bun test")


def read(root: Element, results: Results) -> None:
    report = _Report(root, results)
    report.visit(root, "")
    results.add_tests(report.tests)
    results.seconds += _run_time(root)


class _Report:
    def __init__(self, root: Element, results: Results) -> None:
        self.tests: list[Test] = []
        self._results = results
        title, first = root.get("name", "").lower(), root.find(".//testcase")
        self._pytest = title == "pytest tests"
        # Node gives its report no name, and every test the same class.
        self._javascript = first is not None and (
            title in _JAVASCRIPT_RUNNERS or (not root.attrib and first.get("classname") == "test")
        )

    def visit(self, suite: Element, path: str) -> bool:
        """Counts the tests in a suite, and says whether it has any."""
        cases = suite.findall("testcase")
        pytest = self._pytest or suite.get("name") == "pytest"
        tests = self._listed(suite, path, cases, pytest)
        self.tests += tests
        below = [
            self.visit(inner, "::".join(filter(None, (path, inner.get("name")))))
            for inner in suite
            if inner.tag != "testcase"
        ]
        if any(below) or self._javascript or (pytest and cases):
            return bool(cases) or any(below)
        return self._add_unlisted(suite, path, tests) or bool(cases)

    def _listed(self, suite: Element, path: str, cases: list[Element], pytest: bool) -> list[Test]:
        attempts = defaultdict(list)
        for case in cases:
            holder = case.get("classname") or case.get("file") or suite.get("name")
            name = "::".join(filter(None, (holder, case.get("name")))) or "(unnamed)"
            attempts[name, case.get("file"), case.get("line")].append(_outcome(case))
        # pytest-rerunfailures writes a failed attempt as if it had passed. pytest's names are
        # unique, and so are those of a suite that lists more tests than it says it has.
        unique = pytest or (len(cases) > len(attempts) and stated(suite, "tests") == len(attempts))
        tests = []
        for (name, *_), outcomes in attempts.items():
            if not self._javascript:
                outcomes = outcomes[-1:] if unique else without_retries(outcomes)
            tests += [Test(name, outcome, path) for outcome in outcomes]
        reruns = sum(mark.tag in _RERUNS for case in cases for mark in case)
        self._results.retries += len(cases) - len(tests) + reruns
        return tests

    def _add_unlisted(self, suite: Element, path: str, listed: list[Test]) -> bool:
        """Some tools give only totals, and some list only the tests that did not pass."""
        outcomes = [test.outcome for test in listed]
        if not suite.tag.startswith("test") or "passed" in outcomes:
            return False
        unlisted = stated(suite, "tests") - len(suite.findall("testcase"))
        if listed and unlisted <= 0:
            return False
        failed = max(0, stated(suite, "failures", "errors") - outcomes.count("failed"))
        skipped = stated(suite, "skipped", "skips", "disabled", "ignored")
        skipped = max(0, skipped - outcomes.count("skipped"))
        passed = max(0, unlisted - failed - skipped)
        self._results.add_totals(path or suite.get("name", ""), passed, failed, skipped)
        return bool(passed or failed or skipped)


def _outcome(case: Element) -> Outcome:
    # Node runs a test that is still to do, and lists its failure, but does not hold it against it.
    if case.find("skipped[@type='todo']") is not None:
        return "skipped"
    marks = {mark.tag for mark in case} | {
        case.get(key, "").lower() for key in ("status", "result")
    }
    return "failed" if marks & _FAILED else "skipped" if marks & _NOT_RUN else "passed"


def _run_time(element: Element) -> float:
    """A suite's own time has its set-up too, but not every tool gives one."""
    parts = (part for part in element if part.tag.startswith(("testsuite", "testcase")))
    return seconds(element.get("time")) or sum(map(_run_time, parts))
