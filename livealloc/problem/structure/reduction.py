"""Rewrites a block as a tree whose branches are independent.

Series and parallel parts stay as they are. Only the parts that share something, and `at_least`,
become decision diagrams; whatever is independent inside those is a single variable.
"""

from collections import deque
from typing import Any

from livealloc.kinds.blocks import gates
from livealloc.kinds.blocks.gates import AtLeast, Block, Calls, Named
from livealloc.problem.structure.building import Builder
from livealloc.problem.structure.circuits import Circuit, Vote
from livealloc.problem.structure.graph import Node, graph_of, linked_groups
from livealloc.problem.structure.trees import Diagram, Impact, Parallel, Series, Tree

_NAMES_ONLY = frozenset({str})
# Admitting, solving and explaining a model all ask for the same tree.
_RECENT: deque[tuple[Block, Tree]] = deque(maxlen=4)


def reduce_block(block: Block) -> Tree:
    """Raises TooTangledError where the diagrams would be too large."""
    names: list[str] = []
    try:
        tree = _series_parallel(block, names, set())
        if len(set(names)) == len(names):
            return tree
    except _NeedsGraphError:
        pass
    for known, tree in tuple(_RECENT):
        if known is block:
            return tree
    tree = _Reducer().reduce_block(block)
    _RECENT.append((block, tree))
    return tree


class _NeedsGraphError(Exception):
    pass


def _series_parallel(block: Block, names: list[str], named: set[str]) -> Tree:
    """The common case in one pass. It is right only if the `names` that it collects all differ."""
    if isinstance(block, str):
        names.append(block)
        return block
    if isinstance(block, AtLeast):
        if 1 < block.count < len(block.parts):
            raise _NeedsGraphError
        parts: tuple[Any, ...] = block.parts
        if _NAMES_ONLY.issuperset(map(type, parts)):
            names += parts
        else:
            parts = tuple([_series_parallel(part, names, named) for part in parts])
        if len(parts) == 1:
            return parts[0]  # type: ignore[no-any-return]
        return Series(parts) if block.count > 1 else Parallel(parts)
    if isinstance(block, Named):
        if block.name in named:
            raise _NeedsGraphError
        named.add(block.name)
    inner = _series_parallel(block.block, names, named)
    if isinstance(block, Calls):
        return Series((inner,), block.count)
    return Impact((inner,), block.share) if isinstance(block, gates.Impact) else inner


class _Reducer:
    def __init__(self) -> None:
        self._builder = Builder()

    def reduce_block(self, block: Block) -> Tree:
        return self._reduce(graph_of(block, self._called))

    def _called(self, calls: Calls) -> Tree:
        return Series((self.reduce_block(calls.block),), calls.count)

    def _reduce(self, node: Node) -> Tree:
        """Nothing below the node may be mentioned from outside it."""
        if node.leaf is not None:
            return node.leaf
        if node.impact is not None:
            return Impact((self._reduce(node.parts[0]),), node.impact)
        if not (node.in_series or node.in_parallel):
            return self._diagram(node)
        parts = tuple(
            self._reduce(group[0])
            if len(group) == 1
            else self._diagram(Node.gate(node.in_series, group))
            for group in linked_groups(node.parts)
        )
        if len(parts) == 1:
            return parts[0]
        return Series(parts) if node.in_series else Parallel(parts)

    def _diagram(self, whole: Node) -> Diagram:
        # A float stands for a private part of that unreliability.
        variables: list[Tree | float] = []
        # Until the variables are counted, vote i goes by ~i.
        votes: list[tuple[int, list[int]]] = []
        numbers: dict[Node, int] = {}

        def variable(tree: Tree | float) -> int:
            variables.append(tree)
            return len(variables) - 1

        def number(node: Node) -> int:
            if node not in numbers:
                numbers[node] = variable(self._reduce(node)) if node.independent else opened(node)
            return numbers[node]

        def opened(node: Node) -> int:
            if node.impact is not None:
                needed, inputs = 1, [number(node.parts[0]), variable(node.impact)]
            elif not (node.in_series or node.in_parallel):
                needed, inputs = node.needed, list(map(number, node.parts))
            else:
                inputs = [number(part) for part in node.parts if not part.private]
                if own := [part for part in node.parts if part.private]:
                    inputs.append(variable(self._reduce(Node.gate(node.in_series, own))))
                needed = len(inputs) if node.in_series else 1
            votes.append((needed, inputs))
            return ~(len(votes) - 1)

        opened(whole)
        count = len(variables)
        numbered = [
            Vote(needed, tuple([each if each >= 0 else count + ~each for each in inputs]))
            for needed, inputs in votes
        ]
        return Diagram(
            tuple(each for each in variables if not isinstance(each, float)),
            self._builder.build(Circuit(count, tuple(numbered))),
            tuple((at, each) for at, each in enumerate(variables) if isinstance(each, float)),
        )
