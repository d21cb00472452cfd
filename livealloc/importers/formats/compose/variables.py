"""Compose's `${VARIABLE}` syntax, and its files of `NAME=value` lines."""

import re
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path

from livealloc.errors import Finding, InvalidError
from livealloc.importers.settings import Setting
from livealloc.model.syntax.text import read_text

# Is told the name of a variable that has no value, and the fault if Compose would stop there.
OnUnset = Callable[[str, str | None], None]

_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_REFERENCE = re.compile(rf"\$(?:\$|({_NAME})|\{{(?:({_NAME})(?:\}}|(:?)([-+?])))?)")
_BRACE = re.compile(r"[{}]")
_MALFORMED = "has a `${` that is not `${NAME}` or `${NAME:-default}`: write `$$` for a plain `$`"
_MAX_NESTING = 16
# Variables that double each other would grow without end.
_MAX_LENGTH = 4096

_STATEMENT = re.compile(
    r"""\s*+(?:\#.*|(?:export[^\S\n]++)?(?P<name>[\w.\[\]-]++)[^\S\n]*+(?:$|[=:][^\S\n]*+
    (?:'(?P<literal>(?:\\[\s\S]|[^'\\])*+)'|"(?P<quoted>(?:\\[\s\S]|[^"\\])*+)"|(?P<bare>(?!['"]).*)))
    |(?P<faulty>.*))""",
    re.MULTILINE | re.VERBOSE,
)
_RAW_STATEMENT = re.compile(r"(?m)^[^\S\n]*+(?P<name>[^\s#=]++)(?:=(?P<literal>.*))?")
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "$": "$$", '"': '"', "\\": "\\"}


def interpolate(text: str, variables: Mapping[str, str], on_unset: OnUnset, depth: int = 0) -> str:
    parts, position = [], 0
    while found := _REFERENCE.search(text, position):
        parts.append(text[position : found.start()])
        position = found.end()
        bare, braced, colon, operator = found.groups()
        name, end = bare or braced, _closing_brace(text, position) if operator else position
        if found[0] == "$$":
            parts.append("$")
            continue
        if not name or end is None or depth > _MAX_NESTING:
            on_unset("", _MALFORMED)
            return "".join(parts) + text[found.start() :]
        operand, position = text[position:end], end + bool(operator)
        is_set = bool(variables.get(name)) if colon else name in variables
        if operator == ("+" if is_set else "-"):
            parts.append(interpolate(operand, variables, on_unset, depth + 1))
        elif is_set:
            parts.append(variables[name][:_MAX_LENGTH])
        elif operator == "?":
            reason = f" ({operand[:200]})" if operand else ""
            on_unset(name, f"{name} is required{reason}: set it, or give --env-file FILE")
        elif not operator:
            on_unset(name, None)
    return "".join(parts) + text[position:]


def _closing_brace(text: str, start: int) -> int | None:
    unclosed = 1
    for brace in _BRACE.finditer(text, start):
        unclosed += 1 if brace[0] == "{" else -1
        if not unclosed:
            return brace.start()
    return None


class EnvFiles:
    """Reads `.env`, env files and label files. No warning quotes a line: it may hold a password."""

    def __init__(self, encoding: str | None, warnings: list[str]) -> None:
        self._encoding, self._warnings = encoding, warnings
        self._texts: dict[Path, str] = {}

    def variables(self, paths: Iterable[Path], environment: Mapping[str, str]) -> dict[str, str]:
        """Later files win over earlier ones, and `environment` over all."""
        found: dict[str, str] = {}
        for path in paths:
            for name, setting in self.read(path, ChainMap(dict(environment), found)):
                found[name] = setting.text
        return found | dict(environment)

    def read(
        self, path: Path, variables: Mapping[str, str], *, raw: bool = False
    ) -> Iterator[tuple[str, Setting]]:
        """Lazily, so that the caller can add each value to the `variables` of the next."""
        if path not in self._texts:
            self._texts[path] = read_text(path, self._encoding)
        text = self._texts[path]
        for found in (_RAW_STATEMENT if raw else _STATEMENT).finditer(text):
            name, parts = found["name"], found.groupdict()
            error = partial(_error, path, found)
            if parts.get("faulty"):
                self._warnings.append(str(error("is left out: write NAME=value, and close quotes")))
            elif parts["literal"] is not None:
                value = parts["literal"] if raw else parts["literal"].replace("\\'", "'")
                yield name, Setting(value.strip(), error)
            elif (template := _template(parts.get("quoted"), parts.get("bare"))) is not None:
                value = interpolate(template, variables, partial(self._warn, error))
                yield name, Setting(value.strip(), error)
            elif name in variables:
                yield name, Setting(variables[name], error)

    def _warn(self, error: Callable[[str], InvalidError], _: str, fault: str | None) -> None:
        if fault:
            self._warnings.append(str(error(fault)))


def _template(quoted: str | None, bare: str | None) -> str | None:
    if quoted is not None:
        return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[0]), quoted)
    return bare and bare.partition(" #")[0]


def _error(path: Path, statement: re.Match[str], message: str) -> InvalidError:
    name = statement["name"]
    line = statement.string.count("\n", 0, statement.start("name" if name else "faulty")) + 1
    return InvalidError([Finding((name,) if name else (), message, line)], str(path))
