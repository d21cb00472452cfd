"""Rewrites a block as a tree whose branches are independent.

Series and parallel parts stay as they are. Only the parts that share something, and `at_least`,
become decision diagrams; whatever is independent inside those is a single variable.
"""

from dataclasses import dataclass
from typing import Any

from livealloc.kinds.blocks import gates
from livealloc.kinds.blocks.gates import AtLeast, Block, Calls, Named
from livealloc.problem.structure.diagram import MAX_STEPS, DiagramBuilder, TooTangledError
from livealloc.problem.structure.graph import Node, graph_of, linked_groups
from livealloc.problem.structure.trees import Diagram, Impact, Parallel, Series, Tree

_NAMES_ONLY = frozenset({str})


def reduce_block(block: Block) -> Tree:
    """Raises TooTangledError where the diagrams would be too large."""
    names: list[str] = []
    try:
        tree = _series_parallel(block, names, set())
        if len(set(names)) == len(names):
            return tree
    except _NeedsGraphError:
        pass
    return _Reducer().reduce_block(block)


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


@dataclass(eq=False, slots=True)
class _Vote:
    """A gate over a diagram's variables."""

    needed: int
    inputs: list["_Vote | int"]


class _Reducer:
    def __init__(self) -> None:
        self._steps_left = MAX_STEPS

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
        voted: dict[Node, _Vote | int] = {}

        def variable(tree: Tree | float) -> int:
            variables.append(tree)
            return len(variables) - 1

        def vote(node: Node) -> _Vote | int:
            if node not in voted:
                voted[node] = variable(self._reduce(node)) if node.independent else opened(node)
            return voted[node]

        def opened(node: Node) -> _Vote:
            if node.impact is not None:
                return _Vote(1, [vote(node.parts[0]), variable(node.impact)])
            if not (node.in_series or node.in_parallel):
                return _Vote(node.needed, list(map(vote, node.parts)))
            inputs = [vote(part) for part in node.parts if not part.private]
            if own := [part for part in node.parts if part.private]:
                inputs.append(variable(self._reduce(Node.gate(node.in_series, own))))
            return _Vote(len(inputs) if node.in_series else 1, inputs)

        root = opened(whole)
        try:
            return self._build(root, variables, _interleaved_order(root))
        except TooTangledError:
            return self._build(root, variables, list(range(len(variables))))

    def _build(self, root: _Vote, variables: list[Tree | float], order: list[int]) -> Diagram:
        builder = DiagramBuilder(self._steps_left)
        built: dict[_Vote | int, int] = {
            variable: builder.variable(rank) for rank, variable in enumerate(order)
        }

        def build(node: _Vote | int) -> int:
            if node not in built and isinstance(node, _Vote):
                built[node] = builder.at_least(node.needed, list(map(build, node.inputs)))
            return built[node]

        decisions = builder.extract(build(root))
        self._steps_left = builder.steps_left
        ranked = [variables[index] for index in order]
        constants_last = sorted(range(len(ranked)), key=lambda at: isinstance(ranked[at], float))
        number = {rank: place for place, rank in enumerate(constants_last)}
        return Diagram(
            tuple(each for each in ranked if not isinstance(each, float)),
            tuple((number[rank], up, down) for rank, up, down in decisions),
            tuple(each for each in ranked if isinstance(each, float)),
        )


def _interleaved_order(root: _Vote) -> list[int]:
    """Each variable right after the one met just before it, which keeps related ones close."""
    following: dict[int, int | None] = {-1: None}
    last, waiting, opened = -1, list["_Vote | int"]([root]), set()
    while waiting:
        node = waiting.pop()
        if isinstance(node, _Vote):
            if node not in opened:
                opened.add(node)
                waiting.extend(reversed(node.inputs))
            continue
        if node not in following:
            following[node], following[last] = following[last], node
        last = node
    order, current = [], following[-1]
    while current is not None:
        order.append(current)
        current = following[current]
    return order
