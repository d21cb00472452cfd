"""Chooses how to build each diagram, within the steps allowed to one program or structure."""

from contextlib import suppress
from functools import lru_cache

from livealloc.problem.structure.circuits import Circuit, interleaved_order
from livealloc.problem.structure.diagram import Decisions, TooTangledError, build_by_node
from livealloc.problem.structure.factoring import factored
from livealloc.problem.structure.sweeps import race

# Steps in arrays, of all orders together.
MAX_STEPS = 10_000_000
_MOST_BY_NODE = 250_000
# A step node by node takes as long as so many in arrays.
_SLOWER = 8


class Builder:
    def __init__(self) -> None:
        self._in_arrays, self._by_node = MAX_STEPS, _MOST_BY_NODE

    def build(self, circuit: Circuit) -> Decisions:
        small = _worth_trying_by_node(circuit)
        if self._in_arrays > 0:
            with suppress(TooTangledError):
                return self._node_by_node(circuit, min(small, self._by_node))
            try:
                decisions, spent = _raced(circuit, self._in_arrays)
                self._in_arrays -= spent + 2 * _SLOWER * small
                return decisions
            except TooTangledError:
                if small >= self._by_node:
                    raise
                self._in_arrays = 0
        # Sweeps can lose where a diagram is long and thin.
        return self._node_by_node(circuit, self._by_node)

    def _node_by_node(self, circuit: Circuit, steps: int) -> Decisions:
        try:
            decisions, spent = build_by_node(circuit, interleaved_order(circuit), steps)
        except TooTangledError:
            decisions, spent = build_by_node(circuit, range(circuit.variables), steps)
        self._by_node -= spent
        return decisions


def _worth_trying_by_node(circuit: Circuit) -> int:
    """Steps. Sweeps have a price for each variable and each round, however small the diagram."""
    joins = sum(needed * (len(inputs) - needed + 1) for needed, inputs in circuit.votes)
    return 2_000 + 10 * circuit.variables + 4 * joins


# A change to one block, or a copy of the model, leaves most circuits as they were.
@lru_cache(maxsize=8)
def _raced(circuit: Circuit, steps: int) -> tuple[Decisions, int]:
    return race(factored(circuit), steps)
