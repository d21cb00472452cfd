import pytest

from livealloc.errors import InvalidError, TooLargeError
from livealloc.evidence.reports.reading import read_reports
from tests.cases import CASES, outside

REPORT = """<?xml version="1.0" encoding="UTF-8"?>
<testsuites xmlns="urn:example"><testsuite name="outer"><testsuite name="inner" time="1,200.5">
  <testcase classname="Café" name="fails" time="1"><failure/><rerunFailure/></testcase>
  <testcase name="breaks"><error>\x1b[31mboom</error></testcase>
  <testcase classname="Café" name="flaky"><flakyFailure/></testcase>
  <testcase classname="Café" name="skipped"><skipped/></testcase>
  <testcase classname="Café" name="disabled" status="notrun"/>
</testsuite><testsuite><testcase name="passes" time="0,5"/></testsuite></testsuite></testsuites>
"""


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="report.xml"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_tests_that_ran_are_counted_however_the_report_was_saved(saved, encoding):
    results = read_reports([saved(REPORT, encoding)])
    assert (results.tests, results.retries, results.seconds) == (4, 2, 1201)
    assert list(results.failed) == ["Café::fails", "inner::breaks"]


def test_a_declared_code_page_is_used(saved):
    text = REPORT.replace("UTF-8", "windows-1251").replace("Café", "Касса")
    assert "Касса::fails" in read_reports([saved(text, "cp1251")]).failed


def test_a_test_that_fails_in_two_reports_is_one_fault_and_a_file_named_twice_is_read_once(saved):
    first, second = saved(REPORT), saved(REPORT, name="again.xml")
    results = read_reports([first, second, first])
    assert (results.tests, results.failures, len(results.faults())) == (8, 4, 2)


def test_long_names_give_short_ids_that_still_differ(saved):
    tests = (f'<testcase name="{"x" * 999}{n}"><failure/></testcase>' for n in range(2))
    failed = read_reports([saved(f"<testsuite>{''.join(tests)}</testsuite>")]).failed
    assert list(map(len, failed)) == [200, 200]


# The counts that each report states about itself, less the skipped tests.
@pytest.mark.parametrize(
    ("name", "tests", "failed"),
    [("go-junit-report", 10, 4), ("pytest-horovod", 4, 1), ("surefire", 4, 2)],
)
def test_real_reports_agree_with_their_own_totals(name, tests, failed):
    results = read_reports([outside(f"data/junit/{name}.xml")])
    assert (results.tests, len(results.failed)) == (tests, failed)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<!DOCTYPE t [<!ENTITY a "aa">]><testsuite>&a;</testsuite>', "defines entities"),
        ('<!DOCTYPE t [<!ENTITY a SYSTEM "other.xml">]><testsuite/>', "defines entities"),
        ("<coverage/>", "not a JUnit report"),
        ("\n<testsuite>\n<testcase>", "line 3: this is not valid XML"),
        ("", "not valid XML"),
        ('<testsuite tests="many"/>', "expected a count as 'tests'"),
        ('<test-run><test-case name="a" result="Odd"/></test-run>', "whether 'a' passed"),
    ],
)
def test_anything_else_is_refused_by_name(saved, text, words):
    with pytest.raises(InvalidError, match=rf"report\.xml: .*{words}"):
        read_reports([saved(text)])


def test_endless_nesting_is_refused(saved):
    with pytest.raises(TooLargeError, match="nested"):
        read_reports([saved("<testsuite>" * 1000)])


@pytest.mark.parametrize(
    ("name", "tests", "failures"),
    [
        ("half-red.xml", 10, 5),
        ("rerun-passed.xml", 1, 0),
        ("rerun-always-red.xml", 1, 1),
        ("run.trx", 2, 1),
        ("totals-only.xml", 6, 2),
    ],
)
def test_reports_that_were_misread(name, tests, failures):
    results = read_reports([CASES / "reports" / name])
    assert (results.tests, results.failures, len(results.faults())) == (tests, failures, failures)


def cases(outcomes, holder="C"):
    """One name, with a letter for each time that it is listed."""
    marks = {"P": "", "F": "<failure/>", "E": "<error/>", "S": "<skipped/>"}
    marks["T"] = '<skipped type="todo"/><failure/>'
    return "".join(
        f'<testcase classname="{holder}" name="t">{marks[one]}</testcase>' for one in outcomes
    )


# As gotestsum, pytest-rerunfailures, Jest, Mocha and Node write them, with each tool's verdict.
@pytest.mark.parametrize(
    ("report", "tests", "failures"),
    [
        (f"<testsuite>{cases('FFP')}</testsuite>", 1, 0),
        (f"<testsuite>{cases('FFF')}</testsuite>", 1, 1),
        (f"<testsuite>{cases('SSP')}</testsuite>", 1, 0),
        (f"<testsuite>{cases('FS')}</testsuite>", 1, 1),
        (f"<testsuite>{cases('PPF')}</testsuite>", 3, 1),
        (f'<testsuite name="pytest" tests="3">{cases("PPP")}</testsuite>', 1, 0),
        (f'<testsuite name="pytest" tests="4">{cases("PPFE")}</testsuite>', 1, 1),
        (
            f'<testsuites name="pytest tests"><testsuite>{cases("PF")}</testsuite></testsuites>',
            1,
            1,
        ),
        (f'<testsuite name="pytest" tests="4" failures="2">{cases("F")}</testsuite>', 1, 1),
        (f'<testsuites name="jest tests"><testsuite>{cases("FP")}</testsuite></testsuites>', 2, 1),
        (f'<testsuite name="Mocha Tests">{cases("FF")}</testsuite>', 2, 2),
        (f"<testsuites>{cases('FPT', 'test')}</testsuites>", 2, 1),
        (f'<testrun><testsuite name="eclipse">{cases("F")}</testsuite></testrun>', 1, 1),
    ],
)
def test_a_retry_counts_once_and_a_namesake_counts_too(saved, report, tests, failures):
    results = read_reports([saved(report)])
    assert (results.tests, results.failures, len(results.faults())) == (tests, failures, failures)


def test_namesakes_in_two_suites_keep_their_ids_in_either_order(saved):
    suites = [f'<testsuite name="{n}">{cases(o)}</testsuite>' for n, o in ("aF", "bP", "cF")]
    for order in (suites, suites[::-1]):
        results = read_reports([saved(f"<testsuites>{''.join(order)}</testsuites>")])
        assert (results.tests, sorted(results.faults())) == (3, ["a::C::t", "c::C::t"])


@pytest.mark.parametrize(
    ("report", "counts"),
    [
        ('<testsuite tests="9" failures="1" errors="2" skipped="4"/>', (5, 3, 4)),
        ('<testsuites tests="6" failures="2"><testsuite name="s"/></testsuites>', (6, 2, 0)),
        (
            '<testsuites tests="5"><testsuite tests="2"/><testsuite tests="3"/></testsuites>',
            (5, 0, 0),
        ),
        (
            f'<testsuites><testsuite tests="2"/><testsuite>{cases("F")}</testsuite></testsuites>',
            (3, 1, 0),
        ),
        (f'<testsuite tests="50" failures="1">{cases("F")}</testsuite>', (50, 1, 0)),
        ('<testsuite tests="0" errors="1"/>', (1, 1, 0)),
        ('<testrun tests="3" failures="1" ignored="1"/>', (2, 1, 1)),
        (
            '<TestRun><ResultSummary><Counters total="9" passed="5" failed="1" timeout="1"/>'
            "</ResultSummary></TestRun>",
            (7, 2, 2),
        ),
        ('<test-run total="9" passed="5" failed="2" inconclusive="1" skipped="1"/>', (7, 2, 2)),
        (
            '<test-results total="6" errors="1" failures="2" not-run="1" inconclusive="1"'
            ' ignored="1"/>',
            (5, 3, 2),
        ),
    ],
)
def test_tests_that_are_counted_and_not_listed_still_count(saved, report, counts):
    results = read_reports([saved(report)])
    assert (results.tests, results.failures, results.skipped) == counts


def test_too_many_unnamed_failures_are_not_numbered(saved):
    results = read_reports([saved('<testsuite tests="900000000" failures="800000000"/>')])
    with pytest.raises(TooLargeError, match="no name"):
        results.faults()


TRX = """<TestRun xmlns="http://microsoft.com/schemas/VisualStudio/TeamTest/2010"><Results>
  <UnitTestResult testId="1" testName="Flaky" startTime="2024-05-01T10:00:02" outcome="Passed"/>
  <UnitTestResult testId="1" testName="Flaky" startTime="2024-05-01T10:00:01" outcome="Failed"/>
  <UnitTestResult testId="2" testName="Adds" duration="1.01:01:01.5" outcome="Timeout"/>
  <UnitTestResult testId="3" testName="Adds" outcome="Passed"/>
  <UnitTestResult testId="4" testName="Later" outcome="NotExecuted"/>
  <UnitTestResult testId="5" testName="Rows" outcome="Failed"><InnerResults>
    <UnitTestResult testId="5" testName="Rows" outcome="Failed" resultType="DataDrivenDataRow"/>
    <UnitTestResult testId="5" testName="Rows" outcome="Passed" resultType="DataDrivenDataRow"/>
  </InnerResults></UnitTestResult>
</Results><TestDefinitions>
  <UnitTest id="2"><TestMethod className="Pay.Sums, Pay, Version=1.0.0.0"/></UnitTest>
  <UnitTest id="3"><TestMethod className="Pay.Lists"/></UnitTest>
</TestDefinitions></TestRun>"""


def test_trx_tells_retries_from_namesakes_and_rows(saved):
    results = read_reports([saved(TRX)])
    assert (results.tests, results.skipped, results.retries) == (5, 1, 1)
    assert (results.faults(), results.seconds) == (["Pay.Sums::Adds", "Rows"], 90061.5)
    times = (
        '<Times start="2024-05-01T10:00:00.1234567+02:00" finish="2024-05-01T08:01:00.1234567Z"/>'
    )
    assert read_reports([saved(TRX.replace("<Results>", times + "<Results>"))]).seconds == 60


NUNIT_2 = """<test-results total="4" time="11:34:27"><test-suite time="2,5"><results>
  <test-case name="T.Row" executed="True" result="Failure" success="False" time="1"/>
  <test-case name="T.Row" executed="True" result="Success" success="True"/>
  <test-case name="T.Old" executed="True" success="False"/>
  <test-case name="T.Unsure" executed="True" result="Inconclusive" success="False"/>
  <test-case name="T.Later" executed="False" result="Ignored"/>
</results></test-suite></test-results>"""
NUNIT_3 = """<test-run duration="2.5"><test-suite result="Failed"><failure/>
  <test-case name="Row" fullname="T.Row" result="Failed"><failure/></test-case>
  <test-case name="Row" fullname="T.Row" result="Warning"/>
  <test-case name="Old" fullname="T.Old" result="Failed" label="Error"/>
  <test-case name="Unsure" fullname="T.Unsure" result="Inconclusive"/>
  <test-case name="Later" fullname="T.Later" result="Skipped" label="Ignored"/>
</test-suite></test-run>"""


@pytest.mark.parametrize("report", [NUNIT_2, NUNIT_3])
def test_both_versions_of_nunit_read_alike(saved, report):
    results = read_reports([saved(report)])
    assert (results.tests, results.skipped, results.seconds) == (3, 2, 2.5)
    assert results.faults() == ["T.Row", "T.Old"]
