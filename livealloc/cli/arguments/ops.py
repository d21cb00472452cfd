"""The ops of a change, from a file, from standard input and from flags."""

import os
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from livealloc.cli.arguments.paths import take_path
from livealloc.errors import InvalidError, TooLargeError
from livealloc.model import ModelLimits, parse_document, read_document
from livealloc.model.syntax.text import decode

Op = dict[str, Any]

OpsFile = Annotated[
    Path | None, typer.Argument(help="Ops in YAML, JSON or TOML; - for standard input.")
]
Rename = Annotated[list[str] | None, typer.Option(metavar="OLD=NEW", help="Rename a module.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Such as budgets.cost=900. VALUE is YAML."),
]
Unset = Annotated[list[str] | None, typer.Option(metavar="PATH", help="Drop a key of the model.")]
Remove = Annotated[
    list[str] | None, typer.Option(metavar="MODULE", help="Remove a module and its mentions.")
]
Encoding = Annotated[str | None, typer.Option(help="The file's text encoding, if not Unicode.")]

_STANDARD_INPUT = "standard input"


def gather_ops(
    file: Path | None,
    encoding: str | None,
    *,
    rename: list[str] | None,
    set_: list[str] | None,
    unset: list[str] | None,
    remove: list[str] | None,
) -> list[Op]:
    """The file's ops, then those of the flags in the order of these parameters."""
    # The flags are read first: the 3 of `--set budgets.cost 3` arrives as the file.
    flagged = [
        *map(_rename_op, rename or ()),
        *map(_set_op, set_ or ()),
        *map(_unset_op, unset or ()),
        *({"op": "remove_module", "name": name} for name in remove or ()),
    ]
    ops = [*(_read_ops(file, encoding) if file else ()), *flagged]
    if not ops:
        raise InvalidError(
            "say what to change: a file of ops, - for standard input, "
            "or --set, --unset, --rename or --remove"
        )
    return ops


def _read_ops(file: Path, encoding: str | None) -> list[Op]:
    # Path.exists would raise on a value that is too long for a file name.
    if "=" in str(file) and not os.access(file, os.F_OK):
        raise InvalidError(
            f"there is no file {str(file)!r}; to set a value, put --set before each PATH=VALUE"
        )
    piped = str(file) == "-"
    document = _read_piped(encoding) if piped else read_document(file, encoding=encoding)
    if isinstance(document, dict) and "op" in document:
        document = [document]
    elif isinstance(document, dict) and list(document) == ["ops"]:
        document = document["ops"]
    if isinstance(document, list) and document and all(isinstance(op, dict) for op in document):
        return document
    problem = "expected one op, a list of ops, or that list under the single key `ops`"
    if isinstance(document, dict) and "modules" in document:
        problem += "; to send a whole model, use `livealloc push`"
    raise InvalidError(problem, _STANDARD_INPUT if piped else str(file))


def _read_piped(encoding: str | None) -> Any:
    limit = ModelLimits().file_bytes
    data = sys.stdin.buffer.read(limit + 1)
    if len(data) > limit:
        raise TooLargeError(f"{_STANDARD_INPUT} holds more than {limit:,} bytes")
    text = decode(data, encoding, _STANDARD_INPUT)
    try:
        return parse_document(text.encode(), "json" if re.match(r'[\s\[]*\{\s*"', text) else "yaml")
    except InvalidError as error:
        raise InvalidError(error.problems, _STANDARD_INPUT) from None


def _rename_op(text: str) -> Op:
    names = [name.strip() for name in text.split("=")]
    if len(names) != 2 or not all(names):
        raise InvalidError(
            f"--rename {text!r}: write OLD=NEW; for a name that has = in it, use a file of ops"
        )
    return {"op": "rename_module", "name": names[0], "to": names[1]}


def _set_op(text: str) -> Op:
    path, rest = take_path(text)
    value = rest.removeprefix("=").strip()
    if not rest.startswith("=") or not value:
        raise InvalidError(
            f"--set {text!r}: write --set PATH=VALUE, such as --set budgets.cost=900"
        )
    try:
        parsed = parse_document(value.encode(errors="surrogateescape"), "yaml")
    except InvalidError as error:
        raise InvalidError(error.problems, f"--set {text!r}") from None
    if parsed is None:
        raise InvalidError(f"--set {text!r}: to drop a key, use --unset; to set text, quote it")
    return {"op": "set", "path": path, "value": parsed}


def _unset_op(text: str) -> Op:
    path, rest = take_path(text)
    if rest:
        raise InvalidError(f"--unset {text!r}: write only a path, such as modules.web.pin")
    return {"op": "set", "path": path, "value": None}
