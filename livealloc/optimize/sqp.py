"""The pricing step for continuous choices: the best levels for given whole-number choices.

Each round takes every module's importance from one backward pass. At given prices a module then has
a best step of its own, where its marginal benefit meets its marginal cost, and the prices are moved
until those steps meet the limits. This is sequential quadratic programming with a diagonal Hessian.
"""

from typing import NamedTuple

import numpy as np

from livealloc.optimize.dual_qp import StepModel, balance
from livealloc.optimize.goal import Goal, Record
from livealloc.optimize.jacobian import build_jacobian
from livealloc.problem.arrays import Bools, Floats, Ints
from livealloc.problem.limits import MARGIN
from livealloc.problem.measures import Slopes
from livealloc.problem.problem import Problem, overshoot

# Steps are in a module's own unit, which changes a replica's hazard by a factor of about e.
_LONGEST_STEP = 1.5
_DIFFERENCE = 1e-4
# Prices are elasticities here, seldom above 100. A budget's may grow to this, a target's less.
_HIGHEST_PRICE = 1e7
_LANDING_ROUNDS = 5
_LARGE_BATCH = 16


class Polished(NamedTuple):
    genes: Floats
    # (row, plan): how far the objective's measure would fall for one more unit of each limit.
    prices: Floats
    converged: bool
    evaluations: int


def polish(
    problem: Problem,
    genes: Floats,
    goal: Goal,
    prices: Floats | None = None,
    *,
    rounds: int = 30,
    tolerance: float = 1e-9,
    frozen: Bools | None = None,
) -> Polished:
    """Improve the levels of repaired plans; none comes back worse under its goal.

    It stops once a round promises less than `tolerance`, as a share of the objective.
    `frozen` marks (plan, gene) that must keep their values.
    """
    if not len(problem.genome.leveled):
        return Polished(genes, np.zeros((problem.measures.count, len(genes))), True, 0)
    # A rough polish aims further inside the limits, which spares it most landings.
    descent = _Descent(problem, genes, goal, frozen, max(MARGIN, 0.1 * tolerance))
    converged = False
    for _ in range(rounds):
        gain, prices = descent.descend(prices)
        descent.measure()
        if converged := bool((gain < tolerance).all()):
            break
    for attempt in range(_LANDING_ROUNDS):
        # The last few of a large batch are mostly hopeless, and would cost as much as all the rest.
        if not descent.land(0.15 * attempt if len(genes) > _LARGE_BATCH else 0.0):
            break
        descent.measure()
    assert prices is not None
    polished = genes.copy()
    polished[:, problem.genome.levels] = descent.record.choices.T
    return Polished(polished, prices, converged, descent.evaluations)


class _Descent:
    _slopes: Slopes

    def __init__(
        self, problem: Problem, genes: Floats, goal: Goal, frozen: Bools | None, margin: float
    ) -> None:
        genome = problem.genome
        self._problem, self._goal, self._margin = problem, goal, margin
        # Limits that no level can move are left to whoever chooses the whole numbers.
        self._rows = goal.limited[problem.movable_rows[goal.limited]]
        choices = genome.decode(genes)
        self._items: Ints = genome.leveled
        self._everyone = len(self._items) == len(problem.names)
        self._features = np.empty(0) if self._everyone else problem.features(choices)
        self._level = choices.level[self._items]
        self._replicas = np.tile(choices.replicas[self._items], 3)
        self._lowest, self._highest = (
            genome.lower[genome.levels, None],
            genome.upper[genome.levels, None],
        )
        self._unit = problem.leveled_modules.level_unit[:, None]
        self._difference = np.clip(
            1e-3 * (self._highest - self._lowest) / self._unit, 1e-7, _DIFFERENCE
        )
        if problem.caps_vary:
            self._highest = np.minimum(
                self._highest, problem.level_ceiling(choices.replicas)[self._items]
            )
        if frozen is not None:
            held = frozen[:, genome.levels].T
            self._lowest = np.where(held, self._level, self._lowest)
            self._highest = np.where(held, self._level, self._highest)
        self._caution = np.ones(self._level.T.shape)
        self._last_steps = np.zeros(self._level.T.shape)
        self._elasticities: Floats | None = None
        self._curvature = self._caution
        self.record = Record(goal, self._level)
        self.evaluations = 0
        self.measure()

    def measure(self) -> None:
        """Score the current levels, with each feature's first two derivatives by differences."""
        level, plans = self._level, self._level.shape[1]
        shift = self._difference * self._unit
        around = np.concatenate([level - shift, level, level + shift], axis=1)
        features = self._problem.leveled_modules.evaluate(around, self._replicas)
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
        self.record.offer(level, self._slopes.values)
        self.evaluations += plans

    def descend(self, prices: Floats | None) -> tuple[Floats, Floats]:
        """Take one step. Returns the gain that it promised, and the prices behind it."""
        objective, rows = self._goal.objective, self._rows
        model, scales = self._linearise()
        unit_prices = np.zeros_like(self._slopes.values)
        unit_prices[objective] = 1.0
        gradient = (self._weights(unit_prices) * self._first).sum(axis=0).T
        size = (
            np.maximum(self._slopes.values[objective], 0.01 * np.abs(gradient).sum(axis=1)) + 1e-280
        )
        gradient = gradient / size[:, None]
        magnitudes = model.jacobian.absolute()
        column_sizes = magnitudes.transposed(np.ones_like(scales)) + 1e-200
        if self._elasticities is not None:
            elasticities = self._elasticities
        elif prices is not None and prices[rows].any():
            elasticities = prices[rows].T * scales / size[:, None]
        else:
            share = magnitudes.times(np.abs(gradient) / column_sizes)
            elasticities = share / (magnitudes.times(np.ones_like(gradient)) + 1e-200)
        highest = _HIGHEST_PRICE * self._goal.row_weights[rows]
        elasticities = np.minimum(elasticities, highest)
        unit_prices[objective], unit_prices[rows] = 1.0 / size, (elasticities / scales).T
        self._curvature = self._estimate_curvature(self._weights(unit_prices)) * self._caution
        self._curvature += 1e-7 * column_sizes + 1e-14
        steps, self._elasticities = balance(
            model._replace(gradient=gradient, curvature=self._curvature),
            elasticities,
            np.minimum(4 * elasticities + 4, highest),
            self._margin / 2,
        )
        self._adapt(steps)
        self._move(steps)
        prices = np.zeros_like(unit_prices)
        prices[rows] = (self._elasticities / scales).T * size
        still_missed = np.maximum(model.excess + model.jacobian.times(steps), 0.0)
        rising = (still_missed * (self._elasticities < highest)).sum(axis=1)
        return (self._curvature * steps**2).sum(axis=1) + rising**2, prices

    def land(self, given_up: float) -> bool:
        """Step back inside the limits by the shortest way. False if few enough plans need it."""
        used, allowed = self._slopes.values[self._rows], self._goal.allowed[self._rows]
        broken = overshoot(used, allowed).sum(axis=0)[:, None] > 0
        if broken.mean() <= given_up:
            return False
        model, _ = self._linearise()
        # Aim further in, as limits curve. A missed target must not keep a budget broken.
        excess = np.where(broken, model.excess + 0.02 * np.maximum(model.excess, 0.0), -1.0)
        weights = self._goal.row_weights[self._rows]
        if self._elasticities is not None:
            excess[(self._elasticities >= _HIGHEST_PRICE * weights) & (weights < 1)] = -1.0
        curvature = self._curvature / self._curvature.sum(axis=1, keepdims=True) + 1e-6 / len(
            self._items
        )
        model = model._replace(excess=excess, curvature=curvature)
        # The faintest price marks the genes that would rather leave their bounds.
        start = np.where(excess > 0, 1e-14, 0.0)
        self._move(balance(model, start, _HIGHEST_PRICE * weights, self._margin / 2)[0])
        return True

    def _linearise(self) -> tuple[StepModel, Floats]:
        """The limits to first order, as shares of the returned scales; no objective yet."""
        jacobian = build_jacobian(self._slopes, self._rows, self._items, self._first)
        used, allowed = self._slopes.values[self._rows].T, self._goal.allowed[self._rows].T
        spread = jacobian.absolute().times(np.ones_like(self._caution))
        scales = np.maximum((used + allowed) / 2, 0.01 * spread) + 1e-280
        low = np.maximum((self._lowest - self._level) / self._unit, -_LONGEST_STEP).T
        high = np.minimum((self._highest - self._level) / self._unit, _LONGEST_STEP).T
        excess = (used - allowed * (1 - self._margin)) / scales
        model = StepModel(
            np.zeros_like(low), self._curvature, low, high, jacobian.scaled(1 / scales), excess
        )
        return model, scales

    def _weights(self, prices: Floats) -> Floats:
        weights = self._slopes.weigh(prices)
        return weights if self._everyone else weights[:, self._items]

    def _estimate_curvature(self, weights: Floats) -> Floats:
        """Exact where benefit falls and cost rises exponentially, however far apart the two are."""
        first, second = weights * self._first, weights * self._second
        benefit, cost = np.abs(first[0]) + 1e-100, np.abs(first[1:].sum(axis=0)) + 1e-100
        falling = np.minimum(np.abs(second[0]) / benefit, 1e3)
        rising = np.minimum(second[1:].sum(axis=0) / cost, 1e3)
        rate = np.maximum(falling + rising, 0.1 * falling + 0.01)
        larger = np.maximum(benefit, cost)
        ratio = np.clip(np.minimum(benefit, cost) / larger, 1e-3, 1 - 1e-6)
        return np.asarray((rate * larger * (ratio - 1) / np.log(ratio)).T)

    def _adapt(self, steps: Floats) -> None:
        """Stiffen the genes that swing to and fro, and loosen those that creep one way."""
        last = self._last_steps
        slow = np.abs(steps) > 0.4 * np.abs(last)
        turn = steps * last
        factor = np.where(slow & (turn < 0), 2.0, np.where(slow & (turn > 0), 0.7, 1.0))
        self._caution = np.maximum(self._caution * factor, 0.2)
        self._last_steps = steps

    def _move(self, steps: Floats) -> None:
        level = self._level + steps.T * self._unit
        near = 1e-13 * self._unit
        level = np.where(level > self._highest - near, self._highest, level)
        self._level = np.where(level < self._lowest + near, self._lowest, level)
