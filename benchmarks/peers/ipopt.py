"""IPOPT through CasADi, on sparse matrix expressions.

The Hessian's small terms between modules are left out by hand. They would make its factors fill in,
which is nearly all of IPOPT's time on a large estate.
"""

import time
from typing import NamedTuple

import casadi
import numpy as np
from scipy import sparse

from benchmarks.peers.run import PeerRun

_EXACT = 1e-8
_MOST_ITERATIONS = 12
# The linear solver neither scales, permutes nor checks its steps, and orders by minimum degree.
_LEAN = dict.fromkeys(("mumps_pivot_order", "mumps_permuting_scaling", "mumps_scaling"), 0) | {
    "fast_step_computation": "yes",
    "nlp_scaling_method": "none",
    "warm_start_init_point": "yes",
}
_BARRIER = ("mu_init", "warm_start_bound_push", "warm_start_mult_bound_push")
SETUPS = [
    _LEAN | {"mu_strategy": strategy} | dict.fromkeys(_BARRIER, small)
    for strategy in ("monotone", "adaptive")
    for small in (1e-3, 1e-4, 1e-6)
]


class Answer(NamedTuple):
    nines: np.ndarray
    bound_multipliers: np.ndarray
    row_multipliers: np.ndarray


def solve(estate):
    start = estate.fitted(estate.most / 2)
    settings = dict.fromkeys(("tol", "compl_inf_tol", "constr_viol_tol"), _EXACT)
    solver, limits = _build(estate, start, settings | {"mu_strategy": "adaptive"})
    found = solver(x0=start, **limits)
    if not solver.stats()["success"]:
        raise RuntimeError(f"IPOPT: {solver.stats()['return_status']}")
    return Answer(*(found[key].full().ravel() for key in ("x", "lam_x", "lam_g")))


def exact(estate):
    """The best figure of the model's objective, for judging plans by."""
    nines = solve(estate).nines
    return float(estate.cost(nines).sum() if _is_cheapest(estate) else estate.unreliability(nines))


def warm(estate, last, goal, setup):
    """From the answer `last`, the fewest iterations that bring it to `goal`.

    Each count of iterations is a run of its own, so that none pays for a callback. New modules come
    last, and start at the median of the others.
    """

    def run(iterations):
        started = time.perf_counter()
        added = len(estate.most) - len(last.nines)
        start = estate.fitted(np.append(last.nines, [np.median(last.nines)] * added))
        solver, limits = _build(estate, start, setup | {"max_iter": iterations})
        multipliers = np.pad(last.bound_multipliers, (0, added))
        found = solver(x0=start, lam_x0=multipliers, lam_g0=last.row_multipliers, **limits)
        # An iterate may be a little past a budget.
        plan = estate.fitted(np.clip(found["x"].full().ravel(), 0, estate.most))
        seconds = time.perf_counter() - started
        return seconds, float(estate.unreliability(plan))

    trace = [run(0)]
    while trace[-1][1] > goal and len(trace) <= _MOST_ITERATIONS:
        trace.append(run(len(trace)))
    return PeerRun("IPOPT", trace, trace[-1][0])


def _is_cheapest(estate):
    return estate.reference.document.get("objectives") == ["cost"]


def _build(estate, start, settings):
    reference, size = estate.reference, len(estate.most)
    nines = casadi.MX.sym("nines", size)
    hazards = -casadi.log1p(-casadi.DM(estate.worst) * casadi.exp(-np.log(10) * nines))
    costs = casadi.DM(estate.least_cost) * casadi.exp(casadi.DM(estate.growth) * nines)
    program_hazards = _matrix(estate.members) @ hazards
    fails = casadi.dot(casadi.DM(estate.weights), -casadi.expm1(-program_hazards))

    # Each row is scaled to about one for each module in it, and is at most its `allowed`.
    rows, allowed = [size * (_matrix(estate.shares) @ costs)], [size] * len(estate.shares)
    if target := reference.document.get("target"):
        rows.append(size * fails / (1 - target))
        allowed.append(size)
    if targeted := np.flatnonzero(reference.targets).tolist():
        rows.append(program_hazards[targeted] / casadi.DM(-np.log(reference.targets[targeted])))
        allowed += [1] * len(targeted)
    if _is_cheapest(estate):
        objective = casadi.sum1(costs) * (size / estate.cost(start).sum())
    else:
        objective = fails * (size / estate.unreliability(start))

    problem = {"x": nines, "f": objective, "g": casadi.vertcat(*rows)}
    options = {
        "print_time": False,
        "no_nlp_grad": True,
        "calc_lam_p": False,
        "hess_lag": _diagonal_hessian(problem, hazards, costs, estate.growth),
        "ipopt": {"print_level": 0, "sb": "yes", **settings},
    }
    solver = casadi.nlpsol("estate", "ipopt", problem, options)
    return solver, {"lbx": 0, "ubx": estate.most, "ubg": allowed}


def _matrix(array):
    """By way of lists, which CasADi reads far faster than it does SciPy's matrices."""
    array = sparse.csc_array(array)
    pattern = casadi.Sparsity(*array.shape, array.indptr.tolist(), array.indices.tolist())
    return casadi.DM(pattern, array.data.tolist())


def _diagonal_hessian(problem, hazards, costs, growth):
    """Each module's own curvature, weighed by the Lagrangian's slope in its hazard and its cost."""
    nines, rows = problem["x"], problem["g"]
    weight, prices = casadi.MX.sym("weight"), casadi.MX.sym("prices", rows.numel())
    free = [casadi.MX.sym(name, nines.numel()) for name in ("hazards", "costs")]
    lagrangian = weight * problem["f"] + casadi.dot(prices, rows)
    lagrangian = casadi.graph_substitute(lagrangian, [hazards, costs], free)
    slopes = casadi.Function(
        "slopes", [*free, weight, prices], [casadi.gradient(lagrangian, one) for one in free]
    )
    by_hazard, by_cost = slopes(hazards, costs, weight, prices)
    odds = casadi.expm1(hazards)
    curvature = by_hazard * np.log(10) ** 2 * odds * (1 + odds)
    curvature += by_cost * casadi.DM(growth**2) * costs
    inputs = [nines, casadi.MX.sym("parameters", 0), weight, prices]
    return casadi.Function("hessian", inputs, [casadi.diag(curvature)])
