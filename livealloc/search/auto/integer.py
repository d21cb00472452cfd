"""Finishes a whole-number search with HiGHS, which can prove as well as find.

The linear relaxation gives prices, reduced costs and a bound. Plans come from the *core*, the few
columns whose reduced costs are lowest. With many local limits, a decomposition gives a tighter
bound and better cores; in zones, which it cannot hold, neighbourhoods are searched instead. Where
the core holds no feasible plan, the scarce budgets take the objective's place until there is one.
Last, HiGHS gets every column that the gap leaves open, on the underestimate, so that its own bound
holds for the model.
"""

import math
from collections.abc import Iterator
from contextlib import closing
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from livealloc.optimize.decomposition.cores import Cores
from livealloc.optimize.decomposition.dual import Decomposition
from livealloc.optimize.linear import highs
from livealloc.optimize.linear.linearisation import Linearisation
from livealloc.optimize.linear.programme import Programme
from livealloc.optimize.linear.series_form import SeriesForm
from livealloc.optimize.stepping import PAUSE, Steps
from livealloc.problem.arrays import Bools, Floats, Ints
from livealloc.problem.guards import DIVISOR_FLOOR
from livealloc.search.auto.neighbourhoods import Neighbourhoods
from livealloc.search.auto.standing import PROOF_TOLERANCE, Standing

# Every size here was chosen by trial.
# A core has this many columns beside the best of each unit: a share of the units, and the fewest.
_CORE_SHARE, _SMALLEST_CORE = 0.15, 60
# The units in a neighbourhood at first, and the columns that it may draw on, for each unit.
_NEIGHBOURHOOD, _NEIGHBOURHOOD_SHARE = 80, 1.5
# With fewer local limits than this, or a gap below this share, parts have little to win.
_FEWEST_LOCAL_LIMITS, _NARROW_GAP = 8, 1e-3
# A wider gap shows that reduced costs mislead. Up to this many columns, HiGHS's cuts then come
# first.
_WIDE_GAP, _CUT_COLUMNS = 0.03, 6000
# Branch-and-bound nodes for a core or a neighbourhood, and at first for the whole; and for a
# core that only has to mend a poor plan.
_NODES, _BRIEF_NODES = 200, 1
# Up to this many open columns, a proof takes no longer than closing the gap would.
_FEW_COLUMNS = 400
# A cover with more open columns than this is left at the bound of its prices.
_MOST_COVER_COLUMNS = 3000
# The most times that a tangent is taken again at its own answer.
_MOST_TANGENTS = 4
# On a small part, these of HiGHS's features cost more than they find.
_LEAN: dict[str, Any] = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}
_LOCAL: dict[str, Any] = _LEAN | {"mip_max_nodes": _NODES // 2, "mip_rel_gap": 0.0}
# The rows from elsewhere that a neighbourhood gets, where a budget binds.
_MARKET = 25
# The cores of a decomposition: how many in a row may bring nothing, and how each is solved. Far
# from the bound, HiGHS's heuristics find more than its branching does.
_PATIENCE = 6
_NEAR_CORE: dict[str, Any] = _LEAN | {"mip_max_nodes": _NODES // 4}
_FAR_CORE: dict[str, Any] = {"mip_max_nodes": _BRIEF_NODES}


class IntegerSearch:
    def __init__(self, standing: Standing, form: SeriesForm) -> None:
        self._standing, self._form, self._table = standing, form, form.table
        self._linear = Linearisation(form, standing.goal)
        self._placed: tuple[tuple[float, float], Ints] | None = None
        self._multipliers: Floats | None = None
        self._reduced_costs = np.zeros(len(form.group))
        self._cores: Cores | None = None

    def bound_by_prices(self) -> Steps[None]:
        """From the standing's prices alone, without HiGHS."""
        standing, columns = self._standing, self._columns()
        self._multipliers = self._linear.multipliers(standing.prices, standing.elite.values[0])
        tangent = self._tangent(columns)
        self._reduced_costs = tangent.dual(
            self._multipliers, tangent.possible(math.inf)
        ).reduced_costs
        yield PAUSE
        self._bounding(columns)
        yield PAUSE

    def bound_by_highs(self) -> Steps[None]:
        """For a cover, whose rows are no plans: one brief run, after `bound_by_prices`."""
        under, usable = self._bounding(self._columns())
        if self._form.exact and usable.sum() <= _MOST_COVER_COLUMNS and not self._standing.closed:
            yield from self._solve(
                under,
                usable,
                None,
                bounds=True,
                mip_max_nodes=_NODES,
                **_LEAN,
            )

    def improve(self, columns: Ints | None = None) -> Steps[None]:
        """The relaxation and then the core, at these columns or else at the best plan."""
        standing, form = self._standing, self._form
        columns = self._columns() if columns is None else columns
        for _ in range(_MOST_TANGENTS):
            before = standing.rank
            relaxed = yield from self._relax(columns)
            if standing.closed:
                return
            if form.exact and relaxed is not None:
                columns = relaxed
            tangent = self._tangent(columns)
            core = self._lowest(
                max(_SMALLEST_CORE, _CORE_SHARE * self._table.count), self._reduced_costs
            )
            # A plan that is far from the core would only double its size.
            near = (~core[self._columns()[: self._table.count]]).sum() <= _SMALLEST_CORE
            yield from self._solve_part(
                tangent, core, from_best=near and not standing.violation, mip_max_nodes=_NODES
            )
            if form.exact or standing.closed or standing.rank == before:
                return
            columns = self._columns()

    def tighten(self) -> Steps[None]:
        """For an exact form, after `improve`: one core of the decomposition, where that applies."""
        if self._decomposes and not self._standing.closed:
            yield from self._decompose(0)

    def finish(self) -> Steps[None]:
        """For an exact form, after `improve`. It ends only when the gap is closed, or cannot be."""
        standing = self._standing
        local = self._nearby.count >= _FEWEST_LOCAL_LIMITS
        # Switches widen the gap by themselves, without making reduced costs mislead.
        small = len(self._form.group) <= _CUT_COLUMNS and not self._form.outages
        for turn in count():
            if sought := local and standing.violation:
                yield from self._seek_feasible(_NEIGHBOURHOOD << turn)
            if self._decomposes:
                yield from self._decompose(_PATIENCE << turn)
            elif turn or not small or standing.within(_WIDE_GAP):
                if sought:
                    # That plan took no heed of the objective.
                    yield from self._solve_core(turn, _BRIEF_NODES)
                if local and not standing.violation and not standing.within(_NARROW_GAP):
                    yield from self._search_neighbourhoods(_NEIGHBOURHOOD << turn)
                yield from self._solve_core(turn)
            if standing.closed:
                return
            before = standing.rank, standing.bound
            ended = yield from self._solve_whole(_NODES << 3 * turn)
            if standing.closed or (ended and before == (standing.rank, standing.bound)):
                return

    @property
    def _decomposes(self) -> bool:
        is_plain = self._table.covers and not self._form.outages
        return is_plain and self._nearby.count >= _FEWEST_LOCAL_LIMITS

    def _decompose(self, patience: int) -> Steps[None]:
        """Solves the cores of a decomposition, until so many in a row have brought nothing."""
        standing, idle = self._standing, 0
        under, usable = self._bounding(self._columns())
        if self._cores is None and not standing.closed:
            assert self._multipliers is not None
            decomposition = Decomposition(under, usable, self._nearby.budgets, self._multipliers)
            self._cores = Cores(decomposition, standing.auto.rng)
        yield PAUSE

        def is_enough(bound: float) -> bool:
            self._raise_bound(bound)
            return standing.closed

        while (cores := self._cores) and not standing.closed:
            before = standing.rank
            cores.decomposition.aim_at(under)
            core = yield from cores.draw(is_enough, thrifty=bool(standing.violation))
            if core is None:
                return
            yield from self._solve_part(
                self._tangent(),
                core[: len(self._table.unit_of_row)],
                # An earlier plan is far from the first core, and would only double its size.
                from_best=cores.drawn > 1 and not standing.violation,
                **(_NEAR_CORE if standing.within(_WIDE_GAP) else _FAR_CORE),
            )
            idle = idle + 1 if standing.rank == before else 0
            if idle >= patience:
                return
            if not idle:
                under = self._linear.underestimate(self._columns(), self._reduced_costs)

    def _solve_core(self, turn: int, nodes: int = _NODES) -> Steps[None]:
        if not self._standing.violation and not self._standing.closed:
            core = self._lowest(_CORE_SHARE * self._table.count * (2 << turn), self._reduced_costs)
            yield from self._solve_part(self._tangent(), core, mip_max_nodes=nodes)

    @cached_property
    def _nearby(self) -> Neighbourhoods:
        return Neighbourhoods(self._tangent(), self._form.units, self._standing.auto.rng)

    def _columns(self) -> Ints:
        """The best plan's."""
        if self._placed is None or self._placed[0] != self._standing.rank:
            picks = self._table.picks_near(self._standing.elite.genes[:1])
            self._placed = self._standing.rank, self._form.columns_of(picks)
        return self._placed[1]

    def _tangent(self, columns: Ints | None = None) -> Programme:
        """At these columns, or else at the best plan."""
        return self._linear.tangent(self._columns() if columns is None else columns)

    def _stated(self, measure: float) -> float:
        """In the programmes' terms, with room for rounding."""
        objective = self._standing.goal.objective
        stated = self._linear.as_stated(objective, measure) if measure < math.inf else measure
        return stated * (1 + PROOF_TOLERANCE)

    def _raise_bound(self, stated: float) -> None:
        if self._table.covers:
            standing, bound = self._standing, self._linear.as_measure(stated)
            standing.raise_bound(self._table.rounded_up(standing.goal.objective, bound))

    def _bounding(self, columns: Ints) -> tuple[Programme, Bools]:
        """Raise the bound. Returns the underestimate, and its columns that could beat the plan."""
        assert self._multipliers is not None
        under = self._linear.underestimate(columns, self._reduced_costs)
        cutoff = self._stated(self._standing.to_beat)
        usable = under.possible(cutoff)
        dual = under.dual(self._multipliers, usable)
        self._raise_bound(dual.bound)
        if math.isfinite(dual.bound):
            usable &= (dual.bound + dual.reduced_costs <= cutoff) | under.fractional
        return under, usable

    def _relax(self, columns: Ints) -> Steps[Ints | None]:
        """Returns the columns that the relaxation favours, unless it has no solution."""
        standing, form = self._standing, self._form
        tangent = self._tangent(columns)
        yield PAUSE
        usable = tangent.possible(self._stated(standing.to_beat) if form.exact else math.inf)
        relaxed = None
        report = yield from highs.relax(tangent, usable)
        if report.solution is not None and report.multipliers is not None:
            relaxed = form.columns_of(form.picks_of(report.solution))
            self._multipliers = report.multipliers
            standing.prices = self._linear.prices(report.multipliers, standing.elite.values[0])
        if self._multipliers is None:
            self._multipliers = np.zeros(len(tangent.limits))
        self._reduced_costs = tangent.dual(self._multipliers, usable).reduced_costs
        self._bounding(columns if relaxed is None else relaxed)
        yield PAUSE
        return relaxed

    def _lowest(self, extra: float, reduced_costs: Floats) -> Bools:
        """The best row of each unit, the `extra` next best of all, and any that tie."""
        costs = self._form.cost_of_rows(reduced_costs)
        place = min(self._table.count + int(extra), len(costs) - 1)
        noise = PROOF_TOLERANCE * costs[np.isfinite(costs)].max(initial=0.0)
        return np.asarray((costs <= np.partition(costs, place)[place] + noise) & np.isfinite(costs))

    def _parts(self, size: int, reduced_costs: Floats) -> Iterator[Bools]:
        """The rows of the table that each neighbourhood of one sweep may use."""
        table = self._table
        drawn_on = self._lowest(_NEIGHBOURHOOD_SHARE * table.count, reduced_costs)
        costs = np.nan_to_num(self._form.cost_of_rows(reduced_costs), posinf=0.0)
        for free in self._nearby.sweep(size, costs[self._columns()[: table.count]]):
            yield drawn_on & free[table.unit_of_row]

    def _search_neighbourhoods(self, size: int) -> Steps[None]:
        standing, budgets = self._standing, self._nearby.budgets
        traded = standing.prices[standing.goal.limited][budgets].any()
        while True:
            before, tangent = standing.loss, self._tangent()
            for part in self._parts(size, self._reduced_costs):
                market = (yield from self._market(tangent)) if traded else False
                yield from self._solve_part(tangent, part | market, from_best=True, **_LOCAL)
                if standing.closed:
                    return
            if standing.loss > before * (1 - standing.gap):
                return

    def _market(self, tangent: Programme) -> Steps[Bools]:
        """The rows, anywhere, with which a neighbourhood could best trade its budgets."""
        columns, local = self._columns(), ~self._nearby.budgets
        usable = tangent.swaps(columns, local)
        usable[columns] = True
        costs = yield from _relaxed_costs(tangent.without(local), usable)
        costs[columns] = np.inf
        costs = costs[: len(self._table.unit_of_row)]
        return np.asarray(costs < np.sort(costs)[: _MARKET + 1][-1])

    def _seek_feasible(self, size: int) -> Steps[None]:
        """Lowers the use of the limits that are passed: over a core, and then part by part."""
        standing, tangent = self._standing, self._tangent()
        limited, limits = standing.goal.limited, tangent.limits[: tangent.inequalities]
        shares = 1 / np.maximum(standing.goal.allowed[limited, 0], DIVISOR_FLOOR)
        scarce = (standing.prices[limited] > 0) | (tangent.use(self._columns()) > limits)
        scarce &= self._nearby.budgets
        if not scarce.any():
            return
        lean = tangent.lean(shares * scarce)
        costs = yield from _relaxed_costs(lean, tangent.possible(math.inf))
        core = self._lowest(_CORE_SHARE * self._table.count, costs)
        yield from self._solve_part(
            lean, core, from_best=False, until_feasible=True, mip_max_nodes=1
        )
        while standing.violation:
            before = standing.violation
            for part in self._parts(size, costs):
                passed = tangent.use(self._columns()) > limits
                yield from self._solve_part(
                    tangent.lean(shares * passed), part, from_best=True, **_LOCAL
                )
                if not standing.violation:
                    return
            if standing.violation > before / 2:
                return

    def _solve_whole(self, nodes: int) -> Steps[bool]:
        """Returns whether HiGHS ended before its limit."""
        under, usable = self._bounding(self._columns())
        yield PAUSE
        if self._standing.closed:
            return True
        few = usable.sum() - len(self._form.sizes) <= _FEW_COLUMNS
        options: dict[str, Any] = {
            "mip_max_nodes": min(nodes, 2**30),
            **({"mip_rel_gap": 0.0} if few else {}),
        }
        start = None if self._standing.violation else self._columns()
        if start is not None:
            usable[start] = True
        return (yield from self._solve(under, usable, start, bounds=True, **options))

    def _solve_part(
        self, programme: Programme, rows: Bools, *, from_best: bool = True, **options: Any
    ) -> Steps[bool]:
        """Over these rows of the table, and the best plan's if it is to start from there."""
        start = self._columns() if from_best else None
        if start is not None:
            rows = rows.copy()
            rows[start[: self._table.count]] = True
        return (yield from self._solve(programme, self._form.following(rows), start, **options))

    def _solve(
        self,
        programme: Programme,
        usable: Bools,
        start: Ints | None,
        *,
        bounds: bool = False,
        until_feasible: bool = False,
        **options: Any,
    ) -> Steps[bool]:
        """`bounds` says that `usable` holds every plan that beats the best."""
        standing = self._standing
        # Inside the tolerance, so that a solved programme closes the gap.
        options = {"mip_rel_gap": standing.gap / 4} | options
        ended = False
        with closing(highs.solve(programme, usable, whole=True, start=start, **options)) as reports:
            for report in reports:
                if report is None:
                    yield PAUSE
                    continue
                before, ended = standing.rank, report.ended
                if report.solution is not None and not self._table.merger.covering:
                    standing.offer(
                        self._table.genes_of(self._form.picks_of(report.solution)[:, None])
                    )
                if bounds:
                    self._raise_bound(report.bound)
                if standing.closed or (until_feasible and not standing.violation):
                    break
                yield PAUSE if report.solution is not None and standing.rank == before else None
        yield None
        return ended


def _relaxed_costs(programme: Programme, usable: Bools) -> Steps[Floats]:
    """Reduced costs, at the linear relaxation's multipliers."""
    multipliers = (yield from highs.relax(programme, usable)).multipliers
    if multipliers is None:
        multipliers = np.zeros(len(programme.limits))
    return programme.dual(multipliers, usable).reduced_costs
