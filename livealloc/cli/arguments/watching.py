"""The options of `export` for the formats that state objectives."""

from typing import Annotated

import typer

from livealloc.display.text import listed
from livealloc.errors import InvalidError
from livealloc.exporters.base import MIN_FAILURES, Watching
from livealloc.exporters.registry import EXPORTERS
from livealloc.exporters.slo.metrics import PRESETS, Metrics

_METRICS = (
    f"What alerts query: {listed([*PRESETS, 'a file of queries'])}. The first is the default."
)
_MATCH = "Add this to each selector, such as 'namespace=\"shop\"'."
_MIN_FAILURES = f"No alert fires on fewer failed requests; {MIN_FAILURES} by default."
_PROMISED = "In OpenSLO, give targets and each module's slo in place of planned figures."

MetricsOption = Annotated[str | None, typer.Option(metavar="NAME|FILE", help=_METRICS)]
MatchOption = Annotated[list[str] | None, typer.Option(metavar="MATCHER", help=_MATCH)]
MinFailuresOption = Annotated[int | None, typer.Option(min=1, metavar="N", help=_MIN_FAILURES)]
PromisedOption = Annotated[bool, typer.Option("--promised", help=_PROMISED)]


def watching_for(
    format_: str, metrics: str | None, match: list[str] | None, least: int | None, *, promised: bool
) -> Watching:
    watches = EXPORTERS[format_].watches
    if (metrics or match or least) and not watches:
        formats = listed(name for name, exporter in EXPORTERS.items() if exporter.watches)
        raise InvalidError(f"--metrics, --match and --min-failures are for --format {formats}")
    if promised and not (watches or format_ == "openslo"):
        raise InvalidError("--promised is for --format openslo")
    return Watching(Metrics.named(metrics, match or ()), least or MIN_FAILURES)
