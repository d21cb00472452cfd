"""Reduced ordered binary decision diagrams (Bryant 1986) of monotone functions."""

from array import array
from collections.abc import Callable, Sequence

from livealloc.problem.structure.circuits import Circuit

FAILS, WORKS = 0, 1

# (variable, the node to go to if it works, the node to go to if it fails)
Decision = tuple[int, int, int]
# A diagram's decisions as C ints. They are its nodes from 2 on: children first, the root last.
Decisions = bytes
DECISION_BYTES = 3 * array("i").itemsize


class TooTangledError(Exception):
    """Building took more steps than were allowed."""


def build_by_node(circuit: Circuit, order: Sequence[int], steps: int) -> tuple[Decisions, int]:
    """Also gives the steps taken. Each makes one node at most."""
    builder = _NodeBuilder(steps)
    built = [FAILS] * circuit.variables
    for rank, variable in enumerate(order):
        built[variable] = builder.variable(rank)
    for needed, inputs in circuit.votes:
        built.append(builder.at_least(needed, [built[each] for each in inputs]))
    return builder.extract(built[-1], order), steps - builder.steps_left


def counted(needed: int, parts: Sequence[int], join: Callable[[int, int, int], int]) -> int:
    """At least `needed` of the parts, from joins: AND where FAILS decides, OR where WORKS does."""
    reached = [WORKS] + [FAILS] * needed
    for seen, part in enumerate(parts, 1):
        fewest_useful = max(1, needed - (len(parts) - seen))
        for working in range(min(seen, needed), fewest_useful - 1, -1):
            with_part = join(FAILS, part, reached[working - 1])
            reached[working] = join(WORKS, with_part, reached[working])
    return reached[needed]


class _NodeBuilder:
    """Nodes are numbers; FAILS and WORKS are the ends. Lower variables are nearer the root."""

    def __init__(self, steps: int) -> None:
        self.steps_left = steps
        self._nodes: list[Decision] = [(-1, FAILS, FAILS), (-1, WORKS, WORKS)]
        self._numbers: dict[Decision, int] = {}
        self._joined: tuple[dict[tuple[int, int], int], ...] = ({}, {})

    def variable(self, index: int) -> int:
        return self._node((index, WORKS, FAILS))

    def at_least(self, count: int, parts: Sequence[int]) -> int:
        # From the deepest part up, so that each join only adds nodes on top.
        ordered = sorted(parts, key=lambda part: self._nodes[part][0], reverse=True)
        return counted(count, ordered, self._join)

    def extract(self, root: int, order: Sequence[int]) -> Decisions:
        found, waiting = {FAILS, WORKS}, [root]
        while waiting:
            if (node := waiting.pop()) not in found:
                found.add(node)
                waiting.extend(self._nodes[node][1:])
        number = {node: index for index, node in enumerate(sorted(found))}
        kept = (self._nodes[node] for node in list(number)[2:])
        rows = [each for rank, up, down in kept for each in (order[rank], number[up], number[down])]
        return array("i", rows).tobytes()

    def _node(self, decision: Decision) -> int:
        if decision[1] == decision[2]:
            return decision[1]
        number = self._numbers.setdefault(decision, len(self._nodes))
        if number == len(self._nodes):
            self._nodes.append(decision)
        return number

    def _join(self, decisive: int, first: int, second: int) -> int:
        """Iterative, as diagrams run deep. A pair waits a second time, with its top variable, for
        the results of its two halves."""
        joined, nodes = self._joined[decisive], self._nodes
        waiting = [(first, second, -1)]
        results: list[int] = []
        while waiting:
            left, right, top = waiting.pop()
            if top >= 0:
                down = results.pop()
                joined[left, right] = results[-1] = self._node((top, results[-1], down))
                self.steps_left -= 1
                if self.steps_left < 0:
                    raise TooTangledError
                continue
            if left > right:
                left, right = right, left
            if left <= WORKS:
                results.append(decisive if left == decisive else right)
            elif (known := left if left == right else joined.get((left, right))) is not None:
                results.append(known)
            else:
                (top, left_up, left_down), (other, right_up, right_down) = nodes[left], nodes[right]
                if top < other:
                    right_up = right_down = right
                elif other < top:
                    top, left_up, left_down = other, left, left
                waiting += (left, right, top), (left_down, right_down, -1), (left_up, right_up, -1)
        return results[0]
