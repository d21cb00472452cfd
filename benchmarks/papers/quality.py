"""How near each algorithm comes to the best known, in what it publishes."""

import numpy as np

import livealloc
from benchmarks.common.cases import changes_of, load
from benchmarks.papers.report import median, publish_table
from benchmarks.papers.runs import INTERVAL_SETTINGS, FrontCase, published
from livealloc.model import apply_change, validate

_GOALS = (
    ("nsga2", "testing-complex", 0.98),
    ("had-moea", "testing-complex", 0.98),
    ("ip-ica-moea", "interval-1", 0.97),
    ("ip-ica-moea", "interval-2", 0.97),
    ("mosso", "rrap-bridge", 0.97),
)
_DE_GENERATIONS = 300
_DE_GOAL = 0.001


def check(options):
    rows = []
    for algorithm, name, goal in _GOALS:
        case = FrontCase(name)
        runs = list(case.searches(algorithm, options.seeds, **INTERVAL_SETTINGS.get(name, {})))
        shares = case.shares([published(run).front for run in runs])
        rows.append(
            [
                *(f"`{algorithm}`", f"`{name}`", f"{runs[0].size} × {runs[0].generations}"),
                *(f"≥ {goal}", median(shares), f"{shares.min():.4f}", (shares >= goal).sum()),
            ]
        )
    case = load("three-states")
    model = validate(case.document)
    for state, ops in enumerate([None, *changes_of("three-states")]):
        model = apply_change(model, ops).model if ops else model
        least = 1 - case.expected["states"][state]["best"]
        excess = np.array([_de(model, seed) for seed in range(options.seeds)]) / least - 1
        excess = np.maximum(excess, 0)
        rows.append(
            [
                *("`de`", f"`three-states`, state {state + 1}", f"60 × {_DE_GENERATIONS}"),
                *(f"≤ {_DE_GOAL:.1%}", median(excess, ".4%"), f"{excess.max():.4%}"),
                (excess <= _DE_GOAL).sum(),
            ]
        )
    header = ["Algorithm", "Case", "Population × generations", "Goal", "Median", "Worst"]
    publish_table("quality", f"Over {options.seeds} seeds:", [*header, "Seeds at the goal"], rows)


def _de(model, seed):
    found = livealloc.solve(model.document, algorithm="de", seed=seed, generations=_DE_GENERATIONS)
    return found["plan"]["unreliability"]
