from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from livealloc.cli.arguments.ops import Encoding
from livealloc.cli.arguments.pages import check_page_path, write_page
from livealloc.cli.output import emit, emit_file, emit_json, tell
from livealloc.cli.render.fit import fit_json, render_fit, render_fits
from livealloc.errors import InvalidError
from livealloc.evidence.growth.failure_table import Reading, read_failures
from livealloc.evidence.growth.fit import (
    Fit,
    NoEstimateError,
    NoGrowthError,
    best_of,
    far_better_than,
    fit_each,
)
from livealloc.evidence.growth.fit_model import model_text
from livealloc.evidence.growth.fit_page import fit_page
from livealloc.fields.checker import listed, shown
from livealloc.fields.names import name_fault
from livealloc.kinds.growth import GROWTH_CURVES
from livealloc.model import parse_document
from livealloc.model.keys import DEFAULT_GROWTH

Running = StrEnum("Running", ["hours", "failures", "both", "none"])
Dates = StrEnum("Dates", ["dmy", "mdy"])
_TOTALS = {"both": ("hours", "failures"), "none": ()}


def _option(metavar: str | None, text: str, default: str | bool = False) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=default)


def command(
    file: Annotated[
        Path,
        typer.Argument(help="CSV or xlsx: a column 'time' or 'date', or 'hours' and 'failures'."),
    ],
    curve: Annotated[
        str, _option("NAME", f"{', '.join(GROWTH_CURVES)}, or best.", True)
    ] = DEFAULT_GROWTH,
    until: Annotated[str | None, _option("TIME", "When testing ended.", "the data's end")] = None,
    sheet: Annotated[str | None, _option("NAME", "The workbook's sheet.")] = None,
    column: Annotated[
        list[str] | None, _option("ROLE=HEADING", "What a column holds, such as hours=Effort.")
    ] = None,
    running: Annotated[Running | None, _option(None, "The columns of running totals.")] = None,
    start: Annotated[str | None, _option("DATE", "When testing began.", "the first date")] = None,
    hours_a_day: Annotated[float | None, _option("HOURS", "For a log of dates.", "24")] = None,
    dates: Annotated[Dates | None, _option(None, "Whether the day or month comes first.")] = None,
    as_model: Annotated[bool, typer.Option("--model", help="Print a whole model.")] = False,
    html: Annotated[Path | None, _option("FILE", "Draw the log and every curve here.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    encoding: Encoding = None,
) -> None:
    """Estimate testing modules' growth curves from the failures seen so far."""
    if curve not in (*GROWTH_CURVES, "best"):
        raise InvalidError(f"--curve {shown(curve)}: choose {listed([*GROWTH_CURVES, 'best'])}")
    if html:
        check_page_path(html, file, "log")
    reading = Reading(
        until=_time_or_day(until),
        sheet=sheet,
        columns=column or (),
        running=running and _TOTALS.get(running, (running.value,)),
        start=None if start is None else _day("--start", start, "a date"),
        hours_a_day=hours_a_day,
        dates=None if dates is None else "dmy" if dates == "dmy" else "mdy",
        encoding=encoding,
    )
    logs, question = read_failures(file, reading, tell)
    unnamed = "module" if name_fault(file.stem) else file.stem
    records = {name or unnamed: record for name, record in logs.items()}
    tried = GROWTH_CURVES.values() if html or curve == "best" else [GROWTH_CURVES[curve]]
    fits = {name: fit_each(record, tried) for name, record in records.items()}
    chosen = {
        name: best_of(each) if curve == "best" else each[curve] for name, each in fits.items()
    }
    if question and (as_model or any(isinstance(one, Fit) for one in chosen.values())):
        raise InvalidError(question, str(file))
    if question:
        tell(f"{file}: {question}")
    if html:
        modules = {name: (records[name], fits[name], chosen[name]) for name in records}
        page = fit_page(f"Reliability growth in {file.name}", modules)
        write_page(html, lambda: html.write_text(page, "utf-8", "replace"))
    compared = fits if curve == "best" else {}
    several = len(records) > 1
    for name, found in chosen.items():
        _warn(f"{name}: " * several, found, as_model)
        if curve == DEFAULT_GROWTH and isinstance(found, Fit):
            _warn_of_misfit(f"{name}: " * several, found)
    outcomes = {name: (record, chosen[name]) for name, record in records.items()}
    usable = (Fit, NoGrowthError) if as_model else (Fit,)
    lacking = [name for name, found in chosen.items() if not isinstance(found, usable)]
    if as_model:
        if len(lacking) < len(records):
            text = model_text(outcomes)
            emit_json(parse_document(text.encode(), "yaml")) if as_json else emit_file(text)
    elif as_json:
        described = {name: fit_json(*outcomes[name], compared.get(name)) for name in records}
        emit_json({"modules": described} if several else described.popitem()[1])
    elif several:
        emit(render_fits(outcomes))
    elif isinstance(found, Fit):
        emit(render_fit(found, compared.get(name)))
    if lacking:
        raise NoEstimateError("\n".join(f"{f'{n}: ' * several}{chosen[n]}" for n in lacking))


def _warn(prefix: str, found: Fit | NoEstimateError, as_model: bool) -> None:
    if isinstance(found, Fit) and found.intervals["faults"][1] is None:
        tell(
            f"warning: {prefix}the growth is too slight to be sure of, so many more faults may "
            "remain"
        )
    if isinstance(found, NoGrowthError) and as_model:
        tell(
            f"warning: {prefix}the log shows no growth, so a fifth of the faults are assumed found"
        )


def _warn_of_misfit(prefix: str, found: Fit) -> None:
    if rival := far_better_than(found):
        lead = f"another curve is better by {found.aic - rival.aic:.0f} or more in AIC"
        tell(f"warning: {prefix}{found.curve.kind} fits poorly, and {lead}. Try --curve best")


def _time_or_day(until: str | None) -> float | date | None:
    try:
        return None if until is None else float(until)
    except ValueError:
        return _day("--until", str(until), "a time, or a date")


def _day(flag: str, text: str, wanted: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InvalidError(
            f"{flag} must be {wanted} such as 2024-03-25, not {shown(text)}"
        ) from None
