"""`livealloc.solve`: one allocation, with no service."""

import time
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from livealloc.admission import admit
from livealloc.importers.model_file import read_model_file
from livealloc.model import apply_change, validate

Progress = Callable[[float, dict[str, Any] | None], None]

# Describing a plan costs more than a step of a small search, so progress is told of few.
_SECONDS_BETWEEN_REPORTS = 0.25


def solve(
    model: Mapping[str, Any] | str | PathLike[str],
    *,
    algorithm: str | None = None,
    seed: int | None = None,
    seconds: float | None = None,
    generations: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Solve a model, given as a document or as a file's path, and return its final allocation.

    The keywords override the model's `search`. `progress` is called between steps with the seconds
    so far and, now and then, the best allocation so far. An infeasible model is no error: see the
    allocation's `status`. Raises `InvalidError` or `TooLargeError` on a bad one.
    """
    from livealloc.solver import Solver

    spec = read_model_file(Path(model)) if isinstance(model, str | PathLike) else validate(model)
    asked = {"algorithm": algorithm, "seed": seed, "seconds": seconds, "generations": generations}
    if overrides := {key: value for key, value in asked.items() if value is not None}:
        spec = apply_change(spec, [{"op": "patch", "patch": {"search": overrides}}]).model
    admit(spec)
    name, limit = spec.name or "system", spec.search.time_limit
    started, reported = time.perf_counter(), 0.0
    solver = Solver()
    solver.load(spec, 1)
    while True:
        improved = solver.step()
        elapsed = time.perf_counter() - started
        if solver.finished or (limit is not None and elapsed >= limit):
            break
        if progress is not None and improved and elapsed >= reported + _SECONDS_BETWEEN_REPORTS:
            reported = elapsed
            progress(elapsed, {"system": name, **solver.allocation(False, elapsed)})
        elif progress is not None:
            progress(elapsed, None)
    allocation = solver.allocation(True, elapsed)
    return {"system": name, "step": 1, **allocation, "front": solver.front_plans()}
