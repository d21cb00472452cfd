"""The ways in which independent parts combine, each for many gates and plans at once."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np

from livealloc.problem.arrays import (
    CERTAIN_FAILURE,
    TINY,
    Floats,
    Ints,
    Sums,
    cumulative_hazard_of,
    flip,
    floats,
    ints,
    unreliability_of,
)
from livealloc.problem.structure.diagram import DECISION_BYTES, FAILS, WORKS
from livealloc.problem.structure.trees import Diagram, Gate, Impact, Parallel, Series


class Gates(Protocol):
    # For each part, the gate that it feeds.
    owner: Ints
    size: int

    def combine(self, parts: Floats, with_slopes: bool) -> tuple[Floats, Floats | None]:
        """Each gate's cumulative hazard, and its slope in that of each of its parts."""


def _owners(gates: Sequence[Gate]) -> Ints:
    return np.repeat(np.arange(len(gates)), [len(gate.parts) for gate in gates])


class SeriesGates:
    def __init__(self, gates: Sequence[Series]) -> None:
        self.owner = _owners(gates)
        self.size = len(self.owner)
        self._sum = Sums(self.owner, len(gates))
        self._times = np.array([gate.times for gate in gates], dtype=float)[:, None]
        self.runs = self._times[self.owner]

    def combine(self, parts: Floats, with_slopes: bool) -> tuple[Floats, Floats | None]:
        return self._sum(parts) * self._times, self.runs


class ParallelGates:
    def __init__(self, gates: Sequence[Parallel]) -> None:
        self.owner = _owners(gates)
        self.size = len(self.owner)
        self._sum = Sums(self.owner, len(gates))

    def combine(self, parts: Floats, with_slopes: bool) -> tuple[Floats, Floats | None]:
        flipped = flip(parts)
        total = self._sum(flipped)
        cumulative_hazard = flip(total)
        if not with_slopes:
            return cumulative_hazard, None
        # The chance that all the others fail, times the part's reliability over the gate's.
        own = np.minimum(parts, CERTAIN_FAILURE)
        return cumulative_hazard, np.exp(
            flipped - total[self.owner] + cumulative_hazard[self.owner] - own
        )


class ImpactGates:
    def __init__(self, gates: Sequence[Impact]) -> None:
        self.owner = np.arange(len(gates))
        self.size = 2 * len(gates)
        self._shares = floats([gate.share for gate in gates])[:, None]

    def combine(self, parts: Floats, with_slopes: bool) -> tuple[Floats, Floats | None]:
        cumulative_hazard = with_impact(parts, self._shares)
        if not with_slopes:
            return cumulative_hazard, None
        own = np.minimum(parts, CERTAIN_FAILURE)
        return cumulative_hazard, self._shares * np.exp(cumulative_hazard - own)


def with_impact(cumulative_hazard: Floats, share: Floats) -> Floats:
    """`share` is below 1."""
    return floats(-np.log1p(-share * unreliability_of(cumulative_hazard)))


def _side_by_side(gates: Sequence[Diagram]) -> tuple[Ints, Ints]:
    """The two ends and all decisions, numbered as one diagram; and each gate's root."""
    rows = np.frombuffer(b"".join(gate.decisions for gate in gates), np.intc).reshape(-1, 3)
    sizes = ints([len(gate.decisions) // DECISION_BYTES for gate in gates])
    widths = ints([len(gate.parts) + len(gate.constants) for gate in gates])
    firsts = np.cumsum(widths) - widths
    constant = np.zeros(widths.sum(), dtype=bool)
    constant[[firsts[at] + own for at, gate in enumerate(gates) for own, _ in gate.constants]] = 1
    # All gates' constants come after all their parts.
    number = np.argsort(np.argsort(constant, kind="stable"))
    shifts = np.repeat(np.cumsum(sizes) - sizes, sizes)[:, None]
    children = rows[:, 1:] + shifts * (rows[:, 1:] > WORKS)
    decisions = np.column_stack([number[rows[:, 0] + np.repeat(firsts, sizes)], children])
    return np.vstack([[(0, FAILS, FAILS), (0, WORKS, WORKS)], decisions]), np.cumsum(sizes) + 1


class DiagramGates:
    """Decision diagrams side by side, with nodes of equal height evaluated together."""

    def __init__(self, gates: Sequence[Diagram]) -> None:
        self.owner = _owners(gates)
        rows, roots = _side_by_side(gates)
        constants = [share for gate in gates for _, share in gate.constants]
        heights = [0, 0]
        for up, down in zip(rows[2:, 1].tolist(), rows[2:, 2].tolist(), strict=True):
            heights.append(1 + (heights[up] if heights[up] > heights[down] else heights[down]))
        # In the narrowest type, since numpy sorts short integers by radix.
        height = np.array(heights, np.min_scalar_type(len(self.owner) + len(constants)))
        order = np.argsort(height, kind="stable")
        number = np.empty_like(order)
        number[order] = np.arange(len(order))
        variable_of, ups, downs = rows[order].T
        self._variable, self._up, self._down = variable_of, number[ups], number[downs]
        self._roots = number[roots]
        self._constants = with_impact(floats(np.inf), floats(constants))[:, None]
        edges = np.cumsum(np.bincount(height)).tolist()
        self._layers = [slice(*pair) for pair in pairwise(edges)]
        self.size = 4 * len(rows) + len(self.owner)

    @cached_property
    def _by_variable(self) -> Sums:
        return Sums(self._variable, len(self.owner) + len(self._constants))

    @cached_property
    def _flows(self) -> list[tuple[Ints, Sums]]:
        return list(map(self._flow, self._layers))

    def _flow(self, layer: slice) -> tuple[Ints, Sums]:
        children = np.concatenate([self._up[layer], self._down[layer]])
        targets, groups = np.unique(children, return_inverse=True)
        return targets, Sums(groups, len(targets))

    def combine(self, parts: Floats, with_slopes: bool) -> tuple[Floats, Floats | None]:
        parts = np.minimum(parts, CERTAIN_FAILURE)
        if len(self._constants):
            parts = np.vstack([parts, self._constants.repeat(parts.shape[1], axis=1)])
        part_works = np.exp(-parts)
        works, fails = part_works[self._variable], unreliability_of(parts)[self._variable]
        # The chances of ending in FAILS and in WORKS. Both are sums of products, so precise.
        ends = np.zeros((2, *works.shape))
        ends[FAILS, FAILS] = ends[WORKS, WORKS] = 1.0
        for layer in self._layers:
            ends[:, layer] = (
                works[layer] * ends[:, self._up[layer]] + fails[layer] * ends[:, self._down[layer]]
            )
        reliability = np.maximum(ends[WORKS, self._roots], TINY)
        cumulative_hazard = cumulative_hazard_of(reliability, ends[FAILS, self._roots])
        if not with_slopes:
            return cumulative_hazard, None
        reach = np.zeros_like(works)
        reach[self._roots] = 1.0
        for layer, (targets, gather) in zip(self._layers[::-1], self._flows[::-1], strict=True):
            here = reach[layer]
            reach[targets] += gather(np.concatenate([here * works[layer], here * fails[layer]]))
        up, down = ends[:, self._up], ends[:, self._down]
        gain = np.where(down[FAILS] < 0.5, down[FAILS] - up[FAILS], up[WORKS] - down[WORKS])
        importance = self._by_variable(reach * np.maximum(gain, 0.0))
        return cumulative_hazard, (importance * part_works)[: len(self.owner)] / reliability[
            self.owner
        ]
