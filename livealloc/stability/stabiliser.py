"""Chooses what to publish under `stability`, while a search goes on finding better plans."""

from collections.abc import Iterator

import numpy as np

from livealloc.problem.limits import TOLERANCE
from livealloc.problem.population import Population
from livealloc.search.outcome import Outcome, choose, contenders
from livealloc.stability.allowance import (
    Allowance,
    nearest,
    nearly_picked,
    placed_on_front,
    share_given_up,
)
from livealloc.stability.baseline import LastPlan
from livealloc.stability.fewest import FewestMoves


class Stabiliser:
    """For one revision. Every `found` is the search's contenders, and must be feasible."""

    def __init__(self, last: LastPlan, preferred: Population | None = None) -> None:
        self._last, self._problem = last, last.problem
        self._has_front = len(self._problem.objective_rows) > 1
        # The plan chosen so far, and the one that it is measured against.
        self.plan = self._preferred = preferred
        self.best: Population | None = None
        self._closed_on: Population | None = None

    def kept(self, found: Population) -> Population:
        """The last plan on this revision. What cannot stay is as in the first of `found`."""
        return self._problem.score(self._last.held(found.genes[:1])[0])

    def stands(self, found: Population) -> bool:
        """Whether better plans still leave nothing new to publish."""
        if self.plan is None or self._has_front:
            return False
        return bool(Allowance.around(self._problem, found).admits(self.plan)[0])

    def steps(self, found: Population) -> Iterator[None]:
        """The thorough search, for a final allocation."""
        fewest, self._closed_on = self._start(found, final=True), found
        for _ in fewest.steps():
            self.plan = fewest.plan_or(self._preferred)
            yield
        self.plan = fewest.plan_or(self._preferred)

    def follow(self, found: Population) -> None:
        """The quick search, for an allocation that is not final."""
        if found is not self._closed_on:
            self._start(found, final=False)

    def outcome(self, found: Population) -> Outcome:
        plan = self.plan
        assert plan is not None
        if not self._has_front:
            return Outcome(plan, plan[:0])
        return placed_on_front(self._problem, found, plan)

    @property
    def given_up(self) -> float:
        assert self.plan is not None and self.best is not None
        share = share_given_up(self.plan, self.best)
        return share if share > TOLERANCE else 0.0

    def _start(self, found: Population, *, final: bool) -> FewestMoves:
        problem = self._problem
        self.best = self._anchor(found, final=final) if self._has_front else found
        allowance = Allowance.around(problem, self.best)
        fewest = FewestMoves(problem, allowance, *self._last.held(self.best.genes))
        if not (self.plan is not None and fewest.offer(self.plan)):
            fewest.quickly()
        self.plan = fewest.plan_or(self._preferred)
        return fewest

    def _anchor(self, found: Population, *, final: bool) -> Population:
        """The plan of the front to stay close to."""
        picked = choose(self._problem, found).plan
        kept, slack = self.kept(picked), self._problem.model.stability
        if self._preferred is not None and self._preferred.feasible[0]:
            kept, slack = self._preferred, np.inf
        front = contenders(found + kept)
        # The pick of an unfinished front says little, so until the end any part of it will do.
        if final:
            front = nearly_picked(self._problem, front, picked, slack)
        return nearest(front, kept)
