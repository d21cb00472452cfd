"""Reads the tokens that a node is started with."""

import re
import shlex
import unicodedata
from collections.abc import Mapping
from pathlib import Path

from livealloc.errors import Finding, InvalidError
from livealloc.model.syntax.text import read_text
from livealloc.service.api.peer import Grant

_TOKEN = re.compile(r"[!-~]+")
_LINE_FORM = "write a line as: read|write TOKEN [name=WHO] [system=NAME]..."


def read_tokens(environment: Mapping[str, str], file: Path | None) -> dict[str, Grant]:
    """The tokens of the environment and of a token file. No error quotes one."""
    tokens: dict[str, Grant] = {}
    for access in ("write", "read"):
        variable = f"LIVEALLOC_{access.upper()}_TOKENS"
        given = filter(None, map(str.strip, environment.get(variable, "").split(",")))
        for number, token in enumerate(given, 1):
            if fault := _add(tokens, token, Grant(f"{access}-{number}", access == "write")):
                raise InvalidError(f"token {number} {fault}", variable)
    if file is not None:
        _add_file(tokens, file)
    return tokens


def _add(tokens: dict[str, Grant], token: str, grant: Grant) -> str | None:
    if not _TOKEN.fullmatch(token):
        return "must be printable ASCII without spaces"
    if token in tokens:
        return "is given twice; give each token once"
    tokens[token] = grant
    return None


def _add_file(tokens: dict[str, Grant], file: Path) -> None:
    before, problems = len(tokens), []
    for number, line in enumerate(read_text(file).splitlines(), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        if (parsed := _parse_line(line, number)) is None:
            problems.append(Finding((), _LINE_FORM, number))
        elif fault := _add(tokens, *parsed):
            problems.append(Finding((), f"the token {fault}", number))
    # An empty file must not quietly leave the service open.
    if problems or len(tokens) == before:
        raise InvalidError(problems or f"there is no token in this file; {_LINE_FORM}", str(file))


def _parse_line(line: str, number: int) -> tuple[str, Grant] | None:
    try:
        access, token, *rest = shlex.split(line)
    except ValueError:
        return None
    options = [(key.lower(), value) for key, _, value in (word.partition("=") for word in rest)]
    if access.lower() not in ("read", "write") or token.lower().startswith(("name=", "system=")):
        return None
    if any(key not in ("name", "system") or not value for key, value in options):
        return None
    systems = frozenset(unicodedata.normalize("NFC", v) for key, v in options if key == "system")
    name = dict(options).get("name", f"line-{number}")
    return token, Grant(name, access.lower() == "write", systems or None)
