from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from livealloc.cli.output import emit_file, tell
from livealloc.cli.remote.connection import DEFAULT_URL, Url, run
from livealloc.cli.remote.outcome import PLAN_WAIT_SECONDS, exit_if_infeasible
from livealloc.cli.remote.systems import looks_like_a_file
from livealloc.client import Client
from livealloc.display.figures import violation
from livealloc.exporters.formats.csv import plan_csv
from livealloc.exporters.formats.markdown import plan_markdown
from livealloc.exporters.formats.openslo import plan_openslo
from livealloc.exporters.window import Window
from livealloc.model import Document, read_model


class Format(StrEnum):
    CSV = "csv"
    MARKDOWN = "markdown"
    OPENSLO = "openslo"


def command(
    subject: Annotated[
        str, typer.Argument(metavar="FILE|SYSTEM", help="A model file, or a live system's name.")
    ],
    format_: Annotated[Format, typer.Option("--format", case_sensitive=False)] = Format.CSV,
    window: Annotated[
        str, typer.Option(help="The span for downtime and objectives, in m, h, d or w.")
    ] = "30d",
    encoding: Annotated[str | None, typer.Option(help="The file's, if it is unusual.")] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Print the plan as CSV, Markdown or OpenSLO. Exits 1 if no plan meets every limit."""
    span = Window.parse(window)
    if looks_like_a_file(subject):
        system, model, allocation = _solved(Path(subject), encoding)
    else:
        system, model, allocation = run(url, lambda client: _live(client, subject))

    if format_ is Format.MARKDOWN:
        emit_file(plan_markdown(allocation, model, system, span))
    elif allocation["status"] == "infeasible":
        # Neither format has a place to say that its figures break a limit.
        tell("No plan was found that meets every limit, so there is none to export.")
        for broken in allocation.get("violations", []):
            tell(violation(broken))
    elif format_ is Format.CSV:
        emit_file(plan_csv(allocation, model, span))
    else:
        text, warnings = plan_openslo(allocation, model, system, span)
        for warning in warnings:
            tell(f"warning: {warning}")
        emit_file(text)
    exit_if_infeasible(allocation)


def _solved(path: Path, encoding: str | None) -> tuple[str, Document, dict[str, Any]]:
    from livealloc import solve

    model = read_model(path, encoding=encoding)
    for warning in model.warnings:
        tell(f"{path}: warning: {warning}")
    return model.name or path.stem, model.document, solve(model.document)


async def _live(client: Client, system: str) -> tuple[str, Document, dict[str, Any]]:
    """A final plan that covers every change made so far, and the model that it is for."""
    live = await client.get(system)
    allocation = await client.allocation(system, live["revision"], timeout=PLAN_WAIT_SECONDS)
    if allocation["revision"] != live["revision"]:
        live = await client.get(system, allocation["revision"])
    return system, live["model"], allocation
