import math
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from livealloc.cli.arguments.ops import Encoding
from livealloc.cli.output import emit, emit_json, tell
from livealloc.cli.remote.connection import DEFAULT_URL, Author, Key, Note, Url, author_or_user, run
from livealloc.cli.remote.outcome import AsJson, System, Wait, report_write
from livealloc.cli.render.evidence import describe_evidence
from livealloc.client import Client
from livealloc.display.figures import counted
from livealloc.display.text import plain
from livealloc.errors import CompactedError, InvalidError
from livealloc.evidence.reports.reading import read_reports
from livealloc.evidence.reports.results import Results
from livealloc.fields.checker import Checker
from livealloc.fields.durations import POSITIVE_DURATION
from livealloc.model import NO_LIMITS, Document, ModelLimits, validate
from livealloc.model.editing.draft import Draft
from livealloc.model.keys import MODULE_SCOPE, SCOPE


def command(
    system: System,
    more: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="More test reports.")
    ] = None,
    module: Annotated[str | None, typer.Option(help="The module that was tested.")] = None,
    program: Annotated[
        str | None, typer.Option(help="Or a program, to record what it achieved.")
    ] = None,
    junit: Annotated[
        list[Path] | None, typer.Option(metavar="FILE...", help="JUnit, TRX or NUnit reports.")
    ] = None,
    hours: Annotated[
        float | None,
        typer.Option(min=0, help="For a testing module.", show_default="the reports' run time"),
    ] = None,
    trials: Annotated[
        int | None, typer.Option(min=0, help="For any other module, without --junit.")
    ] = None,
    failures: Annotated[int | None, typer.Option(min=0, help="A count, without --junit.")] = None,
    scope: Annotated[
        str | None,
        typer.Option(
            metavar="replica|module",
            help="Whose trials they are: one replica's, or the whole module's.",
            show_default="replica",
        ),
    ] = None,
    window: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help="The counts cover this, and replace earlier ones."),
    ] = None,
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
    if (module is None) == (program is None):
        raise InvalidError("give one of --module and --program")
    if hours is not None and not math.isfinite(hours):
        raise InvalidError("--hours must be a finite number")
    if junit and (trials is not None or failures is not None):
        raise InvalidError("the reports give the trials and failures; leave those options out")
    if not junit and not more and failures is None and (hours is None) != (trials is None):
        raise InvalidError("say how many failures there were, as in --failures 0, or give --junit")
    if not junit and (more or failures is None or (hours is None) == (trials is None)):
        raise InvalidError("give --junit FILE..., or --failures with one of --hours and --trials")
    subject = {"name": module} if program is None else {"program": program}
    manner = _manner(scope, window)
    results = read_reports([*junit, *(more or ())], encoding) if junit else None

    async def report(client: Client) -> None:
        seen: dict[str, Any] = {"hours": hours} if trials is None else {"trials": trials}
        seen["failures"] = failures
        live = await client.get(system)
        if results is not None:
            testing = module is not None and _is_testing(live["model"], module)
            seen = _observation(results, hours, testing=testing, ids=window is None)
        if not any(seen.values()):
            tell(f"{_why_empty(results)}, so there is nothing to report.")
            return
        op = {"op": "observe", **subject, **seen, **manner}
        _check_manner(live["model"], op)
        if dry_run:
            emit_json([op])
            return
        revision = await client.change(
            system, [op], key=key, author=author_or_user(author), note=note
        )
        if revision <= live["revision"]:
            tell(
                f"This key made revision {revision} already, so nothing is counted again. It gave:"
            )
        # A key that comes again may name a revision that has left the history.
        with suppress(CompactedError):
            await _show_effect(client, system, revision, op, as_json=as_json)
        await report_write(client, system, revision, wait=wait, as_json=as_json)

    run(url, report)


def _manner(scope: str | None, window: str | float | None) -> dict[str, Any]:
    with suppress(TypeError, ValueError):
        window = float(window)  # type: ignore[arg-type]
    check = Checker(ModelLimits())
    given = {"scope": (SCOPE, scope), "window": (POSITIVE_DURATION, window)}
    for name, (shape, value) in given.items():
        if value is not None:
            shape.read(check, value, (), f"--{name}")
    check.finish()
    return {name: value for name, (_, value) in given.items() if value is not None}


def _check_manner(model: Document, op: dict[str, Any]) -> None:
    """A flag that is forgotten once must not undo what earlier reports built up."""
    layer, name = ("modules", op["name"]) if "name" in op else ("programs", op["program"])
    earlier = ((model.get(layer) or {}).get(name) or {}).get("observed") or {}
    if earlier.get("scope") == MODULE_SCOPE and "trials" in op and "scope" not in op:
        raise InvalidError(
            f"the counts so far are of the whole of {name}: add --scope module, or discard them "
            "with --scope replica"
        )
    if earlier.get("window") and "window" not in op:
        tell("warning: with no --window, these counts add to those of the last window for good")


def _is_testing(model: Document, module: str) -> bool:
    Draft(model, ModelLimits()).require("modules", module)
    return model["modules"][module].get("testing") is not None


def _why_empty(results: Results | None) -> str:
    if results is None:
        return "There are no trials or hours"
    return f"Every test was skipped ({results.skipped:,})" if results.skipped else "No test ran"


def _observation(
    results: Results, hours: float | None, *, testing: bool, ids: bool
) -> dict[str, Any]:
    if not results.tests:
        return {}
    aside = {"skipped test": results.skipped, "failed attempt": results.retries}
    left_out = " and ".join(counted(count, what) for what, count in aside.items() if count)
    left_out += ", since only the last attempt at a test counts" * bool(results.retries)
    tell(
        f"{counted(results.tests, 'test')} ran, and {results.failures:,} failed."
        + (f" That leaves out {left_out}." if left_out else "")
    )
    if not testing:
        if hours is not None:
            raise InvalidError("--hours is only for a 'testing' module; here each test is a trial")
        named = ids and len(results.failed) == results.failures
        return {
            "trials": results.tests,
            "failures": [*results.failed] if named else results.failures,
        }
    if hours is None and not results.seconds:
        raise InvalidError("the reports give no run time; say how long testing took with --hours")
    hours = results.seconds / 3600 if hours is None else hours
    return {"hours": hours, "failures": results.faults()}


async def _show_effect(
    client: Client, system: str, revision: int, op: dict[str, Any], *, as_json: bool
) -> None:
    before, after = [
        validate((await client.get(system, at))["model"], limits=NO_LIMITS)
        for at in (revision - 1, revision)
    ]
    for line in describe_evidence(op, before, after):
        (tell if as_json else emit)(plain(line))
    for warning in after.warnings:
        if warning.path[:2] == ("modules", op.get("name")):
            tell(f"warning: {warning}")
