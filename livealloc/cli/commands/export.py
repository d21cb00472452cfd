from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from livealloc.cli.arguments import watching as watch
from livealloc.cli.folder import write_folder
from livealloc.cli.output import emit_file, tell
from livealloc.cli.remote.connection import DEFAULT_URL, Url, run
from livealloc.cli.remote.outcome import PLAN_WAIT_SECONDS, exit_if_infeasible
from livealloc.cli.remote.systems import looks_like_a_file
from livealloc.client import Client
from livealloc.display.figures import violation
from livealloc.display.text import listed
from livealloc.errors import InvalidError
from livealloc.exporters.base import Subject
from livealloc.exporters.registry import EXPORTERS
from livealloc.exporters.window import Window
from livealloc.importers.model_file import read_model_file
from livealloc.model import Document

# Typer takes an option's choices from an enum, whose members mypy can know only if written out.
Format = StrEnum("Format", list(EXPORTERS))  # type: ignore[misc]
_DEFAULT = Format("csv")


def command(
    subject: Annotated[
        str, typer.Argument(metavar="FILE|SYSTEM", help="A model file, or a live system's name.")
    ],
    format_: Annotated[Format, typer.Option("--format", case_sensitive=False)] = _DEFAULT,
    window: Annotated[
        str, typer.Option(help="The span for downtime and objectives, in m, h, d or w.")
    ] = "30d",
    output: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write a format that is a folder.")
    ] = None,
    base: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The manifests that an overlay builds on.")
    ] = None,
    metrics: watch.MetricsOption = None,
    match: watch.MatchOption = None,
    min_failures: watch.MinFailuresOption = None,
    promised: watch.PromisedOption = False,
    encoding: Annotated[str | None, typer.Option(help="The file's, if it is unusual.")] = None,
    url: Url = DEFAULT_URL,
) -> None:
    span, exporter = Window.parse(window), EXPORTERS[format_]
    if exporter.writes_folder and output is None:
        raise InvalidError(f"--format {format_} writes a folder: name it with --output DIR")
    if not exporter.writes_folder and (output or base):
        raise InvalidError(f"--format {format_} is printed, so takes neither --output nor --base")
    watching = watch.watching_for(format_, metrics, match, min_failures, promised=promised)
    if looks_like_a_file(subject):
        system, model, allocation = _solved(Path(subject), encoding)
    else:
        system, model, allocation = run(url, lambda client: _live(client, subject))

    if allocation["status"] == "infeasible" and not exporter.shows_violations:
        tell("No plan was found that meets every limit, so there is none to export.")
        for broken in allocation.get("violations", []):
            tell(violation(broken, allocation["plan"]))
    else:
        export = exporter.export(
            Subject(system, model, allocation, span, output, base, watching, promised)
        )
        for warning in export.warnings:
            tell(f"warning: {warning}")
        if output:
            write_folder(output, export.files)
        emit_file(export.text)
    exit_if_infeasible(allocation)


command.__doc__ = (
    f"Write the plan as {listed(exporter.title for exporter in EXPORTERS.values())}."
    " Exits 1 if no plan meets every limit."
)


def _solved(path: Path, encoding: str | None) -> tuple[str, Document, dict[str, Any]]:
    from livealloc import solve

    model = read_model_file(path, encoding=encoding)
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
