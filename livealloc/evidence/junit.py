"""JUnit XML reports, as pytest, Surefire, Gradle, Jest, GoogleTest and Go's tools write them."""

import hashlib
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers.expat import errors as expat_errors

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, XMLParser

from livealloc.errors import Finding, InvalidError, TooLargeError
from livealloc.model.syntax.text import decode, read_bytes

# Reports carry the tests' output, so they run larger than other files.
MAX_BYTES = 128 * 2**20
_MAX_DEPTH = 64
_LONGEST_ID = 200
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]+)["']""")
_NOT_RUN = {"skipped", "notrun", "disabled", "suppressed", "ignored", "pending"}
_FAILED = {"failure", "error", "fail", "failed"}
# XML forbids these even in CDATA, but coloured test output has them.
_CONTROL = re.compile(r"[\x01-\x08\x0b\x0c\x0e-\x1f]|&#(?:x0*1[bB]|0*27);")


@dataclass(slots=True)
class Results:
    """Tests that ran. `failed` has an id for each test that failed, however often it did."""

    tests: int = 0
    seconds: float = 0.0
    failed: dict[str, None] = field(default_factory=dict)


def read_junit(paths: Iterable[Path], encoding: str | None = None) -> Results:
    results = Results()
    for path in {path.resolve(): path for path in paths}.values():
        parser = XMLParser(target=_Tally(results))
        text = _CONTROL.sub("", _text(path, encoding))
        content = text.lstrip()
        try:
            parser.feed(content)
            parser.close()
        except DefusedXmlException:
            message = "this XML defines entities, which a test report has no need of"
            raise InvalidError(message, str(path)) from None
        except ParseError as error:
            line = error.position[0] + text.count("\n", 0, len(text) - len(content))
            problem = Finding(
                (), f"this is not valid XML: {expat_errors.messages[error.code]}", line
            )
            raise InvalidError([problem], str(path)) from None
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


@dataclass(slots=True)
class _Element:
    tag: str
    attributes: dict[str, str]
    # The time of the suites and tests within it, and the tags of its children.
    seconds: float = 0.0
    holds: set[str] = field(default_factory=set)


class _Tally:
    """A parser target that keeps only the open elements, and none of their text."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._open: list[_Element] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition("}")[2].lower()
        if not self._open and tag not in ("testsuites", "testsuite", "testrun"):
            raise InvalidError(f"this is not a JUnit report: it starts with {tag[:40]!r}")
        if len(self._open) == _MAX_DEPTH:
            raise TooLargeError(f"elements are nested too deeply; the limit is {_MAX_DEPTH}")
        self._open.append(_Element(tag, attributes))

    def end(self, _: str) -> None:
        element = self._open.pop()
        if element.tag == "testcase":
            self._count(element)
        # A suite's own time has its set-up too, but not every tool gives one.
        seconds = _seconds(element.attributes.get("time", "")) or element.seconds
        if not self._open:
            self._results.seconds += seconds
            return
        self._open[-1].holds.add(element.tag)
        if element.tag.startswith(("testsuite", "testcase")):
            self._open[-1].seconds += seconds

    def close(self) -> None:
        return None

    def _count(self, test: _Element) -> None:
        marks = test.holds | {test.attributes.get(key, "").lower() for key in ("status", "result")}
        if marks & _FAILED:
            self._results.failed[self._id(test)] = None
        elif marks & _NOT_RUN:
            return
        self._results.tests += 1

    def _id(self, test: _Element) -> str:
        """The same from run to run. A suite's name may hold a date, so it is the last resort."""
        given = test.attributes
        holder = (
            given.get("classname") or given.get("file") or self._open[-1].attributes.get("name")
        )
        name = "::".join(filter(None, (holder, given.get("name")))) or "(unnamed)"
        if len(name) <= _LONGEST_ID:
            return name
        return f"{name[: _LONGEST_ID - 17]}#{hashlib.sha256(name.encode()).hexdigest()[:16]}"


def _seconds(text: str) -> float:
    """Some tools write times for their locale: `1,234.5`, `1.234,5` or `0,25`."""
    text = re.sub(r"\s|s$", "", text)
    thousands = "," if text.rfind(".") > text.rfind(",") else "."
    try:
        seconds = float(text.replace(thousands, "").replace(",", "."))
    except ValueError:
        return 0.0
    return seconds if math.isfinite(seconds) and seconds > 0 else 0.0
