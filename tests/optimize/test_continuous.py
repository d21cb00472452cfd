"""SQP and its parts, against closed forms, finite differences and SciPy."""

import numpy as np
import pytest
from scipy.optimize import minimize

from livealloc.model import validate
from livealloc.optimize.continuous import jacobian as jacobians
from livealloc.optimize.continuous.dual_qp import DiagonalQp, solve_dual_qp
from livealloc.optimize.continuous.sqp import Effort, sqp
from livealloc.optimize.goal import Goal
from livealloc.optimize.stepping import finish
from livealloc.problem.measures import SYSTEM
from livealloc.problem.problem import Problem

AMOUNTS = np.array([1.0, 4.0, 9.0, 2.5])
BUDGET = 500.0
THOROUGH = Effort(60, 1e-13)


def compiled(**more):
    """Each module costs its amount / (100 q), at an unreliability of q."""
    modules = {
        f"m{place}": {
            "reliability": {"min": 0.9, "max": 1 - 1e-9},
            "uses": {"cost": {"curve": "nines", "amount": amount, "at": 0.99, "factor": 10}},
        }
        for place, amount in enumerate(AMOUNTS.tolist())
    }
    return Problem(validate({"modules": modules, "budgets": {"cost": BUDGET}} | more))


def starts(problem, *shares):
    genome = problem.genome
    return genome.lower + np.array(shares)[:, None] * (genome.upper - genome.lower)


def test_sqp_meets_the_square_root_rule_from_inside_and_outside_the_budget():
    """On a budget B the least Σ q is (Σ √a)² / 100 B, and a unit more of B saves 1 / B of it."""
    problem = compiled()
    result = finish(sqp(problem, starts(problem, 0.0, 0.9), Goal.of(problem, SYSTEM), THOROUGH))
    plans, least = problem.score(result.genes), np.sqrt(AMOUNTS).sum() ** 2 / (100 * BUDGET)
    assert result.converged
    assert plans.feasible.all()
    assert plans.values[:, SYSTEM] == pytest.approx([least] * 2, rel=5e-4)
    assert result.prices[1] == pytest.approx([least / BUDGET] * 2, rel=1e-3)


def test_sqp_leaves_frozen_genes_and_spends_the_rest():
    problem = compiled()
    genes, frozen = starts(problem, 0.2), np.array([[True, False, False, False]])
    result = finish(sqp(problem, genes, Goal.of(problem, SYSTEM), THOROUGH, frozen=frozen))
    assert result.genes[0, 0] == genes[0, 0]
    assert problem.score(result.genes).values[0, 1] == pytest.approx(BUDGET)


def test_feasibility_is_restored_after_too_few_rounds():
    problem = compiled()
    genes = starts(problem, 0.45)
    result = finish(sqp(problem, genes, Goal.of(problem, SYSTEM), Effort(1, 1e-4)))
    assert not problem.score(genes).feasible[0]
    assert not result.converged
    assert problem.score(result.genes).feasible[0]


@pytest.fixture(params=["dense", "sparse"])
def linearised(request, monkeypatch):
    """The Jacobian of three limits in four genes, and the same by differences of whole scores."""
    if request.param == "sparse":
        monkeypatch.setattr(jacobians, "_MOST_DENSE_ROWS", 0)
    programs = {
        "p": {"modules": ["m0", "m1", "m2"], "target": 0.9},
        "q": {"structure": {"parallel": ["m2", "m3"]}, "target": 0.9},
    }
    problem, step = compiled(programs=programs), 1e-5
    genes, rows = starts(problem, 0.02), Goal.of(problem, SYSTEM).limited
    here, above, below = (
        problem.features(problem.genome.decode(genes + shift)) for shift in (0, step, -step)
    )
    slopes, derivatives = problem.measures.slopes(here), (above - below) / (2 * step)
    above, below = (problem.score(genes + shift * np.eye(4)).values for shift in (step, -step))
    matrix = ((above - below) / (2 * step)).T[rows]
    scales = 1 / np.abs(matrix).sum(axis=1)
    jacobian = jacobians.build_jacobian(slopes, rows, np.arange(4), derivatives)
    return jacobian.scaled(scales[None]), matrix * scales[:, None]


def test_the_jacobian_agrees_with_finite_differences(linearised):
    jacobian, matrix = linearised
    steps, prices = np.array([1.0, -2.0, 0.5, 3.0]), np.array([2.0, 0.3, -1.0])
    assert jacobian.times(steps[None])[0] == pytest.approx(matrix @ steps)
    assert jacobian.transposed(prices[None])[0] == pytest.approx(prices @ matrix)
    assert jacobian.absolute().times(steps[None])[0] == pytest.approx(np.abs(matrix) @ steps)


def test_the_newton_system_is_solved_on_the_active_rows(linearised):
    jacobian, matrix = linearised
    weights, ridge = np.array([1.0, 2.0, 0.5, 3.0]), np.full(3, 0.01)
    active, right = np.array([True, False, True]), np.array([1.0, 5.0, -2.0])
    system = (matrix * weights @ matrix.T + np.diag(ridge))[np.ix_(active, active)]
    first, last = np.linalg.solve(system, right[active])
    found = jacobian.solve(weights[None], ridge[None], active[None], right[None])[0]
    assert found == pytest.approx([first, 0.0, last], rel=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_the_dual_qp_agrees_with_slsqp(linearised, seed):
    (jacobian, matrix), rng = linearised, np.random.default_rng(seed)
    gradient, curvature = rng.normal(size=4), rng.uniform(0.5, 2, 4)
    # The limits all bind at some point within the bounds, or nearly.
    excess = -matrix @ rng.uniform(-0.5, 0.5, 4) - rng.uniform(0, 0.1, 3)
    best = minimize(
        lambda s: gradient @ s + curvature @ s**2 / 2,
        np.zeros(4),
        method="SLSQP",
        bounds=[(-1, 1)] * 4,
        constraints={"type": "ineq", "fun": lambda s: -(excess + matrix @ s)},
        tol=1e-13,
    )
    bound = np.ones((1, 4))
    qp = DiagonalQp(gradient[None], curvature[None], -bound, bound, jacobian, excess[None])
    prices = np.ones((1, 3))
    # Each call only cuts the residual by a share, and SQP calls it once a round.
    for _ in range(4):
        steps, prices = solve_dual_qp(qp, prices, np.full((1, 3), 1e3), 1e-10)
    assert best.success
    assert steps[0] == pytest.approx(best.x, abs=1e-5)
