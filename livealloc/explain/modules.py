"""For each module of a final plan: its part in failures, what holds it back, and its next step."""

import numpy as np

from livealloc.allocation.plans import Json, add_sparse_column
from livealloc.explain.margins import Margins
from livealloc.explain.steps import Steps, next_steps
from livealloc.kinds.units.base import Pin
from livealloc.problem.arrays import CERTAIN_FAILURE, Bools, Floats
from livealloc.problem.guards import NEGLIGIBLE_CHANCE
from livealloc.problem.measures import SYSTEM
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem, overshoot

# A budget with less than this share left holds back every continuous choice that draws on it.
_SPENT = 1e-4
# `stability` holds back a module whose cumulative hazard is this many times the best plan's.
_HELD_BACK = 1.001
_UNPINNED = Pin()


def explain_modules(problem: Problem, plan: Population, best: Population, columns: Json) -> None:
    """Add to the columns of the plan's modules. `best` is the plan itself, but for `stability`."""
    margins = Margins(problem, plan.genes)
    steps = next_steps(problem, margins)
    holds = _holds(problem, margins, steps)
    if best is not plan:
        wanted = problem.features(problem.genome.decode(best.genes))[0, :, 0]
        for place in np.flatnonzero(margins.features[0, :, 0] > wanted * _HELD_BACK).tolist():
            holds[place].append("stability")
    columns["share"], columns["held_by"] = _shares(margins), holds
    add_sparse_column(columns, "next_step", _described_steps(problem, steps))


def _shares(margins: Margins) -> Floats:
    """Importance times unreliability, scaled to 1: the failures that each module decides."""
    cumulative_hazards = np.minimum(margins.features[0, :, 0], CERTAIN_FAILURE)
    decides = (
        margins.slopes.of_system[:, 0]
        * np.expm1(cumulative_hazards)
        * (cumulative_hazards > NEGLIGIBLE_CHANCE)
    )
    total = decides.sum()
    return np.asarray(decides / total if total > 0 else decides)


def _holds(problem: Problem, margins: Margins, steps: Steps) -> list[list[str]]:
    modules, measures, options = problem.modules, problem.measures, problem.options
    used = margins.in_use
    has_continuous, has_count = (
        modules.highest_choice > modules.lowest_choice,
        modules.most > modules.fewest,
    )
    has_count[options.modules] |= (
        np.bincount(options.group, options.pinned < 0, len(options.mix)) > 1
    )
    pinned = np.array([spec.pin != _UNPINNED for spec in problem.rows.specs])
    capped = has_continuous & margins.at_ceiling & ~margins.at_highest
    if problem.caps is not None:
        cost = margins.features[problem.cost_feature, :, 0] + steps.changes[problem.cost_feature]
        capped |= steps.exists & (overshoot(cost, problem.caps) > 0)
    reasons: dict[str, Bools] = {
        "pin": pinned,
        "fixed": ~(has_continuous | has_count | pinned),
        "maximum": (has_continuous & margins.at_highest) | (has_count & ~steps.exists),
        "share_cap": capped,
    }
    holds: list[list[str]] = [[] if in_use else ["unused"] for in_use in used.tolist()]
    for reason, marked in reasons.items():
        for place in np.flatnonzero(marked & used).tolist():
            holds[place].append(reason)

    rising = (margins.derivatives[:, :, 0] > 0) & has_continuous & ~margins.at_ceiling
    rows, items = measures.entry_rows, measures.entry_items
    features, allowed = measures.feature_of_row[rows], problem.limits.allowed[rows]
    values, extra = margins.values[rows], np.maximum(steps.changes[features, items], 0.0)
    draws = (features != SYSTEM) & used[items]
    spent = rising[features, items] & (values >= allowed * (1 - _SPENT))
    budgeted = draws & (spent | ((extra > 0) & (overshoot(values + extra, allowed) > 0)))
    traded = draws & (rising[features, items] | (extra > 0)) & np.isin(rows, problem.objective_rows)
    for kind, marked in (("budget", budgeted), ("objective", traded)):
        labels = [f"{kind}:{name}" for name in problem.limits.names]
        for row, place in zip(rows[marked].tolist(), items[marked].tolist(), strict=True):
            holds[place].append(labels[row])
    return holds


def _described_steps(problem: Problem, steps: Steps) -> dict[int, Json]:
    described: dict[int, Json] = {}
    places, options = np.flatnonzero(steps.exists), problem.options
    columns = (places, steps.replicas[places], steps.changes[1:, places].T, steps.gains[places])
    for place, replicas, extra, gain in zip(*(array.tolist() for array in columns), strict=True):
        uses = {name: more for name, more in zip(problem.resources, extra, strict=True) if more}
        described[place] = {"replicas": replicas, "uses": uses, "gain": gain}
    counts = steps.counts.tolist()
    for place, span in zip(options.modules.tolist(), options.spans, strict=True):
        if steps.exists[place]:
            mix = zip(options.names[span], counts[span], strict=True)
            described[place]["options"] = {name: count for name, count in mix if count}
    return described
