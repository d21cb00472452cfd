import math
from pathlib import Path
from typing import Annotated, Any

import typer

from livealloc.cli.arguments.ops import Encoding
from livealloc.cli.output import emit, emit_json, tell
from livealloc.cli.remote.connection import DEFAULT_URL, Url, run
from livealloc.cli.remote.outcome import PLAN_WAIT_SECONDS, AsJson, exit_if_infeasible
from livealloc.cli.render.explanation import render_explanation
from livealloc.client import Client
from livealloc.errors import InvalidError
from livealloc.importers.model_file import read_model_file
from livealloc.model import Model, validate

_MODEL_SUFFIXES = (".yaml", ".yml", ".json", ".toml")


def command(
    subject: Annotated[
        str, typer.Argument(metavar="FILE|SYSTEM", help="A model file, or a live system's name.")
    ],
    as_json: AsJson = False,
    show_all: Annotated[bool, typer.Option("--all", help="Leave no row out of a table.")] = False,
    live: Annotated[
        bool,
        typer.Option("--live", help="Take the name as a system's, though it is like a file's."),
    ] = False,
    seconds: Annotated[
        float | None, typer.Option(help="For a file: overrides search.seconds.")
    ] = None,
    encoding: Encoding = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Say why a plan is as it is, and what would improve it. Exits 1 if it is infeasible."""
    from livealloc.explain.report import explain

    if seconds is not None and not 0 < seconds < math.inf:
        raise InvalidError("--seconds must be a number above 0")
    if not live and _is_a_file(subject):
        model, allocation = _solved(Path(subject), encoding, seconds)
        revision = None
    elif seconds is not None or encoding is not None:
        raise InvalidError(f"--seconds and --encoding are for a file, and {subject!r} is none")
    else:
        model, allocation = run(url, lambda client: _fetched(client, subject))
        revision = allocation["revision"]
    report = explain(model, allocation)
    if as_json:
        emit_json(report)
    else:
        emit(render_explanation(report, revision=revision, whole=show_all))
    exit_if_infeasible(allocation)


def _is_a_file(subject: str) -> bool:
    # No system's name has a slash.
    if "/" in subject or subject.lower().endswith(_MODEL_SUFFIXES):
        return True
    try:
        return Path(subject).is_file()
    except OSError:
        return False


def _solved(
    path: Path, encoding: str | None, seconds: float | None
) -> tuple[Model, dict[str, Any]]:
    from livealloc import solve

    model = read_model_file(path, encoding=encoding)
    for warning in model.warnings:
        tell(f"{path}: warning: {warning}")
    document = {**model.document, "name": model.name} if model.name else model.document
    return model, solve(document, seconds=seconds)


async def _fetched(client: Client, system: str) -> tuple[Model, dict[str, Any]]:
    stored = await client.get(system)
    allocation = await client.allocation(system, stored["revision"], timeout=PLAN_WAIT_SECONDS)
    if allocation["revision"] != stored["revision"]:
        stored = await client.get(system, allocation["revision"])
    return validate(stored["model"]), allocation
