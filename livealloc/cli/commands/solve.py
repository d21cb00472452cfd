import math
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from livealloc.cli.arguments.ops import Encoding
from livealloc.cli.arguments.pages import check_page_path, write_page
from livealloc.cli.output import emit, emit_json, tell
from livealloc.cli.render.plan import render_plan
from livealloc.display.figures import percent, unreliability_of
from livealloc.errors import InvalidError
from livealloc.importers.model_file import read_model_file


def command(
    file: Annotated[Path, typer.Argument(help="A model in YAML, JSON or TOML.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole allocation.")] = False,
    show_all: Annotated[bool, typer.Option("--all", help="Leave no row out of a table.")] = False,
    algorithm: Annotated[str | None, typer.Option(help="Overrides search.algorithm.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Overrides search.seed.")] = None,
    seconds: Annotated[float | None, typer.Option(help="Overrides search.seconds.")] = None,
    generations: Annotated[
        int | None, typer.Option(min=1, help="Overrides search.generations.")
    ] = None,
    encoding: Encoding = None,
    html: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Also write a report that opens offline.")
    ] = None,
) -> None:
    """Allocate once, with no service. Exits 1 if no plan meets every limit."""
    from livealloc import solve

    if seconds is not None and not 0 < seconds < math.inf:
        raise InvalidError("--seconds must be a number above 0")
    if html is not None:
        check_page_path(html, file, "model")
    model = read_model_file(file, encoding=encoding)
    for warning in model.warnings:
        tell(f"{file}: warning: {warning}")

    with _Progress() as progress:
        allocation = solve(
            {**model.document, "name": model.name} if model.name else model.document,
            algorithm=algorithm,
            seed=seed,
            seconds=seconds,
            generations=generations,
            progress=progress,
        )
    try:
        if html is not None:
            _write_report(model.document, allocation, html, file)
    finally:  # A long search is not lost to a full disk, nor the report to a closed pipe.
        if as_json:
            emit_json(allocation)
        else:
            emit(render_plan({**allocation, "revision": None}, whole=show_all))
    if allocation["status"] == "infeasible":
        raise typer.Exit(1)


def _write_report(
    document: dict[str, Any], allocation: dict[str, Any], path: Path, source: Path
) -> None:
    from livealloc.service.dashboard.report import write_report

    write_page(path, lambda: write_report(document, allocation, path, source))


class _Progress:
    """The best plan so far, on standard error: one line redrawn, or in a log a line at times."""

    def __init__(self) -> None:
        self._redraw = sys.stderr.isatty()
        self._every = 0.25 if self._redraw else 5.0
        self._due = 1.0 if self._redraw else 3.0
        self._best = "no plan yet"
        self._width = 0

    def __enter__(self) -> "_Progress":
        return self

    def __call__(self, seconds: float, allocation: dict[str, Any] | None) -> None:
        if allocation is not None:
            reliability = percent(unreliability_of(allocation["plan"]))
            self._best = f"best so far {reliability}, {allocation['status']}"
        if seconds < self._due:
            return
        self._due = seconds + self._every
        line = f"Searching for {seconds:.0f} s: {self._best}"
        if self._redraw:
            self._width = max(self._width, len(line))
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
        else:
            tell(line)

    def __exit__(self, *_: object) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
