"""Reading test reports from XML files, whatever their format."""

import re
from collections.abc import Iterable
from pathlib import Path

from livealloc.errors import InvalidError, TooLargeError
from livealloc.evidence.reports import junit, nunit, trx
from livealloc.evidence.reports.results import Results
from livealloc.model.syntax.xml import parse_xml, xml_text

# Reports carry the tests' output, so they run larger than other files.
MAX_BYTES = 128 * 2**20
# XML forbids these even in CDATA, but coloured test output has them.
_CONTROL = re.compile(r"[\x01-\x08\x0b\x0c\x0e-\x1f]|&#(?:x0*1[bB]|0*27);")
# By the root's tag.
_FORMATS = {
    "testsuites": junit.read,
    "testsuite": junit.read,
    "testrun": trx.read,
    "test-run": nunit.read,
    "test-results": nunit.read,
}


def read_reports(paths: Iterable[Path], encoding: str | None = None) -> Results:
    results = Results()
    for path in {path.resolve(): path for path in paths}.values():
        text = _CONTROL.sub("", xml_text(path, encoding, MAX_BYTES))
        try:
            root = parse_xml(text, _FORMATS, "a test report", "a JUnit report, nor TRX or NUnit")
            # Eclipse's JUnit reports have the same root as TRX.
            is_junit = "tests" in root.attrib or any(
                part.tag in ("testsuite", "testcase") for part in root
            )
            (junit.read if is_junit else _FORMATS[root.tag])(root, results)
        except InvalidError as error:
            raise InvalidError(error.problems, str(path)) from None
        except TooLargeError as error:
            raise TooLargeError(f"{path}: {error}") from None
    return results
