"""For each module of a final plan: its part in failures, what holds it back, and its next step."""

import numpy as np

from livealloc.allocation.plans import Json, add_sparse_column
from livealloc.allocation.risks import risk_places
from livealloc.explain.causes import causes_of_failure
from livealloc.explain.margins import Margins
from livealloc.explain.steps import Steps, next_steps
from livealloc.kinds.units.base import Pin
from livealloc.problem.arrays import Bools
from livealloc.problem.measures import SYSTEM
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem, overshoot

# A budget with less than this share left holds back every continuous choice that draws on it.
_SPENT = 1e-4
# `stability` holds back a module whose cumulative hazard is this many times the best plan's.
_HELD_BACK = 1.001
_UNPINNED = Pin()


def explain_plan(problem: Problem, plan: Population, best: Population, described: Json) -> None:
    """Add to a plan described in columns. `best` is the plan itself, but for `stability`."""
    margins = Margins(problem, plan.genes)
    steps = next_steps(problem, margins)
    holds = _holds(problem, margins, steps)
    if best is not plan:
        own, wanted = (
            problem.measures.item_hazards(features)[:, 0]
            for features in (margins.features, problem.features(problem.genome.decode(best.genes)))
        )
        for place in np.flatnonzero(own > wanted * _HELD_BACK).tolist():
            holds[place].append("stability")
    shares, zones = causes_of_failure(problem, margins)
    next_step, columns, parts = (
        _described_steps(problem, steps),
        described["modules"],
        problem.parts,
    )
    for place, risks in risk_places(problem):
        for name, part in risks.items():
            risk = columns["risks"][place][name]
            risk |= {"share": float(shares[part]), "held_by": holds[part]}
            if (step := next_step.pop(part, None)) is not None:
                risk["next_step"] = step
    if parts.risks:
        holds = [holds[first] for first in parts.first.tolist()]
        next_step = {int(parts.module[part]): step for part, step in next_step.items()}
    columns["share"], columns["held_by"] = parts.by_module(shares), holds
    add_sparse_column(columns, "next_step", next_step)
    if zones:
        described["zones"] = zones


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
    stated = problem.limits.stated
    for kind, marked in (("budget", budgeted), ("objective", traded)):
        labels = [f"{kind}:{name}" for name in problem.limits.names]
        for row, place in zip(rows[marked].tolist(), items[marked].tolist(), strict=True):
            # Only a share cap holds something back without being stated.
            label = "share_cap" if kind == "budget" and stated[row] is None else labels[row]
            if label not in holds[place]:
                holds[place].append(label)
    return holds


def _described_steps(problem: Problem, steps: Steps) -> dict[int, Json]:
    described: dict[int, Json] = {}
    places, options = np.flatnonzero(steps.exists), problem.options
    columns = (
        places,
        steps.replicas[places],
        steps.changes[problem.usage, places].T,
        steps.gains[places],
    )
    for place, replicas, extra, gain in zip(*(array.tolist() for array in columns), strict=True):
        uses = {name: more for name, more in zip(problem.resources, extra, strict=True) if more}
        described[place] = {"replicas": replicas, "uses": uses, "gain": gain}
    counts = steps.counts.tolist()
    for place, span in zip(options.modules.tolist(), options.spans, strict=True):
        if steps.exists[place]:
            mix = zip(options.names[span], counts[span], strict=True)
            described[place]["options"] = {name: count for name, count in mix if count}
    return described
