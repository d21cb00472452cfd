import math
from pathlib import Path
from typing import Annotated, Any

import typer

from livealloc.cli.arguments.ops import Encoding
from livealloc.cli.output import emit_json, tell
from livealloc.cli.remote.connection import DEFAULT_URL, Author, Key, Note, Url, author_or_user, run
from livealloc.cli.remote.outcome import AsJson, System, Wait, report_write
from livealloc.client import Client
from livealloc.display.figures import counted
from livealloc.errors import InvalidError
from livealloc.evidence.reports.reading import read_reports
from livealloc.evidence.reports.results import Results
from livealloc.model import ModelLimits
from livealloc.model.editing.draft import Draft


def command(
    system: System,
    module: Annotated[str, typer.Option(help="The module that was tested.")],
    more: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="More JUnit reports.")
    ] = None,
    junit: Annotated[
        list[Path] | None, typer.Option(metavar="FILE...", help="JUnit XML reports.")
    ] = None,
    hours: Annotated[
        float | None,
        typer.Option(min=0, help="For a testing module.", show_default="the reports' run time"),
    ] = None,
    trials: Annotated[
        int | None, typer.Option(min=0, help="For any other module, without --junit.")
    ] = None,
    failures: Annotated[int | None, typer.Option(min=0, help="A count, without --junit.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the change, and do not make it.")
    ] = False,
    key: Key = None,
    wait: Wait = False,
    as_json: AsJson = False,
    author: Author = None,
    note: Note = None,
    encoding: Encoding = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Update a module of a live system with what tests or real use have shown."""
    if hours is not None and not math.isfinite(hours):
        raise InvalidError("--hours must be a finite number")
    if junit and (trials is not None or failures is not None):
        raise InvalidError("the reports give the trials and failures; leave those options out")
    if not junit and (more or failures is None or (hours is None) == (trials is None)):
        raise InvalidError("give --junit FILE..., or --failures with one of --hours and --trials")
    results = read_reports([*junit, *(more or ())], encoding) if junit else None

    async def report(client: Client) -> None:
        seen: dict[str, Any]
        if results is None:
            seen = {"hours": hours} if trials is None else {"trials": trials}
            seen["failures"] = failures
        else:
            seen = _observation(results, (await client.get(system))["model"], module, hours)
        if not any(seen.values()):
            tell("No test ran, so there is nothing to report.")
            return
        ops = [{"op": "observe", "name": module, **seen}]
        if dry_run:
            emit_json(ops)
            return
        revision = await client.change(
            system, ops, key=key, author=author_or_user(author), note=note
        )
        await report_write(client, system, revision, wait=wait, as_json=as_json)

    run(url, report)


def _observation(
    results: Results, model: dict[str, Any], module: str, hours: float | None
) -> dict[str, Any]:
    Draft(model, ModelLimits()).require("modules", module)
    if not results.tests:
        return {}
    tell(f"{counted(results.tests, 'test')} ran, and {results.failures:,} failed.")
    if model["modules"][module].get("testing") is None:
        if hours is not None:
            raise InvalidError(f"--hours is for a 'testing' module, which {module!r} is not")
        named = len(results.failed) == results.failures
        return {
            "trials": results.tests,
            "failures": [*results.failed] if named else results.failures,
        }
    if hours is None and not results.seconds:
        raise InvalidError("the reports give no run time; say how long testing took with --hours")
    return {
        "hours": results.seconds / 3600 if hours is None else hours,
        "failures": results.faults(),
    }
