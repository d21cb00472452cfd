"""Models and other documents, from files and from bytes."""

import json
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, Literal, NamedTuple

from livealloc.errors import Finding, InvalidError, KeyPath, TooLargeError
from livealloc.fields.checker import Checker
from livealloc.fields.limits import DEFAULT_LIMITS, ModelLimits, printable_step, too_large
from livealloc.fields.names import system_name_fault
from livealloc.model.spec import Model
from livealloc.model.syntax.lines import json_lines, toml_lines
from livealloc.model.syntax.text import decode, read_text
from livealloc.model.validation.document import validate

Syntax = Literal["yaml", "json", "toml"]

_SUFFIXES: dict[str, Syntax] = {".json": "json", ".toml": "toml", ".yaml": "yaml", ".yml": "yaml"}

# What pasting and habit leave in a file: the syntaxes that it breaks, how it looks, the remedy.
_SLIPS = (
    ("yaml json toml", r"(?m)^```", "remove the Markdown fence, ```"),
    ("yaml json toml", "\u00a0", "there is a no-break space here: retype it as a plain one"),
    ("json toml", "[“”]", "use straight quotes"),
    ("json", r"(?m)^[ \t]*(//|#|/\*)", "JSON has no comments, but YAML does"),
    ("json toml", r"[:=][ \t]*[0-9]+,[0-9]", "write a number with no comma, like 1200 or 0.5"),
    ("yaml", r"(?m)^[ \t]*[\w-]+:[^\s:]", "put a space after the colon"),
    ("json", r",\s*[\]}]", "remove the comma before the closing bracket"),
)


class _Parsed(NamedTuple):
    value: Any
    lines: Callable[[], Iterable[tuple[KeyPath, int]]]

    def placed(self, findings: Sequence[Finding]) -> tuple[Finding, ...]:
        """The findings in the order of the file, each on the line of the nearest key it has."""
        if not findings:
            return ()
        wanted = {found.path[:end] for found in findings for end in range(len(found.path) + 1)}
        lines: dict[KeyPath, int] = {}
        for path, line in self.lines():
            if path and path in wanted:
                lines.setdefault(path, line)

        def nearest(path: KeyPath) -> int | None:
            return lines.get(path) or (nearest(path[:-1]) if path else None)

        placed = (replace(found, line=found.line or nearest(found.path)) for found in findings)
        return tuple(sorted(placed, key=lambda found: found.line or 0))


def read_model(
    path: str | Path,
    *,
    encoding: str | None = None,
    limits: ModelLimits = DEFAULT_LIMITS,
    admit: Callable[[Model], None] | None = None,
    refuse_other_formats: Callable[[Path, str], None] = lambda path, text: None,
) -> Model:
    """The model in a YAML, JSON or TOML file. Problems and warnings carry their lines.

    `admit` is a further check, whose problems are given their lines too. `refuse_other_formats`
    may raise a better error for a file that has no model's suffix, or whose text is no model.
    """
    check = Checker(limits)
    with _naming(path):
        if Path(path).suffix.lower() not in _SUFFIXES:
            refuse_other_formats(Path(path), "")
        text = read_text(path, encoding, limit=limits.file_bytes)
        try:
            parsed = _parse_file(path, text, check)
            model = _checked_model(parsed, check, admit)
        except InvalidError:
            refuse_other_formats(Path(path), text)
            raise
    stem = decode(Path(path).stem.encode(errors="replace"))
    name = model.name or (None if system_name_fault(stem) else stem)
    return replace(model, name=name, warnings=parsed.placed(model.warnings))


def _checked_model(parsed: _Parsed, check: Checker, admit: Callable[[Model], None] | None) -> Model:
    try:
        model = validate(parsed.value, limits=check.limits)
        if admit:
            admit(model)
    except InvalidError as error:
        check.problems += error.problems
    if check.problems:
        raise InvalidError(parsed.placed(check.problems))
    return model


def read_document(
    path: str | Path, *, encoding: str | None = None, limits: ModelLimits = DEFAULT_LIMITS
) -> Any:
    """The value in a YAML, JSON or TOML file; always one that JSON and msgpack can carry."""
    check = Checker(limits)
    with _naming(path):
        text = read_text(path, encoding, limit=limits.file_bytes)
        return _plain(_parse_file(path, text, check), check)


def parse_document(data: bytes, syntax: Syntax, *, limits: ModelLimits = DEFAULT_LIMITS) -> Any:
    """The same for bytes. With nobody to tell of a guess, they must be in a Unicode encoding."""
    if len(data) > limits.file_bytes:
        too_large((), "the document has too many bytes", limits.file_bytes)
    check = Checker(limits)
    return _plain(_parse(decode(data, "utf-8"), syntax, check), check)


@contextmanager
def _naming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except InvalidError as error:
        raise InvalidError(error.problems, str(path)) from None
    except TooLargeError as error:
        raise TooLargeError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def _plain(parsed: _Parsed, check: Checker) -> Any:
    check.plain(parsed.value, (), check.limits.depth)
    if check.problems:
        raise InvalidError(parsed.placed(check.problems))
    return parsed.value


def _parse_file(path: str | Path, text: str, check: Checker) -> _Parsed:
    if not text.strip():
        raise InvalidError("the file is empty")
    syntax = _SUFFIXES.get(Path(path).suffix.lower())
    if syntax is None:
        # A pipe has no suffix. YAML would read its JSON too, but far more slowly.
        syntax = "json" if re.match(r'[\s\[]*\{\s*"', text) else "yaml"
    return _parse(text, syntax, check)


def _parse(text: str, syntax: Syntax, check: Checker) -> _Parsed:
    try:
        return _load(text, syntax, check)
    except InvalidError as error:
        first, *rest = error.problems
        if not first.line or not first.message.startswith("this is not valid"):
            raise
        # A parser often notices a slip only on the line after it.
        around = "\n".join(text.split("\n", first.line)[max(0, first.line - 2) : first.line])
        hints = (hint for only, sign, hint in _SLIPS if syntax in only and re.search(sign, around))
        message = "; ".join([first.message, *islice(hints, 1)])
        raise InvalidError([replace(first, message=message), *rest]) from None


def _load(text: str, syntax: Syntax, check: Checker) -> _Parsed:
    try:
        if syntax == "json":
            return _Parsed(_load_json(text, check), lambda: json_lines(text))
        if syntax == "toml":
            return _Parsed(_load_toml(text, check), lambda: toml_lines(text + "\n"))
    except RecursionError:
        too_large((), "nested too deeply", check.limits.nesting)
    except ValueError:
        raise InvalidError("an integer must fit in 64 bits") from None
    # Imported late: commands that read no YAML start sooner.
    from livealloc.model.syntax.yaml.data import YamlReader

    reader = YamlReader(text, check)
    return _Parsed(reader.read(), reader.lines.items)


def _load_json(text: str, check: Checker) -> Any:
    repeats = False

    def build(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        nonlocal repeats
        built = dict(pairs)
        repeats |= len(built) < len(pairs)
        return built

    try:
        value = json.loads(text, object_pairs_hook=build)
    except json.JSONDecodeError as error:
        message = f"this is not valid JSON at column {error.colno}: {error.msg.removesuffix(' at')}"
        raise InvalidError([Finding((), message, error.lineno)]) from None
    if repeats:
        _find_repeats(text, check)
    return value


def _find_repeats(text: str, check: Checker) -> None:
    # The keys so far, with their lines, of each map that is open.
    seen: list[dict[str | int, int]] = []
    for path, line in json_lines(text):
        if len(path) > check.limits.depth:
            too_large(path, "nested too deeply", check.limits.nesting)
        seen[len(path) :] = [{}] if len(seen) < len(path) else []
        if path[-1] in seen[-1]:
            check.fail(path, f"this key is given twice, first on line {seen[-1][path[-1]]}")
            check.problems[-1] = replace(check.problems[-1], line=line)
        elif isinstance(path[-1], str):
            seen[-1][path[-1]] = line


def _load_toml(text: str, check: Checker) -> Any:
    # The parser takes time and memory that grow with the square of a dotted key's length.
    part = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+"""
    if re.search(rf"(?:^|[\[{{,])[ \t]*+(?:{part}){{{check.limits.depth}}}", text, re.MULTILINE):
        too_large((), "nested too deeply", check.limits.nesting)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        problem, _, place = str(error).rpartition(" (at ")
        line = re.match(r"line (\d+)", place)
        message = f"this is not valid TOML: {printable_step(problem)}"
        raise InvalidError([Finding((), message, int(line[1]) if line else None)]) from None
