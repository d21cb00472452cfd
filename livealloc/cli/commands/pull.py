from collections.abc import Iterator
from typing import Annotated, Any

import typer

from livealloc.cli.output import emit_file, emit_json
from livealloc.cli.remote.connection import DEFAULT_URL, Url, run
from livealloc.cli.remote.outcome import AsJson, System
from livealloc.cli.remote.pulled import marked
from livealloc.model.syntax.yaml.flow import flow

_WIDTH = 100


def command(
    system: System,
    revision: Annotated[
        int | None, typer.Option(min=1, help="An earlier revision.", show_default="the latest")
    ] = None,
    as_json: AsJson = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Print a live system's model, as a file to edit and push."""
    document = marked(system, run(url, lambda client: client.get(system, revision)))
    if as_json:
        emit_json(document)
    else:
        emit_file("\n".join(_lines(document)))


def _lines(mapping: dict[str, Any], indent: str = "") -> Iterator[str]:
    """A line for each key, with a map opened up where it would not fit."""
    for key, value in mapping.items():
        start = f"{indent}{flow(key)}:"
        line = f"{start} {flow(value)}"
        if value and isinstance(value, dict) and (len(line) > _WIDTH or start == "modules:"):
            yield start
            yield from _lines(value, f"{indent}  ")
        else:
            yield line
