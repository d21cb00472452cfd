"""The next step of each whole-number choice: what it would use, and what it would buy.

For options it is the best gain for what it uses, among adding one of a kind and replacing one of
the weakest. The gain is exact, but under `calls` it is of first order past about 200 modules.
"""

from typing import NamedTuple

import numpy as np

from livealloc.explain.margins import Margins
from livealloc.kinds.options import Options
from livealloc.problem.arrays import WORST, Bools, Floats, Ints, ints
from livealloc.problem.genome import Choices
from livealloc.problem.guards import DIVISOR_FLOOR, LARGEST_EXPONENT
from livealloc.problem.measures import SYSTEM
from livealloc.problem.problem import Problem

# Each step is scored on its own while that is no more work than this, in units of `Problem.size`.
_MOST_WORK = 200_000
# A difference is too coarse for a gain below this share of the system's cumulative hazard.
_LEAST_SCORED_GAIN = 1e-7
# A mix that is more reliable by less than this share differs only by rounding.
_ROUNDING = 1e-12
# What a step that uses nothing more counts as using, so that such steps are ranked by their gain.
_LEAST_EXTRA = 1e-12


class Steps(NamedTuple):
    """Each module's own step, all in one column. They are not meant to be taken together."""

    exists: Bools
    replicas: Ints
    counts: Ints
    # (feature, module): the change.
    changes: Floats
    # In the system's reliability.
    gains: Floats


def next_steps(problem: Problem, margins: Margins) -> Steps:
    """The next better count; with options, the addition or swap that gains most for its usage."""
    modules, (continuous_choice, replicas, counts) = problem.modules, margins.choices
    exists = (replicas[:, 0] < modules.most) & (modules.kind != Options.code)
    replicas = replicas + exists[:, None]
    if len(uneven := np.flatnonzero(exists & _may_need_several(problem))):
        exists[uneven], replicas[uneven, 0] = _better_counts(problem, margins, uneven)
    if problem.options.count:
        improved, counts = _better_mixes(problem, margins)
        exists[problem.options.modules] = improved
        replicas[problem.options.modules] = problem.options.total(counts.astype(float))
    exists &= margins.in_use
    after = (
        problem.features(Choices(continuous_choice, replicas, counts))
        if exists.any()
        else margins.features
    )
    changes = (after - margins.features)[:, :, 0] * exists
    gains = _gains(problem, margins, after[:, :, 0], exists)
    return Steps(exists, replicas[:, 0], counts[:, 0], changes, gains)


def _may_need_several(problem: Problem) -> Bools:
    """Where one more may be no better: the need grows, or it lands in a zone that is never up."""
    modules, never_all_up = problem.modules, not problem.zones.chances[WORST, 0]
    return np.asarray(modules.need_grows | (modules.in_zones & never_all_up))


def _better_counts(problem: Problem, margins: Margins, places: Ints) -> tuple[Bools, Ints]:
    """Whether more replicas are better, and the first such count."""
    modules, (continuous_choice, replicas, _) = problem.modules.take(places), margins.choices
    counts = np.maximum(modules.every_count(modules.most[:, None]), replicas[places])
    features = modules.evaluate(continuous_choice[places].repeat(counts.shape[1], axis=1), counts)
    own = problem.measures.item_hazards(features)
    better = own < own[:, :1] * (1 - _ROUNDING)
    return np.asarray(better.any(axis=1)), counts[np.arange(len(counts)), better.argmax(axis=1)]


def _gains(problem: Problem, margins: Margins, stepped: Floats, exists: Bools) -> Floats:
    """`stepped` is (feature, module)."""
    system, before, cumulative_hazards = (
        margins.values[SYSTEM],
        margins.features[0, :, 0],
        stepped[0],
    )
    # The system's reliability is linear in a module's, except under `calls`.
    pull = np.exp(np.minimum(before - cumulative_hazards - system, LARGEST_EXPONENT))
    gains = (
        margins.slopes.of_system[:, 0]
        * pull
        * -np.expm1(np.minimum(cumulative_hazards - before, 0.0))
    )
    spared = (margins.features[:, :, 0] - stepped)[problem.measures.outages].T
    gains += np.exp(-system) * (margins.slopes.of_system_in_outages[..., 0] * spared).sum(axis=1)
    stepping = np.flatnonzero(exists)
    if 0 < len(stepping) * problem.size <= _MOST_WORK:
        features = np.repeat(margins.features, len(stepping), axis=2)
        features[:, stepping, np.arange(len(stepping))] = stepped[:, stepping]
        after = problem.measures.values(features)[SYSTEM]
        notable = system - after > _LEAST_SCORED_GAIN * system
        after = after[notable]
        gains[stepping[notable]] = np.exp(-after) * -np.expm1(after - system)
    return np.asarray(np.maximum(gains, 0.0))


def _better_mixes(problem: Problem, margins: Margins) -> tuple[Bools, Ints]:
    options, (continuous_choice, replicas, counts) = problem.options, margins.choices
    group, owners = options.group, options.modules
    place = np.arange(options.count) - options.starts[group]
    kinds, totals = np.bincount(group), replicas[owners]
    is_open = options.pinned[options.starts] < 0
    taken_out = np.where(options.mix[group, None], _weakest(problem, counts), counts)
    before = margins.features[:, owners]
    own, usage = problem.measures.item_hazards, problem.usage
    per_unit = 1 / (margins.values[usage] + DIVISOR_FLOOR)
    # A majority gains only by two more at a time, or by one from an even count.
    joining = np.where(options.need_grows[:, None], 1 + totals % 2, 1)
    best, best_yield = counts, np.zeros(len(owners))
    for kind in range(kinds.max()):
        one = (place == kind)[:, None]
        has_kind = is_open & (kind < kinds)
        may_join = options.mix | (options.total(1.0 * (one & (counts > 0)))[:, 0] > 0)
        swapped = counts - taken_out + one * np.where(options.mix[:, None], 1, totals)[group]
        possible = np.stack(
            [has_kind & may_join & ((totals + joining)[:, 0] <= options.most), has_kind], axis=1
        )
        mixes = np.where(
            possible[group], np.hstack([counts + one * joining[group], swapped]), counts
        )
        both = np.repeat(replicas, 2, axis=1)
        both[owners] = options.total(mixes.astype(float))
        after = problem.features(Choices(np.repeat(continuous_choice, 2, axis=1), both, mixes))[
            :, owners
        ]
        old, new = own(before), own(after)
        gain = np.exp(-new) * -np.expm1(np.minimum(new - old, 0.0)) * (new < old * (1 - _ROUNDING))
        extra = np.tensordot(per_unit, np.maximum(after[usage] - before[usage], 0.0), 1)
        for way, yields in enumerate((gain / (extra + _LEAST_EXTRA)).T):
            best = np.where((yields > best_yield)[group, None], mixes[:, [way]], best)
            best_yield = np.maximum(best_yield, yields)
    improved, best = best_yield > 0, best.copy()
    further = ~improved & is_open & _may_need_several(problem)[owners]
    for one_group in np.flatnonzero(further & (totals[:, 0] < options.most)).tolist():
        span = options.spans[one_group]
        improved[one_group], best[span] = _larger_mix(problem, one_group, counts[span])
    return improved, best


def _larger_mix(problem: Problem, group: int, counts: Ints) -> tuple[bool, Ints]:
    """The first mix that is better for having more of its commonest kind, if any is."""
    extra = np.arange(problem.options.most[group] - counts.sum() + 1)
    mixes = counts + (np.arange(len(counts)) == counts.argmax())[:, None] * extra
    own = problem.measures.item_hazards(problem.options.evaluate_mixes(ints([group]), mixes, WORST))
    better = own[0] < own[0, 0] * (1 - _ROUNDING)
    return bool(better.any()), mixes[:, [better.argmax()]]


def _weakest(problem: Problem, counts: Ints) -> Ints:
    """1 for the least reliable kind that each mix has, and 0 for the others."""
    options = problem.options
    units = (problem.rows.specs[module].unit for module in options.modules.tolist())
    fails = [
        option.unit.unreliability.high
        for unit in units
        if isinstance(unit, Options)
        for option in unit.kinds.values()
    ]
    order = np.lexsort((-np.array(fails), counts[:, 0] == 0, options.group))
    weakest = np.zeros_like(counts)
    weakest[order[options.starts]] = 1
    return weakest
