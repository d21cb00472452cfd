"""A block as a graph in which whatever is the same part is one node, however often it is named."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from livealloc.kinds.blocks.gates import AtLeast, Block, Calls, Impact, Named
from livealloc.problem.structure.trees import Tree


@dataclass(eq=False, slots=True)
class Node:
    """A leaf; one part with an `impact`; or else a gate that works when `needed` parts do."""

    parts: list["Node"] = field(default_factory=list)
    needed: int = 0
    impact: float | None = None
    leaf: Tree | None = None
    mentions: int = 0
    # Whether nothing below it is mentioned from anywhere else. Fault trees call that a module.
    independent: bool = False

    @property
    def private(self) -> bool:
        return self.independent and self.mentions == 1

    @property
    def in_series(self) -> bool:
        return self.needed > 1 and self.needed == len(self.parts)

    @property
    def in_parallel(self) -> bool:
        return self.needed == 1

    @classmethod
    def gate(cls, in_series: bool, parts: Iterable["Node"]) -> "Node":
        distinct = list(dict.fromkeys(parts))
        return (
            distinct[0] if len(distinct) == 1 else cls(distinct, len(distinct) if in_series else 1)
        )


def graph_of(block: Block, called: Callable[[Calls], Tree]) -> Node:
    """What is under `calls` shares nothing with the rest, so `called` makes a leaf of it."""
    by_name: dict[str, Node] = {}

    def node_of(block: Block) -> Node:
        match block:
            case str():
                return by_name.get(block) or by_name.setdefault(block, Node(leaf=block))
            case Named(name, inner):
                if name not in by_name:
                    by_name[name] = node_of(inner)
                return by_name[name]
            case Calls():
                return Node(leaf=called(block))
            case Impact(share, inner):
                return Node([node_of(inner)], impact=share)
            case AtLeast(count, parts):
                nodes = list(map(node_of, parts))
                return Node(nodes, count) if 1 < count < len(nodes) else Node.gate(count > 1, nodes)

    root = node_of(block)
    _count_mentions(root)
    _flatten(root, set())
    _mark_independent(root)
    return root


def _count_mentions(node: Node) -> None:
    node.mentions += 1
    if node.mentions == 1:
        for part in node.parts:
            _count_mentions(part)


def _flatten(gate: Node, done: set[Node]) -> None:
    """Merge a series into the series around it, likewise parallels, and drop what repeats."""
    done.add(gate)
    if (in_series := gate.in_series) or gate.in_parallel:
        met: Counter[Node] = Counter()
        merged: dict[Node, None] = {}

        def take(parts: list[Node]) -> None:
            for part in parts:
                met[part] += 1
                merged[part] = None
                alike = part.in_series if in_series else part.in_parallel
                if alike and met[part] == part.mentions:
                    del merged[part]
                    take(part.parts)

        take(gate.parts)
        gate.parts, gate.needed = list(merged), len(merged) if in_series else 1
        for part in merged:
            part.mentions -= met[part] - 1
    for part in gate.parts:
        if part.parts and part not in done:
            _flatten(part, done)


def _mark_independent(root: Node) -> None:
    """Dutuit and Rauzy 1996: a walk meets all that is below such a node only while inside it."""
    first: dict[Node, int] = {}
    last: dict[Node, int] = {}
    left: dict[Node, int] = {}
    clock = 0

    def walk(node: Node) -> None:
        nonlocal clock
        clock += 1
        if first.setdefault(node, clock) == clock:
            for part in node.parts:
                walk(part)
            clock += 1
            left[node] = clock
        last[node] = clock

    walk(root)
    for node, leaving in left.items():
        entering = first[node]
        below_first = min(map(first.__getitem__, node.parts), default=leaving)
        below_last = max(map(last.__getitem__, node.parts), default=entering)
        node.independent = entering < below_first and below_last < leaving
        # From here on, its times cover all that is below it.
        first[node], last[node] = min(entering, below_first), max(last[node], below_last)


def linked_groups(parts: list[Node]) -> list[list[Node]]:
    """The parts, grouped so that no two groups have anything in common."""
    leader = list(range(len(parts)))

    def find(index: int) -> int:
        while leader[index] != index:
            leader[index] = leader[leader[index]]
            index = leader[index]
        return index

    reached_from: dict[Node, int] = {}
    for index, part in enumerate(parts):
        waiting = [part]
        while waiting:
            node = waiting.pop()
            if node in reached_from:
                leader[find(index)] = find(reached_from[node])
            else:
                reached_from[node] = index
                waiting += () if node.independent else node.parts
    groups: dict[int, list[Node]] = {}
    for index, part in enumerate(parts):
        groups.setdefault(find(index), []).append(part)
    return list(groups.values())
