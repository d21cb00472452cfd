"""Each module's cumulative hazard and usage, at a continuous choice and a number of replicas.

The continuous choice is the log-odds of a chosen reliability, or the hours of testing.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from livealloc.kinds.options import Options
from livealloc.kinds.redundancy.common_cause import common_part, common_share
from livealloc.kinds.units.known import Known
from livealloc.kinds.units.testing import HOURS, Testing
from livealloc.kinds.usage.base import UsageCurve
from livealloc.kinds.zones import survivors
from livealloc.problem.arrays import (
    BEST,
    CERTAIN_FAILURE,
    WORST,
    XP,
    Bools,
    Floats,
    Ints,
    floats,
    ints,
    unreliability_of,
)
from livealloc.problem.rows import (
    CURVES,
    FIRST_USAGE,
    RESPONSE_ROWS,
    RESPONSES,
    SCHEME_ROWS,
    SCHEMES,
    USAGE_WIDTH,
    Column,
)
from livealloc.problem.scales import Scales

Selection = Ints | slice


class _Replicas(NamedTuple):
    """One replica of each of some modules, in each plan, as a usage curve sees them."""

    cumulative_hazard: Floats
    hours: Floats

    @property
    def reliability(self) -> Floats:
        return np.exp(-self.cumulative_hazard)

    @property
    def unreliability(self) -> Floats:
        return unreliability_of(self.cumulative_hazard)


def _select(mask: Bools) -> Selection | None:
    """An index for the marked rows: None for none, and a slice, which copies nothing, for all."""
    found = np.flatnonzero(mask)
    if not len(found):
        return None
    return slice(None) if len(found) == len(mask) else found


class ModuleArrays:
    def __init__(
        self, table: Floats, resources: Sequence[str], scales: Scales, outages: Ints
    ) -> None:
        """`outages` are sets of zones, as in `ZoneStates`."""
        self._table, self.resources, self.scales, self.outages = table, resources, scales, outages
        # Where the features of usage are. Those of outages follow them.
        self.usage = slice(1, 1 + len(resources))
        self.count = table.shape[1]
        self.kind = table[Column.KIND]
        self.lowest_choice, self.highest_choice = (
            table[Column.LOWEST_CHOICE],
            table[Column.HIGHEST_CHOICE],
        )
        self.limit_choice = table[Column.LIMIT_CHOICE]
        self.fewest = table[Column.FEWEST].astype(np.intp)
        self.most = table[Column.MOST].astype(np.intp)
        # (parameter, module, 1) of each module's response; for a known one, H at each end.
        self.figures = table[RESPONSE_ROWS][1:, :, None]
        self._responses = [
            (response, rows, parameters[:, rows])
            for response, members, parameters in RESPONSES.read(table[RESPONSE_ROWS])
            if response is not None and (rows := _select(members)) is not None
        ]
        self.stretches = any(response.stretches for response, *_ in self._responses)
        self._schemes = [
            (scheme, rows, parameters[:, rows])
            for scheme, members, parameters in SCHEMES.read(table[SCHEME_ROWS])
            if (rows := _select(members & (self.most > 1))) is not None
        ]
        self._least_need = table[Column.NEED, :, None]
        # Marks the modules whose need grows with their replicas; and those that report it.
        self.need_grows, self.need_is_derived = np.zeros((2, self.count), dtype=bool)
        self._growing = []
        for scheme, members, _ in SCHEMES.read(table[SCHEME_ROWS]):
            self.need_is_derived[members] = scheme.need_is_derived
            if scheme.need_grows:
                self.need_grows[members] = True
                self._growing.append((scheme, np.flatnonzero(members)))
        # The modules that cannot have as many replicas as they need.
        self.overloaded = np.flatnonzero(table[Column.NEED] > table[Column.MOST])
        self._common_cause = table[Column.COMMON_CAUSE, :, None]
        self._failover = table[Column.FAILOVER, :, None]
        self._fails_over = bool(self._failover.any())
        self._correlated = self._fails_over or bool(self._common_cause.any())
        spread = table[Column.ZONES].astype(np.intp)
        self.in_zones = spread > 0
        self._zone_counts = np.bitwise_count(spread).astype(np.intp)[:, None]
        # (outage, module): how many of its zones are down.
        self.zones_down = np.bitwise_count(outages[:, None] & spread).astype(np.intp)
        self._testing = _select(self.kind == Testing.code)
        usage = table[FIRST_USAGE:].reshape(len(resources), USAGE_WIDTH, self.count)
        # (resource, module): whether the model says that it uses that resource.
        self.declares = usage[:, 0] > 0
        self._scale_start = usage[:, 1, :, None].astype(np.intp)
        # (resource, end, module, 1): the amounts that no plan changes.
        self._flat = np.zeros((len(resources), 2, self.count, 1))
        self._varying: list[tuple[int, type[UsageCurve], Selection, Floats]] = []
        for resource, curves in enumerate(usage[:, 2:]):
            for curve, members, parameters in CURVES.read(curves):
                self._add_curve(resource, curve, members, parameters)
        known = self.figures[:, self.kind == Known.code]
        self.has_intervals = bool(
            (known[WORST] != known[BEST]).any() or (self._flat[:, 0] != self._flat[:, 1]).any()
        )

    def _add_curve(
        self, resource: int, curve: type[UsageCurve], members: Bools, parameters: Floats
    ) -> None:
        if not curve.depends_on:
            np.copyto(self._flat[resource], parameters, where=members[:, None])
            return
        known = self.kind == Known.code
        if (rows := _select(members & known)) is not None:
            ends = _Replicas(self.figures[:2, rows], self.lowest_choice[rows, None])
            amounts = np.broadcast_to(
                curve.amount_at(XP, ends, *parameters[:, rows]), ends[0].shape
            )
            self._flat[resource, WORST, rows] = amounts.max(axis=0)
            self._flat[resource, BEST, rows] = amounts.min(axis=0)
        if (rows := _select(members & ~known)) is not None:
            self._varying.append((resource, curve, rows, parameters[:, rows]))

    def take(self, rows: Ints) -> "ModuleArrays":
        return ModuleArrays(
            self._table.take(rows, axis=1), self.resources, self.scales, self.outages
        )

    @property
    def choice_scale(self) -> Floats:
        """The step in continuous choice that divides a replica's cumulative hazard by about e."""
        steps = np.ones((self.count, 1))
        for response, rows, parameters in self._responses:
            steps[rows] = response.choice_scale(XP, *parameters)
        return steps[:, 0]

    def scale_at(self, continuous_choice: Floats) -> Floats:
        """`choice_scale` near these choices: along a slow tail, steps must lengthen."""
        steps = np.repeat(self.choice_scale[:, None], continuous_choice.shape[1], axis=1)
        for response, rows, parameters in self._responses:
            if response.stretches:
                steps[rows] = response.scale_at(XP, continuous_choice[rows], *parameters)
        return steps

    def worth_choosing(self, continuous_choice: Floats) -> Floats:
        """One choice for each module, but none for testing that ends before its curve's peak."""
        ends = np.stack([self.lowest_choice, continuous_choice], axis=1)
        untested, tested = self.unit_cumulative_hazard(ends).T
        wasted = (self.kind == Testing.code) & (tested == untested)
        return np.where(wasted, self.lowest_choice, continuous_choice)

    @property
    def varies(self) -> Bools:
        """For each resource, whether some module's continuous choice changes its usage."""
        varies = np.zeros(len(self.resources), dtype=bool)
        varies[[resource for resource, *_ in self._varying]] = True
        if self._testing is not None:
            varies[self.resources.index(HOURS)] = True
        return varies

    @cached_property
    def falls(self) -> Bools:
        """(resource, module): where a better replica uses less. Curves are monotonic."""
        falls = np.zeros(self.declares.shape, dtype=bool)
        ends = np.stack([self.lowest_choice, self.highest_choice], axis=1)
        unit = self.unit_cumulative_hazard(ends)
        for resource, curve, rows, parameters in self._varying:
            amounts = curve.amount_at(XP, _Replicas(unit[rows], ends[rows]), *parameters)
            falls[resource, rows] = amounts[:, 1] < amounts[:, 0]
        return falls

    @property
    def convex(self) -> bool:
        """Whether each module is one replica, all of whose usage is convex in ln H."""
        kinds = [response.convex for response, *_ in self._responses]
        kinds += [curve.convex for _, curve, *_ in self._varying]
        return all(kinds) and not self._schemes and not self.falls.any()

    def least_between(self, low: Floats, high: Floats, replicas: Ints) -> Floats:
        """The least of each feature for any continuous choice between these."""
        least, at_high = self.evaluate(low, replicas), self.evaluate(high, replicas)
        if self._testing is not None:
            at_high[1 + self.resources.index(HOURS), self._testing] -= (high - low)[self._testing]
        np.copyto(at_high[self.usage], least[self.usage], where=~self.falls[:, :, None])
        return at_high

    def unit_cumulative_hazard(self, continuous_choice: Floats, end: int = WORST) -> Floats:
        cumulative_hazard = np.empty_like(continuous_choice)
        cumulative_hazard[:] = self.figures[end]
        for response, rows, parameters in self._responses:
            cumulative_hazard[rows] = response.cumulative_hazard(
                XP, continuous_choice[rows], *parameters
            )
        return cumulative_hazard

    def evaluate(self, continuous_choice: Floats, replicas: Ints, end: int = WORST) -> Floats:
        """The modules' *features*: the cumulative hazard, each resource's usage, then outages."""
        unit = self.unit_cumulative_hazard(continuous_choice, end)
        features = np.empty((self.usage.stop + len(self.outages), *continuous_choice.shape))
        uses = features[self.usage]
        uses[:] = self._flat[:, end]
        for resource, curve, rows, parameters in self._varying:
            each = _Replicas(unit[rows], continuous_choice[rows])
            uses[resource, rows] = curve.amount_at(XP, each, *parameters)
        uses *= self.scale_factors(replicas)
        if self._testing is not None:
            uses[self.resources.index(HOURS), self._testing] += continuous_choice[self._testing]
        need = self.needed(replicas)
        if len(self.outages):
            by_loss = self._replicated(unit, self.survivors(replicas), need)
            features[0], features[self.usage.stop :] = by_loss[0], self.in_outages(by_loss)
        else:
            plain = not self._schemes and not len(self.overloaded)
            features[0] = unit if plain else self._replicated(unit, replicas, need)
        return features

    def needed(self, replicas: Ints) -> Floats:
        """How many must work. It has one column where it is the same in every plan."""
        need = self._least_need
        if self._growing:
            need = need.repeat(replicas.shape[1], axis=1)
            for scheme, rows in self._growing:
                need[rows] = scheme.needed(XP, replicas[rows], need[rows])
        return need

    def survivors(self, replicas: Ints) -> Ints:
        """(zones down, module, plan): the replicas that are left, from none down to the most."""
        losses = np.arange(self.zones_down.max(initial=0) + 1)[:, None, None]
        down, zones = np.minimum(losses, self._zone_counts), np.maximum(self._zone_counts, 1)
        return np.asarray(survivors(XP, replicas, zones, down))

    def in_outages(self, by_loss: Floats) -> Floats:
        """The features of outages, from cumulative hazards that are laid out like `survivors`."""
        return floats(unreliability_of(by_loss)[self.zones_down, np.arange(self.count)])

    def scale_factors(self, replicas: Ints) -> Floats:
        return self.scales.factors.take(self._scale_start + replicas)

    def _replicated(self, unit: Floats, running: Ints, need: Floats) -> Floats:
        """The modules' cumulative hazard from one replica's. `running` may have a leading axis."""
        cumulative_hazard = np.empty(running.shape)
        cumulative_hazard[:] = unit
        may_be_short = len(self.outages) or len(self.overloaded)
        enough = np.maximum(running, need) if may_be_short else running
        if self._correlated:
            beta = self._common_cause
            if self._fails_over:
                beta = common_share(XP, beta, self._failover, running - need)
            common = common_part(XP, unit, beta)
            cumulative_hazard -= common
        for scheme, rows, parameters in self._schemes:
            one, count = cumulative_hazard[..., rows, :], enough[..., rows, :]
            cumulative_hazard[..., rows, :] = scheme.combine(
                XP, one, count, need[rows], *parameters
            )
        if self._correlated:
            cumulative_hazard += common
        if may_be_short:
            cumulative_hazard[running < need] = CERTAIN_FAILURE
        return cumulative_hazard

    def least_unreliable(self, continuous_choice: Floats, most: Ints) -> Floats:
        """(feature, module): as with the most replicas, but for usage the best of any count."""
        least = self.evaluate(continuous_choice, most)[:, :, 0]
        if len(rows := np.flatnonzero(self.need_grows & (self.kind != Options.code))):
            counts = self.take(rows).every_count(most[rows])
            choice = continuous_choice[rows].repeat(counts.shape[1], axis=1)
            least[:, rows] = self.take(rows).evaluate(choice, counts).min(axis=2)
        return least

    def every_count(self, most: Ints) -> Ints:
        """(module, count): from the fewest replicas to `most`, which repeats to fill the row."""
        fewest = self.fewest[:, None]
        return ints(np.minimum(fewest + np.arange((most - fewest).max(initial=0) + 1), most))

    def affordable_choice(self, resource: int, allowance: Floats, replicas: Ints) -> Floats:
        """The highest choice within the module's range that uses no more than `allowance`.

        Where even the lowest choice uses more, that is returned.
        """
        factor = self.scales.factors.take(self._scale_start[resource] + replicas)
        continuous_choice = np.full(factor.shape, np.inf)
        # A curve that does not rise divides by zero, and comes out as no limit or as the lowest.
        with np.errstate(all="ignore"):
            amount = allowance / factor
            for used, curve, rows, parameters in self._varying:
                if used == resource:
                    bought = curve.affordable(XP, amount[rows], *parameters)
                    in_hours = curve.depends_on == "hours"
                    continuous_choice[rows] = bought if in_hours else self.choice_at(bought, rows)
        continuous_choice[self.falls[resource]] = np.inf
        return floats(
            np.maximum(
                np.fmin(continuous_choice, self.highest_choice[:, None]),
                self.lowest_choice[:, None],
            )
        )

    def choice_at(self, unreliability: Floats, modules: Selection) -> Floats:
        """The continuous choices at which these modules' replicas have these unreliabilities."""
        continuous_choice = np.zeros((self.count, unreliability.shape[1]))
        continuous_choice[modules] = np.clip(unreliability, 0.0, 1.0)
        for response, rows, parameters in self._responses:
            continuous_choice[rows] = response.choice_at(XP, continuous_choice[rows], *parameters)
        return continuous_choice[modules]
