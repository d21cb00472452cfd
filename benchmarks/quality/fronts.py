"""Final fronts against the best known, and against exact ones for intervals."""

import moocore
import numpy as np

from benchmarks.common import cases
from benchmarks.common.audit import rescore
from benchmarks.common.measures import Box, front_model
from benchmarks.common.report import duration, percent
from benchmarks.peers.designs import module_designs
from benchmarks.peers.reference import Reference
from benchmarks.quality.stepping import search

FRONT_HEADER = ("front", "plans", "hypervolume", "most reliable plan, above the best", "ends after")
INTERVAL_HEADER = ("front", "exact plans", "of them found", "others", "status", "ends after")
_ROOM = 2000


def final_front(name):
    case = cases.load(name)
    final = search(Reference(front_model(case))).last
    share = Box(case).of(final) / case.expected["front"]["hypervolume"]
    safest = min(plan["unreliability"] for plan in final["front"])
    above = percent(safest / case.least_unreliability - 1)
    seconds = duration(final["search"]["seconds"])
    return [[case.label, str(len(final["front"])), f"{share:.4f}", above, seconds]]


def interval_front(name):
    case = cases.load(name)
    document = case.document | {"search": {"front": _ROOM}}
    ends = Reference(document), Reference(document, hopeful=True)
    final = search(ends[0]).last
    scored = [rescore(end, final["front"]) for end in ends]
    found = np.column_stack(
        [figure for end in scored for figure in (-np.log1p(-end.unreliability), end.uses["cost"])]
    )
    exact = _exact_front(ends)
    same = np.isclose(exact[:, None], found[None], rtol=1e-8, atol=0).all(axis=2)
    counts = len(exact), same.any(axis=1).sum(), (~same.any(axis=0)).sum()
    return [[case.label, *map(str, counts), final["status"], duration(final["search"]["seconds"])]]


def _exact_front(ends):
    """Hazard and cost at both ends, merged module by module along a series."""
    budgets = ends[0].budgets
    front = np.zeros((1, 4 + len(budgets)))
    for (fails, uses), (hoped, hoped_uses) in zip(*map(module_designs, ends), strict=True):
        objectives = [-np.log1p(-fails), uses["cost"], -np.log1p(-hoped), hoped_uses["cost"]]
        designs = _undominated(np.column_stack([*objectives, *(uses[key] for key in budgets)]))
        front = (front[:, None] + designs[None]).reshape(-1, front.shape[1])
        front = _undominated(front[(front[:, 4:] <= list(budgets.values())).all(axis=1)])
    return _undominated(front[:, :4])


def _undominated(points):
    # Rounded for the comparison, so that the order of a sum cannot keep a twin alive.
    return points[moocore.is_nondominated(points.round(13))]
