import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from livealloc.cli.arguments.ops import Encoding
from livealloc.cli.output import emit, emit_json, table, tell
from livealloc.display.figures import amount, counted
from livealloc.display.text import plain
from livealloc.errors import InvalidError
from livealloc.importers.model_file import read_model_file
from livealloc.model import ALGORITHMS, apply_change
from livealloc.model.spec import Model

_MOST_SEEDS = 1000
_PLAIN_WORDS = {
    "unreliability": "unreliability: the chance of failure; lower is better.",
    "hypervolume": "hypervolume: how much of the trade-off a front covers, where all runs together"
    " cover 1.",
    "midpoint_hypervolume": "at midpoints: the same, with each interval taken at its middle.",
    "imprecision": "imprecision: how wide the plans' intervals are; lower is better.",
    "generational_distance": "GD: how far its plans are from all runs' best; lower is better.",
    "spacing": "spacing: how unevenly its plans are spread; lower is better.",
}


def command(
    file: Annotated[Path, typer.Argument(help="A model in YAML, JSON or TOML.")],
    algorithms: Annotated[
        list[str] | None,
        typer.Option(
            "--algorithm",
            "--algorithms",
            help="Repeat it, or separate names by commas. By default, all that suit the model.",
        ),
    ] = None,
    seeds: Annotated[
        int, typer.Option(min=1, max=_MOST_SEEDS, help="Runs of each, from search.seed on.")
    ] = 5,
    seconds: Annotated[float | None, typer.Option(help="Overrides search.seconds.")] = None,
    generations: Annotated[
        int | None, typer.Option(min=1, help="Overrides search.generations.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every run's figures.")] = False,
    encoding: Encoding = None,
) -> None:
    """Run several algorithms on a model, and rate them. Exits 1 if none finds a feasible plan."""
    from livealloc.admission import admit
    from livealloc.comparison import Run, rate, run_once
    from livealloc.solver import warm_up

    if seconds is not None and not 0 < seconds < math.inf:
        raise InvalidError("--seconds must be a number above 0")
    model = read_model_file(file, encoding=encoding)
    for warning in model.warnings:
        tell(f"{file}: warning: {warning}")
    admit(model)
    # Every name is checked before the first run.
    models = {
        name: _searching(model, algorithm=name, seconds=seconds, generations=generations)
        for name in _chosen(algorithms, model)
    }
    warm_up()
    seed_list = list(range(model.search.seed, model.search.seed + seeds))
    runs: dict[str, list[Run]] = {name: [] for name in models}
    for place, (name, searching) in enumerate(models.items()):
        for done, seed in enumerate(seed_list, place * seeds + 1):
            _show_progress(f"Run {done} of {seeds * len(models)}: {name}, seed {seed}")
            runs[name].append(run_once(_searching(searching, seed=seed)))
    _show_progress("")
    ratings = rate(model.objectives, runs)
    if as_json:
        emit_json({"objectives": model.objectives, "seeds": seed_list, "algorithms": ratings})
    else:
        emit("\n".join(_render(model, seeds, ratings)))
    if not any(rating["feasible_runs"] for rating in ratings):
        tell("No run found a feasible plan; `livealloc solve` shows which limit fails.")
        raise typer.Exit(1)


def _chosen(given: list[str] | None, model: Model) -> list[str]:
    if not given and len(model.objectives) == 1:
        return ["auto", "de"]
    if not given:
        return [name for name in ALGORITHMS if name != "de" and not name.startswith("mosso-")]
    names = [name.strip().lower() for part in given for name in part.split(",") if name.strip()]
    if not names:
        raise InvalidError(f"--algorithm needs one or more of {', '.join(ALGORITHMS)}")
    return names


def _searching(model: Model, **settings: object) -> Model:
    patch = {"search": {key: value for key, value in settings.items() if value is not None}}
    return apply_change(model, [{"op": "patch", "patch": patch}]).model


def _show_progress(line: str) -> None:
    if sys.stderr.isatty():
        print(f"\r{line:60}\r", end="", file=sys.stderr, flush=True)
    elif line:
        tell(line)


def _render(model: Model, seeds: int, ratings: list[dict[str, Any]]) -> list[str]:
    share, brief = "{:.4f}".format, "{:.2g}".format
    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        "unreliability": ("unreliability", lambda share: amount(share, 6)),
        "used": (model.objectives[0], lambda used: amount(used, 6)),
        "hypervolume": ("hypervolume", share),
        "midpoint_hypervolume": ("at midpoints", share),
        "imprecision": ("imprecision", brief),
        "plans": ("plans", amount),
        "generational_distance": ("GD", brief),
        "spacing": ("spacing", brief),
        "generations": ("generations", amount),
        "seconds": ("seconds", "{:.2f}".format),
    }
    if not any(rating["median"].get("imprecision") for rating in ratings):
        del columns["midpoint_hypervolume"], columns["imprecision"]
    rows = [
        [
            rating["algorithm"],
            f"{rating['feasible_runs']}/{seeds}",
            *(
                "" if (value := rating["median"].get(key)) is None else written(value)
                for key, (_, written) in columns.items()
            ),
            "" if rating["p"] is None else brief(rating["p"]),
        ]
        for rating in ratings
    ]
    header = ["algorithm", "feasible", *(title for title, _ in columns.values()), "p"]
    shown = {key for key in columns for one in ratings if one["median"].get(key) is not None}
    notes = [note for key, note in _PLAIN_WORDS.items() if key in shown]
    if len(ratings) > 1:
        notes.append(
            "p: rank-sum test against the first row; below 0.05, the gap is hardly chance."
        )
    return [
        plain(f"{model.name}: medians of {counted(seeds, 'seed')}, best first"),
        "",
        *table(header, rows, "<" + ">" * (len(header) - 1)),
        *([""] if notes else []),
        *notes,
    ]
