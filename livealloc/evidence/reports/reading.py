"""Reading test reports from XML files, whatever their format."""

import re
from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers.expat import errors as expat_errors

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, XMLParser

from livealloc.errors import Finding, InvalidError, TooLargeError
from livealloc.evidence.reports import junit, nunit, trx
from livealloc.evidence.reports.results import Results
from livealloc.model.syntax.text import decode, read_bytes

# Reports carry the tests' output, so they run larger than other files.
MAX_BYTES = 128 * 2**20
_MAX_DEPTH = 64
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]+)["']""")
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
        text = _CONTROL.sub("", _text(path, encoding))
        try:
            root = _parse(text)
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


def _text(path: Path, encoding: str | None) -> str:
    data = read_bytes(path, MAX_BYTES)
    declared = _DECLARED.match(data)
    # An editor that saves in another encoding leaves the declaration as it was, so a claim of
    # Unicode is left for the bytes to prove.
    if not encoding and declared and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    return decode(data, encoding, str(path))


def _parse(text: str) -> Element:
    parser, content = XMLParser(target=_Outline()), text.lstrip()
    try:
        parser.feed(content)
        return parser.close()
    except DefusedXmlException:
        raise InvalidError(
            "this XML defines entities, which a test report has no need of"
        ) from None
    except ParseError as error:
        line = error.position[0] + text.count("\n", 0, len(text) - len(content))
        problem = Finding((), f"this is not valid XML: {expat_errors.messages[error.code]}", line)
        raise InvalidError([problem]) from None


class _Outline:
    """A parser target that keeps no text, and gives names in lower case with no namespace."""

    def __init__(self) -> None:
        self._tree = TreeBuilder()
        self._open: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition("}")[2].lower()
        if not self._open and tag not in _FORMATS:
            raise InvalidError(
                f"this is not a JUnit report, nor TRX or NUnit: it starts with {tag[:40]!r}"
            )
        if len(self._open) == _MAX_DEPTH:
            raise TooLargeError(f"elements are nested too deeply; the limit is {_MAX_DEPTH}")
        self._open.append(tag)
        self._tree.start(tag, {key.lower(): value for key, value in attributes.items()})

    def end(self, _: str) -> None:
        self._tree.end(self._open.pop())

    def close(self) -> Element:
        return self._tree.close()
