"""Trees whose branches are independent, so that they can be scored exactly."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from livealloc.problem.structure.diagram import DECISION_BYTES, Decisions


class Series(NamedTuple):
    parts: tuple["Tree", ...]
    times: int = 1


class Parallel(NamedTuple):
    parts: tuple["Tree", ...]


class Impact(NamedTuple):
    """One part, only a share of whose failures matter."""

    parts: tuple["Tree", ...]
    share: float


class Diagram(NamedTuple):
    parts: tuple["Tree", ...]
    decisions: Decisions
    # The number and unreliability of each variable that is no part. The parts are the others.
    constants: tuple[tuple[int, float], ...] = ()


Gate = Series | Parallel | Impact | Diagram
Tree = str | Gate


def leaves(tree: Tree) -> Iterator[str]:
    """Each mention of an item, in order."""
    if isinstance(tree, str):
        yield tree
    else:
        for part in tree.parts:
            yield from leaves(part)


def size_of(tree: Tree) -> int:
    """Its leaves and decisions."""
    if isinstance(tree, str):
        return 1
    own = len(tree.decisions) // DECISION_BYTES if isinstance(tree, Diagram) else 0
    return own + sum(map(size_of, tree.parts))


def with_companions(tree: Tree, companions: Mapping[str, tuple[str, ...]]) -> Tree:
    """Each item in series with its companions, which stand nowhere else."""
    if isinstance(tree, str):
        return Series((tree, *companions[tree])) if tree in companions else tree
    parts: list[Tree] = []
    for part in tree.parts:
        if isinstance(tree, Series) and isinstance(part, str):
            parts += (part, *companions.get(part, ()))
        else:
            parts.append(with_companions(part, companions))
    return tree._replace(parts=tuple(parts))
