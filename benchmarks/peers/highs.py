"""HiGHS through SciPy, for known reliabilities in a series of parallel groups.

One binary for each undominated design of a group makes the system's hazard linear.
"""

import time
import warnings
from collections import defaultdict

import numpy as np
from scipy import optimize, sparse

from benchmarks.peers.reference import Reference
from benchmarks.peers.run import PeerRun

_CAP_SECONDS = 30
# Each costs more here than it saves. SciPy hands the last two on to HiGHS, with a warning.
_SWITCHED_OFF = dict.fromkeys(
    ("presolve", "mip_detect_symmetry", "mip_heuristic_run_feasibility_jump"), False
)


def highs(document, gap=1e-3):
    """It stops at `gap`, by default as soon as it knows that it is good enough."""
    reference = Reference(document)
    started = time.perf_counter()
    found, figure = _solve(reference, whole=True, gap=gap)
    seconds = time.perf_counter() - started
    return PeerRun("HiGHS", [(seconds, figure(np.round(found.x)))], seconds)


def bound(document):
    """A figure that no plan beats, from the linear relaxation."""
    found, figure = _solve(Reference(document), whole=False, gap=0)
    return figure(found.x)


def _solve(reference, whole, gap):
    document = reference.document
    group, hazard, uses = _designs(reference)
    count = len(group)
    one_each = sparse.csr_array((np.ones(count), (group, np.arange(count))))
    rows = [optimize.LinearConstraint(one_each, 1, 1)]
    rows += [optimize.LinearConstraint(uses[k], ub=most) for k, most in reference.budgets.items()]
    # Hazards are scaled up, to stand clear of the solver's absolute tolerances.
    scale = 1e3 / np.median(hazard)
    if target := document.get("target"):
        rows.append(optimize.LinearConstraint(scale * hazard, ub=-scale * np.log(target)))
    cheapest = document.get("objectives") == ["cost"]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")
        found = optimize.milp(
            uses["cost"] if cheapest else scale * hazard,
            constraints=rows,
            integrality=np.full(count, whole),
            bounds=optimize.Bounds(0, 1),
            options={"mip_rel_gap": gap, "time_limit": _CAP_SECONDS, **_SWITCHED_OFF},
        )
    if not found.success:
        raise RuntimeError(f"HiGHS on {document['name']}: {found.message}")
    return found, lambda x: float(uses["cost"] @ x if cheapest else -np.expm1(-hazard @ x))


def _designs(reference):
    """For each design: its group, its hazard, and its usage by resource."""
    blocks = reference.document.get("structure", {"series": reference.names})["series"]
    alike = defaultdict(list)
    for number, block in enumerate(blocks):
        names = [block] if isinstance(block, str) else block["parallel"]
        alike[len(names)].append([number, *map(reference.place.get, names)])
    counts = np.arange(1, reference.most.max() + 1)
    replicas = np.clip(counts, reference.fewest[:, None], reference.most[:, None])
    fails, uses = reference.score_modules(reference.low[:, None] + 0.0 * replicas, replicas)
    groups, figures = [], []
    for width, table in alike.items():
        numbers, members = np.array(table)[:, 0], np.array(table)[:, 1:, None]
        choices = np.indices([len(counts)] * width).reshape(1, width, -1)
        hazard = -np.log1p(-fails[members, choices].prod(axis=1))
        # (group, design, figure)
        each = np.stack(
            [hazard, *(used[members, choices].sum(axis=1) for used in uses.values())], 2
        )
        mine, others = each[:, :, None], each[:, None]
        beaten = ((others <= mine).all(axis=3) & (others < mine).any(axis=3)).any(axis=2)
        groups.append(numbers[np.nonzero(~beaten)[0]])
        figures.append(each[~beaten])
    hazard, *totals = np.concatenate(figures).T
    return np.concatenate(groups), hazard, dict(zip(uses, totals, strict=True))
