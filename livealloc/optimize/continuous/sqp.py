"""Sequential quadratic programming (SQP): the best continuous choices for given whole-number
choices.

To minimise f(x) subject to g(x) ≤ b and the bounds on x, each round solves

    minimise  ∇f·s + Σ c s² / 2   subject to   g + J s ≤ b,   |s| ≤ a move limit,   the bounds

and steps to x + s. ∇f and J come from one backward pass over the structure, and central differences
in each module. The Hessian c is diagonal, so that a round takes time in proportion to the qp's
size. There is no line search: a gene that oscillates is damped instead, and the best point is kept.

The objective and each limit are divided by their size, which makes the prices elasticities.
"""

from typing import NamedTuple

import numpy as np

from livealloc.optimize.continuous.dual_qp import DiagonalQp, solve_dual_qp
from livealloc.optimize.continuous.jacobian import build_jacobian
from livealloc.optimize.goal import Goal, Incumbent
from livealloc.optimize.stepping import Pacer, Steps
from livealloc.problem.arrays import Bools, Floats, Ints
from livealloc.problem.guards import (
    DIFFERENCE_BOUNDS,
    DIFFERENCE_SHARE,
    DIVISOR_FLOOR,
    SCALE_FLOOR,
    SLOPE_FLOOR,
)
from livealloc.problem.limits import MARGIN
from livealloc.problem.measures import Slopes
from livealloc.problem.problem import Problem, overshoot

# All but the guards at the end were chosen by trial.
# The move limit. A module's own unit changes a replica's cumulative hazard by a factor of about e.
_LONGEST_STEP = 1.5
# Prices are elasticities here, seldom above 100. A budget's may grow to this, a target's less.
_HIGHEST_PRICE = 1e7
# In one round a price p grows to at most this many times p + 1.
_PRICE_GROWTH = 4
# A measure near 0 takes its size from this share of its slopes.
_SLOPE_SHARE = 0.01
# A rough solve aims this share of its tolerance inside the limits, and seldom needs restoring.
_MARGIN_SHARE = 0.1

# A step longer than this share of the last is not converging. Its gene's damping rises by the first
# factor if it turned back, and falls by the second if it crept on, but not below the last figure.
_SLOW_SHARE = 0.4
_DAMPING_RISE, _DAMPING_FALL, _LEAST_DAMPING = 2.0, 0.7, 0.2
# The rate at which benefit and cost draw apart: the most that either adds to it, and the least
# that it is, as a share of the benefit's plus a constant, where the cost is concave.
_STEEPEST_RATE = 1e3
_LEAST_RATE_SHARE, _LEAST_RATE = 0.1, 0.01
# The ratio of the smaller of benefit and cost to the larger counts as at least this.
_LEAST_RATIO = 1e-3

# A round passes over each number of the problem about this many times.
_ROUND_WORK = 2

_RESTORATION_ROUNDS = 5
# Restoration aims further in by this share of the excess, as limits curve.
_OVERCORRECTION = 0.02
# The last few of a large batch are mostly hopeless, and would cost as much as all the rest, so each
# round of restoration gives up this share more of it.
_LARGE_BATCH, _GIVEN_UP_EACH_ROUND = 16, 0.15

# Guards. Curvature must be positive: a step's has this share of the gene's slopes and this constant
# added, and a restoration's this share of the mean.
_CURVATURE_SHARE, _LEAST_CURVATURE = 1e-7, 1e-14
_RESTORATION_CURVATURE = 1e-6
# The logarithmic mean of equal numbers is 0 / 0.
_HIGHEST_RATIO = 1 - 1e-6
# The faintest price marks the genes that would rather leave their bounds.
_FAINTEST_PRICE = 1e-14
# A continuous choice this near a bound, in its own unit, has missed it only by rounding.
_AT_BOUND = 1e-13


class Effort(NamedTuple):
    """When to stop: after `rounds`, or once a round promises less than `tolerance`."""

    rounds: int
    # As a share of the objective.
    tolerance: float


class SqpResult(NamedTuple):
    genes: Floats
    # (row, plan): how far the objective's measure would fall for one more unit of each limit.
    prices: Floats
    converged: bool
    evaluations: int


def sqp(
    problem: Problem,
    genes: Floats,
    goal: Goal,
    effort: Effort,
    prices: Floats | None = None,
    frozen: Bools | None = None,
) -> Steps[SqpResult]:
    """Improve the continuous choices of repaired plans; none comes back worse under its goal.

    `frozen` marks (plan, gene) that must keep their values.
    """
    if not len(problem.genome.continuous_owners):
        return SqpResult(genes, np.zeros((problem.measures.count, len(genes))), True, 0)
    iterate = _Iterate(problem, genes, goal, frozen, max(MARGIN, _MARGIN_SHARE * effort.tolerance))
    converged, pacer, work = False, Pacer(), _ROUND_WORK * len(genes) * problem.size
    for _ in range(effort.rounds):
        yield from pacer.after(work)
        gain, prices = iterate.step(prices)
        iterate.evaluate()
        if converged := bool((gain < effort.tolerance).all()):
            break
    for attempt in range(_RESTORATION_ROUNDS):
        yield from pacer.after(work)
        given_up = _GIVEN_UP_EACH_ROUND * attempt if len(genes) > _LARGE_BATCH else 0.0
        if not iterate.restore_feasibility(given_up):
            break
        iterate.evaluate()
    assert prices is not None
    improved = genes.copy()
    improved[:, problem.genome.continuous] = iterate.incumbent.choices.T
    return SqpResult(improved, prices, converged, iterate.evaluations)


class _Iterate:
    """The current continuous choices of a batch of plans."""

    _slopes: Slopes

    def __init__(
        self, problem: Problem, genes: Floats, goal: Goal, frozen: Bools | None, margin: float
    ) -> None:
        genome = problem.genome
        self._problem, self._goal, self._margin = problem, goal, margin
        # Limits that no continuous choice can move are left to whoever chooses the whole numbers.
        self._rows = goal.limited[problem.movable_rows[goal.limited]]
        choices = genome.decode(genes)
        self._items: Ints = genome.continuous_owners
        self._everyone = len(self._items) == len(problem.names)
        self._features = np.empty(0) if self._everyone else problem.features(choices)
        self._choice = choices.continuous_choice[self._items]
        self._replicas = np.tile(choices.replicas[self._items], 3)
        self._lowest, self._highest = (
            genome.lower[genome.continuous, None],
            genome.upper[genome.continuous, None],
        )
        self._unit = problem.continuous_modules.choice_scale[:, None]
        self._difference = np.clip(
            DIFFERENCE_SHARE * (self._highest - self._lowest) / self._unit, *DIFFERENCE_BOUNDS
        )
        if problem.caps_vary:
            self._highest = np.minimum(
                self._highest, problem.choice_ceiling(choices.replicas)[self._items]
            )
        if frozen is not None:
            held = frozen[:, genome.continuous].T
            self._lowest = np.where(held, self._choice, self._lowest)
            self._highest = np.where(held, self._choice, self._highest)
        self._damping = np.ones(self._choice.T.shape)
        self._last_steps = np.zeros(self._choice.T.shape)
        self._elasticities: Floats | None = None
        self._curvature = self._damping
        self.incumbent = Incumbent(goal, self._choice)
        self.evaluations = 0
        self.evaluate()

    def evaluate(self) -> None:
        """Score the iterate, with each feature's first two derivatives by differences."""
        continuous_choice, plans = self._choice, self._choice.shape[1]
        if self._problem.continuous_modules.stretches:
            self._unit = self._problem.continuous_modules.scale_at(continuous_choice)
        shift = self._difference * self._unit
        around = np.concatenate(
            [continuous_choice - shift, continuous_choice, continuous_choice + shift], axis=1
        )
        features = self._problem.continuous_modules.evaluate(around, self._replicas)
        below, here, above = (
            features[:, :, part * plans : (part + 1) * plans] for part in range(3)
        )
        self._first = (above - below) / (2 * self._difference)
        self._second = (above + below - 2 * here) / self._difference**2
        if self._everyone:
            self._features = np.ascontiguousarray(here)
        else:
            self._features[:, self._items] = here
        self._slopes = self._problem.measures.slopes(self._features)
        self.incumbent.offer(continuous_choice, self._slopes.values)
        self.evaluations += plans

    def step(self, prices: Floats | None) -> tuple[Floats, Floats]:
        """Take one step. Returns the gain that it promised, and the prices behind it."""
        objective, rows = self._goal.objective, self._rows
        qp, scales = self._linearise()
        unit_prices = np.zeros_like(self._slopes.values)
        unit_prices[objective] = 1.0
        gradient = (self._weights(unit_prices) * self._first).sum(axis=0).T
        size = _size(self._slopes.values[objective], np.abs(gradient).sum(axis=1))
        gradient = gradient / size[:, None]
        magnitudes = qp.jacobian.absolute()
        column_sizes = magnitudes.transposed(np.ones_like(scales)) + SLOPE_FLOOR
        if self._elasticities is not None:
            elasticities = self._elasticities
        elif prices is not None and prices[rows].any():
            elasticities = prices[rows].T * scales / size[:, None]
        else:
            share = magnitudes.times(np.abs(gradient) / column_sizes)
            elasticities = share / (magnitudes.times(np.ones_like(gradient)) + SLOPE_FLOOR)
        highest = _HIGHEST_PRICE * self._goal.row_weights[rows]
        elasticities = np.minimum(elasticities, highest)
        unit_prices[objective], unit_prices[rows] = 1.0 / size, (elasticities / scales).T
        self._curvature = self._estimate_curvature(self._weights(unit_prices)) * self._damping
        self._curvature += _CURVATURE_SHARE * column_sizes + _LEAST_CURVATURE
        steps, self._elasticities = solve_dual_qp(
            qp._replace(gradient=gradient, curvature=self._curvature),
            elasticities,
            np.minimum(_PRICE_GROWTH * elasticities + _PRICE_GROWTH, highest),
            self._margin / 2,
        )
        self._adapt_damping(steps)
        self._move(steps)
        prices = np.zeros_like(unit_prices)
        prices[rows] = (self._elasticities / scales).T * size
        still_missed = np.maximum(qp.excess + qp.jacobian.times(steps), 0.0)
        rising = (still_missed * (self._elasticities < highest)).sum(axis=1)
        return (self._curvature * steps**2).sum(axis=1) + rising**2, prices

    def restore_feasibility(self, given_up: float) -> bool:
        """Step back inside the limits by the shortest way: minimise Σ c s² with g + J s ≤ b.

        Does nothing, and returns False, if no more than the share `given_up` of the plans need it.
        """
        used, allowed = self._slopes.values[self._rows], self._goal.allowed[self._rows]
        broken = overshoot(used, allowed).sum(axis=0)[:, None] > 0
        if broken.mean() <= given_up:
            return False
        qp, _ = self._linearise()
        # An excess of -1 lifts a limit. A missed target must not keep a budget broken.
        excess = np.where(broken, qp.excess + _OVERCORRECTION * np.maximum(qp.excess, 0.0), -1.0)
        weights = self._goal.row_weights[self._rows]
        if self._elasticities is not None:
            excess[(self._elasticities >= _HIGHEST_PRICE * weights) & (weights < 1)] = -1.0
        curvature = self._curvature / self._curvature.sum(axis=1, keepdims=True)
        curvature += _RESTORATION_CURVATURE / len(self._items)
        qp = qp._replace(excess=excess, curvature=curvature)
        start = np.where(excess > 0, _FAINTEST_PRICE, 0.0)
        self._move(solve_dual_qp(qp, start, _HIGHEST_PRICE * weights, self._margin / 2)[0])
        return True

    def _linearise(self) -> tuple[DiagonalQp, Floats]:
        """The limits to first order, as shares of the returned scales; no objective yet."""
        jacobian = build_jacobian(self._slopes, self._rows, self._items, self._first)
        used, allowed = self._slopes.values[self._rows].T, self._goal.allowed[self._rows].T
        spread = jacobian.absolute().times(np.ones_like(self._damping))
        scales = _size((used + allowed) / 2, spread)
        low = np.maximum((self._lowest - self._choice) / self._unit, -_LONGEST_STEP).T
        high = np.minimum((self._highest - self._choice) / self._unit, _LONGEST_STEP).T
        excess = (used - allowed * (1 - self._margin)) / scales
        qp = DiagonalQp(
            np.zeros_like(low), self._curvature, low, high, jacobian.scaled(1 / scales), excess
        )
        return qp, scales

    def _weights(self, prices: Floats) -> Floats:
        weights = self._slopes.weigh(prices)
        return weights if self._everyone else weights[:, self._items]

    def _estimate_curvature(self, weights: Floats) -> Floats:
        """The secant curvature, from here to where a gene's marginal benefit B meets its cost C.

        If B falls at the exponential rate β and C rises at the rate γ, they meet after a step of
        ln(B / C) / (β + γ), however far apart they are. The curvature that gives that step is

            c = (β + γ) (B - C) / ln(B / C).
        """
        first, second = weights * self._first, weights * self._second
        if (measures := self._problem.measures).outage_count:
            for each in (first, second):
                each[0] += each[measures.outages].sum(axis=0)
                each[measures.outages] = 0.0
        benefit, cost = (
            np.abs(first[0]) + DIVISOR_FLOOR,
            np.abs(first[1:].sum(axis=0)) + DIVISOR_FLOOR,
        )
        falling = np.minimum(np.abs(second[0]) / benefit, _STEEPEST_RATE)
        rising = np.minimum(second[1:].sum(axis=0) / cost, _STEEPEST_RATE)
        rate = np.maximum(falling + rising, _LEAST_RATE_SHARE * falling + _LEAST_RATE)
        larger = np.maximum(benefit, cost)
        ratio = np.clip(np.minimum(benefit, cost) / larger, _LEAST_RATIO, _HIGHEST_RATIO)
        return np.asarray((rate * larger * (ratio - 1) / np.log(ratio)).T)

    def _adapt_damping(self, steps: Floats) -> None:
        """Stiffen the genes that swing to and fro, and loosen those that creep one way."""
        last = self._last_steps
        slow = np.abs(steps) > _SLOW_SHARE * np.abs(last)
        turn = steps * last
        factor = np.where(
            slow & (turn < 0), _DAMPING_RISE, np.where(slow & (turn > 0), _DAMPING_FALL, 1.0)
        )
        self._damping = np.maximum(self._damping * factor, _LEAST_DAMPING)
        self._last_steps = steps

    def _move(self, steps: Floats) -> None:
        continuous_choice = self._choice + steps.T * self._unit
        near = _AT_BOUND * self._unit
        continuous_choice = np.where(
            continuous_choice > self._highest - near, self._highest, continuous_choice
        )
        self._choice = np.where(
            continuous_choice < self._lowest + near, self._lowest, continuous_choice
        )


def _size(value: Floats, slopes: Floats) -> Floats:
    """What a measure is divided by. `slopes` is the sum of its slopes' magnitudes."""
    return np.asarray(np.maximum(value, _SLOPE_SHARE * slopes) + SCALE_FLOOR)
