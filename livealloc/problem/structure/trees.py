"""Rewrites a block as a tree whose branches are independent, so that it can be scored exactly.

Series and parallel parts stay as they are. Only the parts that share a module, and `at_least`,
become decision diagrams; whatever is private to one place inside those is a single variable.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from livealloc.kinds.blocks.gates import AtLeast, Block, Calls
from livealloc.problem.structure.diagram import MAX_STEPS, Decision, DiagramBuilder, TooTangledError


class Series(NamedTuple):
    parts: tuple["Tree", ...]
    times: int = 1


class Parallel(NamedTuple):
    parts: tuple["Tree", ...]


class Diagram(NamedTuple):
    parts: tuple["Tree", ...]
    decisions: tuple[Decision, ...]


Tree = str | Series | Parallel | Diagram

_NAMES_ONLY = frozenset({str})


def leaves(tree: Tree) -> Iterator[str]:
    """Each mention of an item, in order."""
    if isinstance(tree, str):
        yield tree
    else:
        for part in tree.parts:
            yield from leaves(part)


def reduce_block(block: Block) -> Tree:
    """Raises TooTangledError where the diagrams would be too large."""
    names: list[str] = []
    try:
        tree = _series_parallel(block, names)
        if len(set(names)) == len(names):
            return tree
    except _NeedsDiagramError:
        pass
    return _Reducer().reduce(_flatten(block))


class _NeedsDiagramError(Exception):
    pass


def _series_parallel(block: Block, names: list[str]) -> Tree:
    """The common case in one pass. It is right only if the `names` that it collects all differ."""
    if isinstance(block, str):
        names.append(block)
        return block
    if isinstance(block, Calls):
        return Series((_series_parallel(block.block, names),), block.count)
    if 1 < block.count < len(block.parts):
        raise _NeedsDiagramError
    parts: tuple[Any, ...] = block.parts
    if _NAMES_ONLY.issuperset(map(type, parts)):
        names += parts
    else:
        parts = tuple([_series_parallel(part, names) for part in parts])
    if len(parts) == 1:
        return parts[0]  # type: ignore[no-any-return]
    return Series(parts) if block.count > 1 else Parallel(parts)


def _flatten(block: Block) -> Block:
    """Merge a series into a series around it, likewise parallels, and drop repeated names."""
    if isinstance(block, str):
        return block
    if isinstance(block, Calls):
        return Calls(block.count, _flatten(block.block))
    parts = [part if isinstance(part, str) else _flatten(part) for part in block.parts]
    if 1 < block.count < len(parts):
        return AtLeast(block.count, tuple(parts))
    in_series = block.count > 1
    merged: dict[str | int, Block] = {}
    for part in parts:
        alike = isinstance(part, AtLeast) and part.count == (len(part.parts) if in_series else 1)
        for piece in part.parts if alike and isinstance(part, AtLeast) else (part,):
            merged[piece if isinstance(piece, str) else len(merged)] = piece
    return _gate(in_series, list(merged.values()))


def _gate(in_series: bool, parts: Sequence[Block]) -> Block:
    return parts[0] if len(parts) == 1 else AtLeast(len(parts) if in_series else 1, tuple(parts))


def _names(block: Block) -> list[str]:
    """Each mention of a module, but for those under `calls`, which share nothing with the rest."""
    if isinstance(block, str):
        return [block]
    if isinstance(block, Calls):
        return []
    return [name for part in block.parts for name in _names(part)]


def _linked_groups(parts: Sequence[Block]) -> list[list[Block]]:
    """The parts, grouped so that no two groups have a module in common."""
    leader = list(range(len(parts)))

    def find(index: int) -> int:
        while leader[index] != index:
            leader[index] = leader[leader[index]]
            index = leader[index]
        return index

    first_seen: dict[str, int] = {}
    for index, part in enumerate(parts):
        for name in _names(part):
            if (other := first_seen.setdefault(name, index)) != index:
                leader[find(index)] = find(other)
    groups: dict[int, list[Block]] = {}
    for index, part in enumerate(parts):
        groups.setdefault(find(index), []).append(part)
    return list(groups.values())


class _Vote(NamedTuple):
    """A gate over a diagram's variables."""

    needed: int
    inputs: list["_Vote | int"]


class _Reducer:
    def __init__(self) -> None:
        self._steps_left = MAX_STEPS

    def reduce(self, block: Block) -> Tree:
        """`block` must share no module with anything outside it."""
        if isinstance(block, str):
            return block
        if isinstance(block, Calls):
            return Series((self.reduce(block.block),), block.count)
        if 1 < block.count < len(block.parts):
            return self._diagram(block)
        in_series = block.count > 1
        if all(isinstance(part, str) for part in block.parts):
            parts = tuple(map(self.reduce, block.parts))
        else:
            parts = tuple(
                self.reduce(group[0]) if len(group) == 1 else self._diagram(_gate(in_series, group))
                for group in _linked_groups(block.parts)
            )
        if len(parts) == 1:
            return parts[0]
        return Series(parts) if in_series else Parallel(parts)

    def _diagram(self, whole: Block) -> Diagram:
        mentions = Counter(_names(whole))
        variables: list[Tree] = []
        by_name: dict[str, int] = {}

        def private(block: Block) -> bool:
            return all(mentions[name] == count for name, count in Counter(_names(block)).items())

        def variable(block: Block) -> int:
            index = len(variables)
            if not isinstance(block, str) or by_name.setdefault(block, index) == index:
                variables.append(self.reduce(block))
                return index
            return by_name[block]

        def vote(block: Block) -> _Vote | int:
            if not isinstance(block, AtLeast):
                return variable(block)
            own = [private(part) for part in block.parts]
            marked = list(zip(block.parts, own, strict=True))
            if 1 < block.count < len(marked):
                return _Vote(block.count, [variable(p) if mine else vote(p) for p, mine in marked])
            inputs = [vote(part) for part, mine in marked if not mine]
            if any(own):
                inputs.append(variable(_gate(block.count > 1, [p for p, mine in marked if mine])))
            return _Vote(len(inputs) if block.count > 1 else 1, inputs)

        root = vote(whole)
        try:
            return self._build(root, variables, _interleaved_order(root))
        except TooTangledError:
            return self._build(root, variables, list(range(len(variables))))

    def _build(self, root: _Vote | int, variables: list[Tree], order: list[int]) -> Diagram:
        builder = DiagramBuilder(self._steps_left)
        rank = {variable: place for place, variable in enumerate(order)}

        def build(node: _Vote | int) -> int:
            if isinstance(node, int):
                return builder.variable(rank[node])
            return builder.at_least(node.needed, [build(part) for part in node.inputs])

        decisions = builder.extract(build(root))
        self._steps_left = builder.steps_left
        return Diagram(tuple(variables[index] for index in order), decisions)


def _interleaved_order(root: _Vote | int) -> list[int]:
    """Each variable right after the one met just before it, which keeps related ones close."""
    following: dict[int, int | None] = {-1: None}
    last, waiting = -1, [root]
    while waiting:
        node = waiting.pop()
        if isinstance(node, _Vote):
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
