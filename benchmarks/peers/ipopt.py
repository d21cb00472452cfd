"""IPOPT through CasADi, on sparse matrix expressions with exact derivatives."""

import time

import casadi
import numpy as np
from scipy import sparse

from benchmarks.peers.run import PeerRun

# As loose as still ends within 0.01%, so that the peer does no more work than livealloc must.
_QUICK, _EXACT = 1e-2, 1e-8


def exact(estate):
    """The best figure of the model's objective, for judging plans by."""
    return _solve(estate, _EXACT, diagonal=True).result


def ipopt(estate):
    return _solve(estate, _QUICK, diagonal=False)


def tuned_ipopt(estate):
    """With the Hessian's small terms between modules left out by hand.

    They make its factors fill in, which is nearly all of IPOPT's time on a large estate.
    """
    return _solve(estate, _QUICK, diagonal=True)


def _solve(estate, tolerance, diagonal):
    started = time.perf_counter()
    reference, size = estate.reference, len(estate.most)
    start = estate.fitted(estate.most / 2)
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
    cheapest = reference.document.get("objectives") == ["cost"]
    if cheapest:
        objective = casadi.sum1(costs) * (size / estate.cost(start).sum())
    else:
        objective = fails * (size / estate.unreliability(start))

    problem = {"x": nines, "f": objective, "g": casadi.vertcat(*rows)}
    settings = {"print_level": 0, "sb": "yes", "mu_strategy": "adaptive"}
    settings |= dict.fromkeys(("tol", "compl_inf_tol", "constr_viol_tol"), tolerance)
    options = {"print_time": False, "error_on_fail": True, "ipopt": settings}
    if diagonal:
        options["hess_lag"] = _diagonal_hessian(problem, hazards, costs, estate.growth)
    solver = casadi.nlpsol("estate", "ipopt", problem, options)
    found = solver(x0=start, lbx=0, ubx=estate.most, ubg=allowed)["x"].full().ravel()
    seconds = time.perf_counter() - started
    result = estate.cost(found).sum() if cheapest else estate.unreliability(found)
    return PeerRun("IPOPT, tuned" if diagonal else "IPOPT", [(seconds, float(result))], seconds)


def _matrix(array):
    return casadi.DM(sparse.csc_matrix(array))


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
