"""Chooses how to build each diagram, within the steps allowed to one program or structure."""

from contextlib import suppress
from functools import lru_cache

from livealloc.problem.structure.circuits import Circuit, interleaved_order
from livealloc.problem.structure.diagram import Decisions, TooTangledError, build_by_node
from livealloc.problem.structure.sweeps import race

# Steps in arrays, of all orders together.
MAX_STEPS = 16_000_000
# Steps node by node, which take about ten times as long.
_MOST_BY_NODE = 250_000
# Up to about here, with more for each input, node by node is the quicker way.
_SMALL, _SMALL_PER_INPUT = 4_000, 8


class Builder:
    def __init__(self) -> None:
        self._in_arrays, self._by_node = MAX_STEPS, _MOST_BY_NODE

    def build(self, circuit: Circuit) -> Decisions:
        small = _SMALL + _SMALL_PER_INPUT * sum(len(vote.inputs) for vote in circuit.votes)
        if self._in_arrays > 0:
            with suppress(TooTangledError):
                return self._node_by_node(circuit, min(small, self._by_node))
            try:
                decisions, spent = _raced(circuit, self._in_arrays)
                self._in_arrays -= spent + 20 * small
                return decisions
            except TooTangledError:
                self._in_arrays = 0
        # Sweeps lose where a diagram is long and thin, as that of a large `at_least` is.
        return self._node_by_node(circuit, self._by_node)

    def _node_by_node(self, circuit: Circuit, steps: int) -> Decisions:
        try:
            decisions, spent = build_by_node(circuit, interleaved_order(circuit), steps)
        except TooTangledError:
            decisions, spent = build_by_node(circuit, range(circuit.variables), steps)
        self._by_node -= spent
        return decisions


# Admitting, solving and explaining a model all ask for the same diagrams.
@lru_cache(maxsize=8)
def _raced(circuit: Circuit, steps: int) -> tuple[Decisions, int]:
    return race(circuit, steps)
