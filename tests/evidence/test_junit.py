import pytest

from livealloc.errors import InvalidError, TooLargeError
from livealloc.evidence.junit import read_junit
from tests.cases import outside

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
    results = read_junit([saved(REPORT, encoding)])
    assert (results.tests, results.seconds) == (4, 1201)
    assert list(results.failed) == ["Café::fails", "inner::breaks"]


def test_a_declared_code_page_is_used(saved):
    text = REPORT.replace("UTF-8", "windows-1251").replace("Café", "Касса")
    assert "Касса::fails" in read_junit([saved(text, "cp1251")]).failed


def test_a_test_that_fails_in_two_reports_is_one_fault_and_a_file_named_twice_is_read_once(saved):
    first, second = saved(REPORT), saved(REPORT, name="again.xml")
    results = read_junit([first, second, first])
    assert (results.tests, len(results.failed)) == (8, 2)


def test_long_names_give_short_ids_that_still_differ(saved):
    tests = (f'<testcase name="{"x" * 999}{n}"><failure/></testcase>' for n in range(2))
    failed = read_junit([saved(f"<testsuite>{''.join(tests)}</testsuite>")]).failed
    assert list(map(len, failed)) == [200, 200]


# The counts that each report states about itself, less the skipped tests.
@pytest.mark.parametrize(
    ("name", "tests", "failed"),
    [("go-junit-report", 10, 4), ("pytest-horovod", 4, 1), ("surefire", 4, 2)],
)
def test_real_reports_agree_with_their_own_totals(name, tests, failed):
    results = read_junit([outside(f"data/junit/{name}.xml")])
    assert (results.tests, len(results.failed)) == (tests, failed)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<!DOCTYPE t [<!ENTITY a "aa">]><testsuite>&a;</testsuite>', "defines entities"),
        ('<!DOCTYPE t [<!ENTITY a SYSTEM "other.xml">]><testsuite/>', "defines entities"),
        ("<coverage/>", "not a JUnit report"),
        ("\n<testsuite>\n<testcase>", "line 3: this is not valid XML"),
        ("", "not valid XML"),
    ],
)
def test_anything_else_is_refused_by_name(saved, text, words):
    with pytest.raises(InvalidError, match=rf"report\.xml: .*{words}"):
        read_junit([saved(text)])


def test_endless_nesting_is_refused(saved):
    with pytest.raises(TooLargeError, match="nested"):
        read_junit([saved("<testsuite>" * 1000)])
