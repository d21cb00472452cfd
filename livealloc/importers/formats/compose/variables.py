"""Compose's `${VARIABLE}` syntax, and the `.env` file that feeds it."""

import re
from collections.abc import Mapping
from pathlib import Path

from livealloc.model.syntax.text import read_text

_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
# The innermost reference comes first, so that a default may itself hold one.
_REFERENCE = re.compile(rf"\$(?:({_NAME})|\{{({_NAME})(?:(:?)([-+?])([^${{}}]*))?\}})")
_ASSIGNMENT = re.compile(
    rf"""^[ \t]*(?:export[ \t]+)?({_NAME})[ \t]*[=:][ \t]*(?:'([^']*)'|"((?:\\.|[^"\\])*)"|(.*))""",
    re.MULTILINE,
)
# Stand-ins that keep a value's own signs from being read as syntax.
_HIDE, _SHOW = str.maketrans("${}", "\0\1\2"), str.maketrans("\0\1\2", "${}")
_MAX_NESTING = 16
_MAX_LENGTH = 4096


def interpolate(text: str, variables: Mapping[str, str], unset: list[str]) -> str:
    """`text` with its variables replaced. Adds to `unset` each one that had to be left empty."""

    def replace(found: re.Match[str]) -> str:
        bare, braced, colon, operator, operand = found.groups()
        name = bare or braced
        value = variables.get(name, "")[:_MAX_LENGTH].translate(_HIDE)
        is_set = bool(value) if colon else name in variables
        if operator == "-":
            return value if is_set else str(operand)
        if operator == "+":
            return str(operand) if is_set else ""
        if not is_set:
            unset.append(name)
        return value

    text = text.replace("$$", "\0")
    for _ in range(_MAX_NESTING):
        text = _REFERENCE.sub(replace, text)
    return text.translate(_SHOW)


def project_variables(folder: Path, environment: Mapping[str, str]) -> dict[str, str]:
    """The folder's `.env`, under the variables of `environment`."""
    variables = dict(environment)
    if (folder / ".env").is_file():
        for found in _ASSIGNMENT.finditer(read_text(folder / ".env", None)):
            name, literal, quoted, bare = found.groups()
            if name not in environment:
                written = re.split(r"\s#", bare)[0].strip() if bare else quoted or ""
                variables[name] = literal or interpolate(written, variables, [])
    return variables
