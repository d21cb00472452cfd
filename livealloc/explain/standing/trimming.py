"""A plan without the spending that buys nothing.

Where a limit is out of reach, a search spends all it may on coming a hair closer to it.
"""

from collections.abc import Iterator

import numpy as np

from livealloc.problem.arrays import Floats
from livealloc.problem.guards import NEGLIGIBLE_CHANCE
from livealloc.problem.measures import SYSTEM
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem, overshoot

# All that is taken back adds no more than this share to the failures that matter.
_NOTHING = 1e-3
# The cumulative hazard from which failure is as good as certain.
_DOWN = 50.0
# Chosen by trial: rounds of every kind of cut, and halvings of a cut that goes too far.
_ROUNDS, _HALVINGS = 8, 4


def trimmed(problem: Problem, miss: Population) -> Population:
    """`miss` itself, unless a load or a target is beyond every plan."""
    is_hazard, allowed = problem.measures.feature_of_row == 0, problem.limits.allowed
    is_beyond = is_hazard & (overshoot(problem.floor, allowed) > 0)
    if not problem.genome.size or not (len(problem.modules.overloaded) or is_beyond.any()):
        return miss
    return without_waste(problem, miss)


def without_waste(problem: Problem, plan: Population) -> Population:
    """With the same limits met, and next to no more failures where they are missed or minimised."""
    is_hazard, allowed = problem.measures.feature_of_row == 0, problem.limits.allowed
    values = plan.values[0]
    is_pressed = overshoot(values, allowed) > 0
    is_pressed[SYSTEM] |= SYSTEM in problem.objective_rows
    most = np.where(is_pressed, values * (1 + _NOTHING), allowed)
    most = np.where(overshoot(values, allowed) > 0, most, np.minimum(most, allowed))
    most = np.where(is_hazard, np.where(values > _DOWN, np.inf, most), values)
    for _ in range(_ROUNDS):
        before = plan
        for cut in _cuts(problem, before.genes[0]):
            plan = _cut_back(
                problem, plan, np.where(plan.genes == before.genes, cut, plan.genes), most
            )
        if plan is before:
            break
    return plan


def _cuts(problem: Problem, genes: Floats) -> Iterator[Floats]:
    """Lesser settings for every module at once, the deepest first."""
    genome = problem.genome
    least = genome.encode(problem.thriftiest(np.ones(len(problem.resources))))[0]
    yield np.clip(least, genome.lower, genome.upper)
    if len(genome.replicated):
        spare = (genes - genome.lower)[genome.replicas]
        # A majority is worse with one fewer than with two.
        for fewer in (spare // 2, np.minimum(spare, 2), np.minimum(spare, 1)):
            cut = genes.copy()
            cut[genome.replicas] -= fewer
            yield cut


def _cut_back(problem: Problem, plan: Population, cut: Floats, most: Floats) -> Population:
    """Takes `cut` for as many modules as leave each measure within `most`, the harmless first."""
    genome, usage = problem.genome, problem.usage
    features, lesser = (problem.features(genome.decode(genes)) for genes in (plan.genes, cut))
    change = lesser - features
    extra = change[usage, :, 0]
    saves = np.asarray((extra < 0).any(axis=0) & (extra <= 0).all(axis=0))
    if not saves.any():
        return plan
    room = np.maximum(most - plan.values[0], NEGLIGIBLE_CHANCE**0.5)
    prices = np.where(problem.measures.feature_of_row == 0, 1 / room, 0.0)[:, None]
    harm = (problem.measures.slopes(features).weigh(prices) * change).sum(axis=0)[:, 0]
    order = np.flatnonzero(saves)[np.argsort(harm[saves], kind="stable")]
    order = order[np.cumsum(np.maximum(harm[order], 0.0)) <= 1]
    for _ in range(_HALVINGS):
        if not len(order):
            break
        tried = problem.score(np.where(np.isin(genome.owner, order), cut, plan.genes))
        if not overshoot(tried.values[0], most).any():
            return tried
        order = order[: len(order) // 2]
    return plan
