from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from livealloc.cli.arguments.ops import Encoding
from livealloc.cli.output import emit, emit_json, table, tell
from livealloc.evidence.failure_table import read_failures
from livealloc.evidence.fit import Fit, NoEstimateError, fit


def command(
    file: Annotated[
        Path, typer.Argument(help="CSV or xlsx: a column 'time', or 'hours' and 'failures'.")
    ],
    until: Annotated[
        float | None,
        typer.Option(metavar="TIME", help="When testing ended.", show_default="the data's end"),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    encoding: Encoding = None,
) -> None:
    """Estimate a testing module's faults and rate from the failures seen so far."""
    record = read_failures(file, until=until, encoding=encoding, warn=tell)
    try:
        found = fit(record)
    except NoEstimateError as error:
        if as_json:
            emit_json({"failures": record.failures, "until": record.length, "message": str(error)})
        raise
    if found.faults_interval[1] is None:
        tell("warning: the growth is too slight to be sure of, so many more faults may remain")
    if as_json:
        emit_json(asdict(found))
    else:
        emit("\n".join(_described(found)))


def _described(found: Fit) -> list[str]:
    def span(low: float, high: float | None) -> str:
        return f"{low:.4g} or more" if high is None else f"{low:.4g} to {high:.4g}"

    rows = [
        ("faults", f"{found.faults:.6g}", span(*found.faults_interval)),
        ("rate", f"{found.rate:.6g}", span(*found.rate_interval)),
        ("found", str(found.failures), ""),
        ("remaining", f"{found.remaining:.3g}", ""),
    ]
    figures = f"faults: {found.faults:.6g}, rate: {found.rate:.6g}, spent: {found.until:.10g}"
    return [*table(("", "estimate", "95% interval"), rows, "<><"), "", f"testing: {{{figures}}}"]
