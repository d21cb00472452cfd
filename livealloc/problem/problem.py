"""A model, compiled: scores whole populations exactly."""

from collections.abc import Collection, Mapping
from functools import cached_property
from itertools import repeat

import numpy as np

from livealloc.kinds.options import Options
from livealloc.kinds.units.testing import HOURS, Testing
from livealloc.model.spec import Model
from livealloc.problem.arrays import (
    BEST,
    TINY,
    WORST,
    Bools,
    Floats,
    Ints,
    floats,
    ints,
    unreliability_of,
)
from livealloc.problem.genome import Choices, Genome
from livealloc.problem.limits import MARGIN, TOLERANCE, JointCap, read_limits, total_cost_budget
from livealloc.problem.measures import SYSTEM, Measures
from livealloc.problem.modules import ModuleArrays
from livealloc.problem.options import OptionArrays
from livealloc.problem.parts import Parts
from livealloc.problem.population import Population
from livealloc.problem.rows import Column, ModuleRows
from livealloc.problem.structure.compiled import CompiledTrees
from livealloc.problem.zones import ZoneStates
from livealloc.weights import Weights, fuse

# Numbers held at once while scoring; a larger population is scored in parts.
_CELLS_AT_ONCE = 1_000_000
# Where nothing is feasible, the nearest miss gives up a target before it breaks a budget.
_TARGET_WEIGHT = 1e-3
# The ratio of the dearest plan to the cheapest beyond which a front is spread by factors.
_VAST = 1e6


class Problem:
    def __init__(self, model: Model, previous: "Problem | None" = None) -> None:
        """Whatever `model` has in common with `previous` is not computed again."""
        self.model = model
        self.weights: Weights = fuse(model, previous.weights if previous else None)
        if previous and previous.model.modules is model.modules:
            self.parts: Parts = previous.parts
            self.rows: ModuleRows = previous.rows
        else:
            self.parts = Parts(model.modules)
            self.rows = ModuleRows(
                self.parts.specs, list(model.zones), previous.rows if previous else None
            )
        rows = self.rows
        self.zones = ZoneStates(model.zones, ints(rows.table[Column.ZONES]))
        if previous and previous.rows is rows:
            self.modules: ModuleArrays = previous.modules
            self.options: OptionArrays = previous.options
        else:
            self.modules = ModuleArrays(rows.table, rows.resources, rows.scales, self.zones.outages)
            self.options = OptionArrays(rows, self.modules)
        # From here on, a "module" is any of the parts: a module's replicas, or one of its risks.
        self.names, self.resources, self.usage = rows.names, rows.resources, self.modules.usage
        self.has_intervals = any(
            each.has_intervals for each in (self.modules, self.options, self.zones)
        )
        self._trees: CompiledTrees = CompiledTrees(
            model, self.parts, rows, previous._trees if previous else None
        )
        # The most that each module may cost, with a `share_cap`.
        self.caps, self.joint_caps = self._share_caps()
        self.limits = read_limits(model, self.resources, self._trees.members, self.joint_caps)
        self.measures = self._compile_measures()
        self.objective_rows = [
            SYSTEM if name == "reliability" else 1 + self.resources.index(name)
            for name in model.objectives
        ]
        self.genome: Genome = Genome(self.names, self.modules, self.options, *self._open_ranges())
        if previous:
            self.genome.inherit_keys(previous.genome)
        states = 1 + self.measures.outage_count
        cells = (
            states * self.measures.structure.size + len(self.measures.entry_rows) + self.genome.size
        )
        # Roughly the work of scoring one plan; searches size their batches by it.
        self.size = cells + self.options.count * len(self.resources)
        self.size += states * sum(self.options.quorum_work.values())
        self._limited = np.flatnonzero(np.isfinite(self.limits.allowed))
        # How much overshooting each row counts towards a plan's violation.
        self.row_weights = np.where(self.measures.feature_of_row == 0, _TARGET_WEIGHT, 1.0)

    def features(self, choices: Choices, end: int = WORST) -> Floats:
        """(feature, module, plan): the cumulative hazard, each resource's usage, then outages."""
        features = self.modules.evaluate(choices.continuous_choice, choices.replicas, end)
        if self.options.count:
            self.options.add_to(features, choices.counts, end)
        return features

    def score(self, genes: Floats) -> Population:
        """Score repaired genes: within their bounds, whole where they count, and valid mixes."""
        batch = max(1, _CELLS_AT_ONCE // self.size)
        if len(genes) > batch:
            starts = range(0, len(genes), batch)
            return Population.join([self.score(genes[start : start + batch]) for start in starts])
        choices = self.genome.decode(genes)
        features = self.features(choices)
        values = self.measures.values(features).T
        objectives = best_case = self._objectives(values)
        if self.has_intervals and len(self.objective_rows) > 1:
            best_case = self._objectives(self.measures.values(self.features(choices, BEST), BEST).T)
        violation = self.excess(values) @ self.row_weights[self._limited]
        violation += len(self.modules.overloaded)
        if self.caps is not None:
            violation += overshoot(features[self.cost_feature], self.caps[:, None]).sum(axis=0)
        loss = values[:, self.objective_rows[0]]
        return Population(genes, values, objectives, best_case, loss, violation)

    def excess(self, values: Floats) -> Floats:
        """(plan, limit): how far each budget and target is overshot."""
        return overshoot(values[:, self._limited], self.limits.allowed[self._limited])

    def fits_budgets(self, values: Floats, allowed: Floats) -> Bools:
        """For each plan; `allowed` is (row,), or (plan, row)."""
        budgets = slice(1, self.measures.first_target)
        return np.asarray(~overshoot(values[:, budgets], allowed[..., budgets]).any(axis=1))

    @property
    def cost_feature(self) -> int:
        return 1 + self.resources.index("cost")

    def choice_ceiling(self, replicas: Ints) -> Floats:
        """(module, plan): the highest choice that the share caps leave with these replicas."""
        if self.caps is None:
            return np.broadcast_to(self.modules.highest_choice[:, None], replicas.shape)
        allowance = self.caps[:, None] * (1 - MARGIN)
        return self.modules.affordable_choice(self.cost_feature - 1, allowance, replicas)

    def thriftiest(self, weights: Floats) -> Choices:
        """The choices that use least, with the resources added up by `weights`."""
        modules = self.modules
        continuous_choice, replicas = modules.lowest_choice[:, None], modules.fewest[:, None]
        if modules.falls.any():
            ends = np.stack([modules.lowest_choice, modules.highest_choice], axis=1)
            at_ends = modules.evaluate(ends, replicas.repeat(2, axis=1))
            uses = np.tensordot(weights, at_ends[self.usage], 1)
            continuous_choice = np.take_along_axis(ends, uses.argmin(axis=1)[:, None], axis=1)
        if not modules.scales.rising:
            counts, uses = self._uses_by_replicas()
            cheapest = np.tensordot(weights, uses, 1).argmin(axis=1)
            replicas = np.take_along_axis(counts, cheapest[:, None], axis=1)
        if not self.options.count:
            return Choices(continuous_choice, replicas, np.empty((0, 1), dtype=np.intp))
        mixes = self.options.thriftiest(weights)[:, None]
        replicas = replicas.copy()
        replicas[self.options.modules] = self.options.total(mixes.astype(float))
        return Choices(continuous_choice, replicas, mixes)

    @cached_property
    def cheapest(self) -> Choices:
        return self.thriftiest(np.eye(len(self.resources))[self.cost_feature - 1])

    @cached_property
    def caps_vary(self) -> bool:
        """Whether share caps need checking plan by plan; otherwise the genes' bounds hold them."""
        counts_matter = bool(self.genome.is_whole.any()) or not self.modules.scales.rising
        return self.caps is not None and (counts_matter or bool(self.modules.falls.any()))

    @cached_property
    def continuous_modules(self) -> ModuleArrays:
        """The modules that have a continuous gene, in the genes' order."""
        everyone = len(self.genome.continuous_owners) == len(self.names)
        return self.modules if everyone else self.modules.take(self.genome.continuous_owners)

    @cached_property
    def movable_rows(self) -> Bools:
        """Marks the measures that some continuous gene has an effect on."""
        return np.append(True, self.continuous_modules.varies)[self.measures.feature_of_row]

    @cached_property
    def furthest_choices(self) -> Floats:
        """For each module, a continuous choice that no feasible plan is above."""
        modules, genome = self.modules, self.genome
        top = genome.decode(genome.upper[None]).continuous_choice[:, 0]
        return np.where(top < modules.highest_choice, top, modules.limit_choice)

    @cached_property
    def least_features(self) -> Floats:
        """(feature, module): no plan has less of any of these, though none may have them all."""
        modules, genome = self.modules, self.genome
        most = np.minimum(genome.decode(genome.upper[None]).replicas, modules.most[:, None])
        low, high = modules.lowest_choice[:, None], self.furthest_choices[:, None]
        least = modules.least_unreliable(high, most)
        if self.options.count:
            least[:, self.options.modules] = self.options.least_unreliable
        for feature, weights in enumerate(np.eye(len(self.resources)), 1):
            choices = self.thriftiest(weights)
            least[feature] = self.features(choices)[feature, :, 0]
            if (falls := modules.falls[feature - 1]).any():
                between = modules.least_between(low, high, choices.replicas)
                least[feature, falls] = between[feature, falls, 0]
        return least

    @cached_property
    def floor(self) -> Floats:
        """For each measure, a value that no plan is below."""
        return self.measures.values(self.least_features[:, :, None])[:, 0]

    @cached_property
    def vast_objectives(self) -> Bools:
        """Marks the resources of a front that are weighed by their logarithm.

        A cost with a pole and no budget can span twenty orders of magnitude. On an even scale, the
        whole front and its knee would then lie where nobody would spend.
        """
        rows = self.objective_rows
        if len(rows) == 1 or not len(self.genome.continuous_owners):
            return np.zeros(len(rows), dtype=bool)
        highest = self.genome.decode(self.genome.upper[None]).continuous_choice
        top = self.modules.evaluate(highest, self.modules.fewest[:, None])
        most = np.minimum(top.sum(axis=1)[rows, 0], self.limits.allowed[rows])
        least = self.floor[rows]
        return np.asarray((np.array(rows) != SYSTEM) & (least > 0) & (most > _VAST * least))

    def _objectives(self, values: Floats) -> Floats:
        objectives = values[:, self.objective_rows]
        if SYSTEM in self.objective_rows:
            objectives[:, self.objective_rows.index(SYSTEM)] = unreliability_of(values[:, SYSTEM])
        if (vast := self.vast_objectives).any():
            objectives[:, vast] = np.log(objectives[:, vast])
        return objectives

    def _compile_measures(self) -> Measures:
        programs, limits = self.model.programs, self.limits
        weights = _weights_of(programs, self.weights.programs) if programs else np.ones(1)
        shape = (1 + len(self.resources), len(self.names))
        return Measures(
            self._trees.structure,
            weights,
            shape,
            limits.scopes,
            limits.targeted_programs,
            self.zones.chances,
        )

    def _share_caps(self) -> tuple[Floats | None, list[JointCap]]:
        """A part may have what its module's cap leaves once the other parts have their least."""
        model, parts, modules = self.model, self.parts, self.modules
        if model.share_cap is None or "cost" not in self.resources:
            return None, []
        weights = _weights_of(model.modules, self.weights.modules)
        shares = model.share_cap * weights * total_cost_budget(model)
        least = self.features(self.cheapest)[self.cost_feature, :, 0]
        together = parts.by_module(least)
        whole = floats(np.maximum(shares, together))
        if not parts.risks:
            return whole, []
        is_open = (modules.highest_choice > modules.lowest_choice) | (modules.most > modules.fewest)
        is_open[self.options.modules] = self.options.pinned[self.options.starts] < 0
        competing = parts.by_module(is_open & modules.declares[self.cost_feature - 1]) > 1
        names, ends = list(model.modules), np.append(parts.first, len(least))
        joint = [
            JointCap(names[at], np.arange(ends[at], ends[at + 1]), float(whole[at]))
            for at in np.flatnonzero(competing).tolist()
        ]
        return least + (whole - together)[parts.module], joint

    def _uses_by_replicas(self) -> tuple[Ints, Floats]:
        """Each number of replicas that each module can have, and its usage at the lowest choice."""
        modules = self.modules
        counts = modules.every_count(modules.most[:, None])
        low, high = (
            np.repeat(end[:, None], counts.shape[1], axis=1)
            for end in (modules.lowest_choice, modules.highest_choice)
        )
        if modules.falls.any():
            return counts, modules.least_between(low, high, counts)[self.usage]
        return counts, modules.evaluate(low, counts)[self.usage]

    def _open_ranges(self) -> tuple[Floats, Ints, Ints]:
        """The highest choice and the range of replicas worth searching, for each module."""
        modules = self.modules
        high, fewest, most = modules.highest_choice.copy(), modules.fewest, modules.most
        idle = np.ones(len(self.names), dtype=bool)
        idle[self.measures.structure.leaf_items] = False
        high = np.where(idle & ~modules.falls.any(axis=0), modules.lowest_choice, high)
        if modules.scales.rising:
            most = np.where(idle, fewest, most)
            high = np.minimum(high, self.choice_ceiling(fewest[:, None])[:, 0])
        if self.caps is not None and (most > fewest).any():
            counts, uses = self._uses_by_replicas()
            fits = overshoot(uses[self.cost_feature - 1], self.caps[:, None]) == 0
            fits |= modules.kind[:, None] == Options.code
            fewest = np.where(fits, counts, most[:, None]).min(axis=1)
            most = np.minimum(most, np.where(fits, counts, fewest[:, None]).max(axis=1))
        if (testing := modules.kind == Testing.code).any():
            hours = 1 + self.resources.index(HOURS)
            ceiling = np.full(len(high), self.limits.allowed[hours])
            for row, (feature, members) in enumerate(self.limits.scopes, self.measures.shape[0]):
                if feature == hours:
                    ceiling[members] = np.minimum(ceiling[members], self.limits.allowed[row])
            high[testing] = np.minimum(high, ceiling)[testing]
            high = modules.worth_choosing(high)
        return high, fewest, most


def _weights_of(names: Collection[str], weights: Mapping[str, float]) -> Floats:
    return np.fromiter(map(weights.get, names, repeat(0.0)), float, len(names))


def overshoot(used: Floats, allowed: Floats) -> Floats:
    """ln(used / allowed) where a limit is broken, and 0 where it holds."""
    broken = used > allowed * (1 + TOLERANCE)
    if not broken.any():
        return np.zeros(broken.shape)
    return np.where(broken, np.log(used + TINY) - np.log(allowed + TINY) + TOLERANCE, 0.0)
