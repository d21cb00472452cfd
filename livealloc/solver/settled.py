"""What a search ended on. A change that only renames modules has the same answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from livealloc.model.sameness import digest_before, digest_of
from livealloc.model.spec import Document
from livealloc.problem.arrays import Floats, places_in
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem
from livealloc.search.outcome import Outcome
from livealloc.search.warm import renamed_keys


class Claims(NamedTuple):
    """What is said of a plan that its scores do not show."""

    proven: bool
    bound: float | None
    given_up: float
    # False where the search was stopped.
    finished: bool


class Decision(NamedTuple):
    """All that an allocation takes from its search."""

    outcome: Outcome
    # What the plan is measured against: itself, but for `stability`.
    best: Population
    claims: Claims


class Scored(NamedTuple):
    genes: Floats
    values: Floats


@dataclass(frozen=True)
class Settled:
    """A decision, by name. It copies nothing, since few changes have a use for it."""

    # Or its digest, once it has been stored.
    document: Document | bytes
    keys: list[str]
    # In order: the plan, the one that it is measured against, and the front.
    plans: Sequence[Scored]
    place: int | None
    claims: Claims

    @classmethod
    def of(cls, problem: Problem, decision: Decision) -> "Settled":
        outcome, best, claims = decision
        plans = [Scored(each.genes, each.values) for each in (outcome.plan, best, outcome.front)]
        return cls(problem.model.document, problem.genome.keys, plans, outcome.place, claims)

    @property
    def digest(self) -> bytes:
        return self.document if isinstance(self.document, bytes) else digest_of(self.document)

    def joined(self) -> Scored:
        return Scored(*map(np.vstack, zip(*self.plans, strict=True)))

    def on(
        self, problem: Problem, renames: Mapping[str, str], choices: Mapping[str, float] | None
    ) -> Decision | None:
        """None where more than names has changed, or `choices` ask for another plan."""
        keys = renamed_keys(self.keys, renames)
        if digest_before(problem.model.document, renames) != self.digest:
            return None
        genes, values = self.joined()
        if choices and choices != dict(zip(keys, genes[0].tolist(), strict=True)):
            return None
        # What another release has stored may have other genes, or score otherwise.
        if sorted(keys) != sorted(problem.genome.keys):
            return None
        plans = problem.score(genes[:, places_in(keys, problem.genome.keys)])
        if plans.values.shape != values.shape or not np.allclose(plans.values, values, 1e-9, 0):
            return None
        # A score's last digit depends on which plans it was computed with.
        plans = replace(plans, values=values, loss=values[:, problem.objective_rows[0]])
        return Decision(Outcome(plans[:1], plans[2:], self.place), plans[1:2], self.claims)
