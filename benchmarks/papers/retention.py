"""Zhang et al.: after a change, retaining solutions beats starting again."""

import random

import numpy as np

import livealloc
from benchmarks.common.cases import changes_of, load
from benchmarks.common.generators import estate_module
from benchmarks.papers.report import COLOURS, median, panels, publish_table, save, verdict
from livealloc.model import apply_change, validate
from livealloc.solver import Solver

_EARLIER = (10, 20, 30)
_LATER = (10, 30)


def check(options):
    changes = list(_changes())
    rows, figure = [], panels([label.replace("`", "") for label, _, _ in changes])
    for axes, (label, before, after) in zip(figure.axes, changes, strict=True):
        best = livealloc.solve(after.document, generations=200)["plan"]["unreliability"]
        restarted = _traces(before, after, 0, options.seeds) / best - 1
        axes.plot(np.median(restarted, axis=0), color="black", label="restarted")
        for earlier, colour in zip(_EARLIER, COLOURS, strict=True):
            retained = _traces(before, after, earlier, options.seeds) / best - 1
            axes.plot(np.median(retained, axis=0), color=colour, label=f"retained after {earlier}")
            row = [label, earlier]
            for later in _LATER:
                ours, theirs = retained[:, later], restarted[:, later]
                row += [f"{median(ours, '.2%')} / {median(theirs, '.2%')}", verdict(-ours, -theirs)]
            rows.append(row)
        axes.yaxis.set_major_formatter(lambda share, _: f"{share * 100:g}%")
    figure.axes[0].legend(fontsize=8, frameon=False)
    save(figure, "retention", "generations after the change", "unreliability above the best")
    header = ["Change", "Generations before"]
    for later in _LATER:
        header += [f"Retained / restarted, {later} after", "Retaining is"]
    publish_table("retention", f"Medians of {options.seeds} seeds:", header, rows)


def _changes():
    model = validate(load("three-states").document)
    for state, ops in enumerate(changes_of("three-states"), 1):
        before, model = model, apply_change(model, ops).model
        yield f"`three-states`, {state} to {state + 1}", before, model
    estate, rng = validate(load("estate-100").document), random.Random(0)
    ops = [
        {"op": "add_module", "name": f"new-{p}", "module": estate_module(rng), "programs": {p: 5}}
        for p in ("p1", "p2")
    ]
    yield "`estate-100`, 2 modules more", estate, apply_change(estate, ops).model


def _traces(before, after, earlier, seeds):
    """(seed, generation): the best unreliability after the change. No earlier run is a restart."""
    traces = np.empty((seeds, max(_LATER) + 1))
    for seed, trace in enumerate(traces):
        solver = Solver()
        if earlier:
            _run(solver, before, 1, seed, np.empty(earlier + 1))
        _run(solver, after, 2, seed, trace)
    return traces


def _run(solver, model, revision, seed, trace):
    search = {"algorithm": "de", "seed": seed, "generations": len(trace) - 1}
    solver.load(apply_change(model, [{"op": "patch", "patch": {"search": search}}]).model, revision)
    while not solver.search.finished:
        solver.step()
        best = solver.search.result().best()
        trace[solver.search.generations] = best.objectives[0, 0] if best.feasible[0] else 1.0
