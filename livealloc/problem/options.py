"""Modules that are a mix of options: their cumulative hazard and usage at given counts of each."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from livealloc.kinds.options import Options
from livealloc.problem.arrays import (
    WORST,
    Floats,
    Ints,
    Sums,
    flip,
    floats,
    ints,
)
from livealloc.problem.modules import ModuleArrays
from livealloc.problem.quorum import mixed_quorum, quorum_work
from livealloc.problem.rows import ModuleRows


class OptionArrays:
    """All options of all modules in one list. Each module's options are a *group*."""

    def __init__(self, rows: ModuleRows, modules: ModuleArrays) -> None:
        self._all_modules = modules
        self.modules = np.flatnonzero(modules.kind == Options.code)
        self.names: list[str] = []
        self.spans: list[slice] = []
        pinned: list[int] = []
        mixing, apart = [], []
        for module in (rows.specs[place] for place in self.modules.tolist()):
            assert isinstance(module.unit, Options)
            self.spans.append(slice(len(pinned), len(pinned) + len(module.unit.kinds)))
            mixing.append(module.unit.mix)
            apart.append(not module.redundancy.mixes)
            for name in module.unit.kinds:
                self.names.append(name)
                pinned.append(-1 if module.pin.options is None else module.pin.options.get(name, 0))
        self.count = len(pinned)
        self.mix = np.array(mixing, dtype=bool)
        # The groups in which each kind is scored by its own scheme, since only one is ever there.
        self._apart = np.array(apart, dtype=bool)
        self.starts = ints([span.start for span in self.spans])
        self.group = np.repeat(np.arange(len(self.spans)), [s.stop - s.start for s in self.spans])
        self.total = Sums(self.group, len(self.spans))
        # The count that a pin holds each option at, or -1.
        self.pinned = ints(pinned)
        self.fewest, self.most = modules.fewest[self.modules], modules.most[self.modules]
        self.need_grows = modules.need_grows[self.modules]
        # The most that must work in each group, as far as that many can be there.
        needs = modules.needed(modules.most[:, None])[self.modules, 0]
        self.needs = ints(np.where(self._apart, 1, np.minimum(needs, self.most + 1)))
        # By module, roughly the operations that scoring one mix takes, where several must work.
        self.quorum_work = {
            module: quorum_work(span.stop - span.start, need)
            for module, span, need in zip(
                self.modules.tolist(), self.spans, self.needs.tolist(), strict=True
            )
            if need > 1
        }
        self._kinds = ModuleArrays(rows.option_table, rows.resources, rows.scales, ints([]))
        self.has_intervals = self._kinds.has_intervals

    @cached_property
    def _owners(self) -> ModuleArrays:
        return self._all_modules.take(self.modules)

    def add_to(self, features: Floats, counts: Ints, end: int) -> None:
        """Put the options' cumulative hazard and usage into their modules' features."""
        each = self._kinds.evaluate(np.zeros(counts.shape), counts, end)
        for resource in range(1, len(each)):
            features[resource, self.modules] += self.total(each[resource])
        owners, totals = self._owners, ints(self.total(counts.astype(float)))
        needs, by_loss = owners.needed(totals), []
        # A module in zones has one kind, which bears the whole loss.
        for left in owners.survivors(totals):
            running = np.minimum(counts, np.where(self._apart[:, None], 1, left)[self.group])
            cumulative_hazards = flip(self.total(running * flip(each[0])))
            for group in np.flatnonzero(self.needs > 1).tolist():
                span = self.spans[group]
                cumulative_hazards[group] = mixed_quorum(each[0, span], running[span], needs[group])
            by_loss.append(cumulative_hazards)
        features[0, self.modules] = by_loss[0]
        features[len(each) :, self.modules] = owners.in_outages(np.stack(by_loss))

    def evaluate_mixes(self, groups: Ints, mixes: Ints, end: int) -> Floats:
        """(feature, group, mix), for groups with as many options as `mixes` has rows."""
        kinds, count = mixes.shape
        options = self._kinds.take((self.starts[groups, None] + np.arange(kinds)).ravel())
        counts = np.tile(mixes, (len(groups), 1))
        each = options.evaluate(np.zeros(counts.shape), counts, end)
        each = each.reshape(-1, len(groups), kinds, count)
        totals = np.tile(mixes.sum(axis=0), (len(groups), 1))
        owners = self._owners.take(groups)
        features = owners.evaluate(np.zeros(totals.shape), totals, end)
        features[owners.usage] += each[1:].sum(axis=2)
        needs, by_loss = owners.needed(totals), []
        for left in owners.survivors(totals):
            running = np.minimum(mixes, left[:, None])
            cumulative_hazards = flip((flip(each[0, :, None, :, 0]) @ running)[:, 0])
            for at in np.flatnonzero(self.needs[groups] > 1).tolist():
                cumulative_hazards[at] = mixed_quorum(each[0, at], running[at], needs[at])
            apart = self._apart[groups]
            cumulative_hazards[apart] = (each[0, apart] * (mixes > 0)).sum(axis=1)
            by_loss.append(cumulative_hazards)
        features[0], features[len(each) :] = by_loss[0], owners.in_outages(np.stack(by_loss))
        return features

    @cached_property
    def least_unreliable(self) -> Floats:
        """(feature, group): but for usage, figures that no mix is below."""
        owners = self._owners
        totals = owners.every_count(self.most[:, None])
        totals = totals if self.need_grows.any() else totals[:, -1:]
        counts = np.zeros((self.count, totals.shape[1]), dtype=np.intp)
        at_most = self._kinds.evaluate(np.zeros((self.count, 1)), self.most[self.group, None])[
            0, :, 0
        ]
        for span, total in zip(self.spans, totals, strict=True):
            counts[span.start + np.argmin(at_most[span])] = total
        kinds = owners.usage.stop + len(owners.outages)
        features = np.zeros((kinds, self._all_modules.count, totals.shape[1]))
        pinned = self.pinned[:, None]
        self.add_to(features, np.where(pinned < 0, counts, pinned), WORST)
        return floats(features[:, self.modules].min(axis=2))

    def thriftiest(self, weights: Floats) -> Ints:
        """The counts that use least, with the resources added up by `weights`."""
        counts = np.maximum(self.pinned, 0)
        tops = self.fewest if self._kinds.scales.rising else self.most
        steps = np.arange(tops.max(initial=0) + 1)
        grid = np.minimum(steps, tops[self.group, None])
        each = np.tensordot(weights, self._kinds.evaluate(np.zeros(grid.shape), grid)[1:], 1)
        totals = np.clip(steps, self.fewest[:, None], tops[:, None])
        uses = self._owners.evaluate(np.zeros(totals.shape), totals)[self._owners.usage]
        own = np.tensordot(weights, uses, 1)
        own[totals != steps] = np.inf
        # A single kind is cheapest wherever there is one replica, or kinds cannot be mixed.
        alone = each + own[self.group]
        least = alone.min(axis=1)
        leading = np.flatnonzero(least == np.minimum.reduceat(least, self.starts)[self.group])
        open_ = self.pinned[self.starts] < 0
        kinds = leading[np.searchsorted(leading, self.starts)][open_]
        counts[kinds] = alone[kinds].argmin(axis=1)
        for group in np.flatnonzero(open_ & self.mix & (tops > 1)).tolist():
            span, reach = self.spans[group], tops[group] + 1
            counts[span] = _cheapest_mix(each[span, :reach], own[group, :reach])
        return counts


def _cheapest_mix(each: Floats, own: Floats) -> Sequence[int]:
    """`each[kind, n]` is the cost of n of one kind, and `own[n]` the module's for n in all."""
    counts = [0] * len(each)
    steps = np.arange(len(own))
    before = steps[:, None] - steps
    least, taken = np.where(steps == 0, 0.0, np.inf), []
    for costs in each:
        ways = np.where(before >= 0, least[before] + costs, np.inf)
        least = ways.min(axis=1)
        taken.append(ways.argmin(axis=1))
    left = int(np.argmin(least + own))
    for kind in reversed(range(len(each))):
        counts[kind] = int(taken[kind][left])
        left -= counts[kind]
    return counts
