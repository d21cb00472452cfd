"""The last final plan, by name, and how a later plan differs from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from livealloc.allocation.difference import ROUNDING
from livealloc.kinds.units.testing import Testing
from livealloc.problem.arrays import Bools, Floats, Ints, places_in
from livealloc.problem.genome import Choices
from livealloc.problem.problem import Problem, overshoot
from livealloc.search.warm import renamed_keys


@dataclass(frozen=True)
class Baseline:
    revision: int
    feasible: bool
    # One entry for each module.
    names: list[str]
    kinds: Floats
    continuous_choice: Floats
    replicas: Ints
    # One entry for each option, named `module|option`.
    options: list[str]
    counts: Ints

    @classmethod
    def of(cls, problem: Problem, genes: Floats, revision: int, *, feasible: bool) -> "Baseline":
        continuous_choice, replicas, counts = problem.genome.decode(genes)
        kinds, options = problem.modules.kind.copy(), _option_keys(problem)
        return cls(
            revision,
            feasible,
            problem.names,
            kinds,
            continuous_choice[:, 0],
            replicas[:, 0],
            options,
            counts[:, 0],
        )

    def renamed(self, renames: Mapping[str, str]) -> "Baseline":
        if not renames:
            return self
        names, options = (renamed_keys(keys, renames) for keys in (self.names, self.options))
        return replace(self, names=names, options=options)

    def on(self, problem: Problem) -> "LastPlan":
        places = places_in(self.names, problem.names)
        known = (places >= 0) & (self.kinds[places] == problem.modules.kind)
        counts = np.append(self.counts, 0)[places_in(self.options, _option_keys(problem))]
        choices = Choices(
            self.continuous_choice[places, None], self.replicas[places, None], counts[:, None]
        )
        return LastPlan(problem, choices, known)


class LastPlan(NamedTuple):
    """A baseline laid out for a later revision."""

    problem: Problem
    choices: Choices
    # For each module, whether `choices` holds anything: it was there, and of the same kind.
    known: Bools

    def moved(self, genes: Floats, *, exactly: bool) -> Bools:
        """For each module, whether one plan has other choices for it."""
        options = self.problem.options
        now, then = self.problem.genome.decode(genes), self.choices
        rounding: Floats | float = 0.0
        if not exactly:
            is_hours = self.problem.modules.kind[:, None] == Testing.code
            rounding = ROUNDING * np.where(is_hours, np.maximum(then.continuous_choice, 1.0), 1.0)
        moved = (np.abs(now.continuous_choice - then.continuous_choice) > rounding) | (
            now.replicas != then.replicas
        )
        moved[options.modules[options.group[(now.counts != then.counts)[:, 0]]]] = True
        return np.asarray(moved[:, 0] | ~self.known)

    def held(self, otherwise: Floats) -> tuple[Floats, Bools]:
        """The plan's genes, and the modules that cannot stay: those are as in `otherwise`."""
        problem, (continuous_choice, replicas, counts) = self.problem, self.choices
        genome, modules, options = problem.genome, problem.modules, problem.options
        allowed = (
            self.known
            & (continuous_choice[:, 0] >= modules.lowest_choice)
            & (continuous_choice[:, 0] <= modules.highest_choice)
            & (replicas[:, 0] >= modules.fewest)
            & (replicas[:, 0] <= modules.most)
        )
        if options.count:
            # An option that has gone leaves the mix short of its total.
            whole = options.total(counts.astype(float)) == replicas[options.modules]
            kinds = options.total((counts > 0).astype(float))[:, 0]
            allowed[options.modules] &= whole[:, 0] & (options.mix | (kinds == 1))
        genes = np.where(allowed[genome.owner], genome.encode(self.choices), otherwise)
        allowed &= ~self.moved(genes, exactly=True)
        if problem.caps is not None:
            cost = problem.features(genome.decode(genes))[problem.cost_feature, :, 0]
            allowed &= overshoot(cost, problem.caps) == 0
        return np.where(allowed[genome.owner], genes, otherwise), ~allowed


def _option_keys(problem: Problem) -> list[str]:
    options = problem.options
    owners = options.modules[options.group].tolist()
    return [f"{problem.names[o]}|{name}" for o, name in zip(owners, options.names, strict=True)]
