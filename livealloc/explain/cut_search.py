"""Minimal cut sets of trees of series, parallels and diagrams, in which each module stands once."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from heapq import heappop, heappush, nsmallest
from itertools import chain, count

from livealloc.problem.structure.diagram import FAILS, WORKS
from livealloc.problem.structure.trees import Diagram, Parallel, Series, Tree

# Decisions followed in all diagrams together, which is about a second's work.
_MOST_STEPS = 500_000
# Even a certain failure weighs this, so that a set comes before those that hold it.
_LEAST_WEIGHT = 1e-9

# -ln of its probability, and its modules.
_Cut = tuple[float, tuple[str, ...]]


def single_points(tree: Tree) -> Iterator[str]:
    if isinstance(tree, str):
        yield tree
    elif isinstance(tree, Series):
        for part in tree.parts:
            yield from single_points(part)
    elif isinstance(tree, Diagram):
        # Along the path on which all works, these are the parts that lead straight to failure.
        variables, ups, downs = _columns(tree)
        node = len(variables) - 1
        while node > WORKS:
            if downs[node] == FAILS:
                yield from single_points(tree.parts[variables[node]])
            node = ups[node]


def _columns(diagram: Diagram) -> list[list[int]]:
    """By node: its variable, and where it leads if that works and if it fails."""
    numbers = memoryview(diagram.decisions).cast("i")
    return [[FAILS, WORKS, *numbers[column::3]] for column in range(3)]


class CutSearch:
    def __init__(self, chances: Mapping[str, float], most: int) -> None:
        self._chances, self._most, self._steps_left = chances, most, _MOST_STEPS
        # If not, what was found is still minimal, but likelier sets may be missing.
        self.complete = True

    def likeliest(self, trees: Iterable[Tree]) -> list[tuple[str, ...]]:
        """Those of any of the trees, leaving out what has no chance."""
        cuts = chain.from_iterable(map(self._cuts, trees))
        weights = {tuple(sorted(names)): weight for weight, names in cuts}
        return nsmallest(self._most, weights, key=weights.__getitem__)

    def _cuts(self, tree: Tree) -> list[_Cut]:
        if isinstance(tree, str):
            chance = self._chances[tree]
            return [(max(-math.log(chance), _LEAST_WEIGHT), (tree,))] if chance > 0 else []
        parts = list(map(self._cuts, tree.parts))
        if isinstance(tree, Parallel):
            return self._together(parts)
        if isinstance(tree, Diagram):
            failing = self._failing(tree, [cuts[0][0] if cuts else math.inf for cuts in parts])
            parts = [self._together([parts[at] for at in failed]) for failed in failing]
        return nsmallest(self._most, chain.from_iterable(parts))

    def _together(self, parts: Sequence[list[_Cut]]) -> list[_Cut]:
        if len(parts) == 1:
            return parts[0]
        half = len(parts) // 2
        left, right = self._together(parts[:half]), self._together(parts[half:])
        return nsmallest(
            self._most, [(a + b, some + more) for a, some in left for b, more in right]
        )

    def _failing(self, diagram: Diagram, weights: list[float]) -> list[frozenset[int]]:
        """The lightest minimal sets of parts. Paths to failure are taken lightest first, so one
        that is not minimal holds a set that was found before it."""
        variables, ups, downs = _columns(diagram)
        least = [0.0, math.inf]
        for variable, up, down in zip(variables[2:], ups[2:], downs[2:], strict=True):
            least.append(min(least[up], weights[variable] + least[down]))
        found: list[frozenset[int]] = []
        # The least weight by this turning, its node, and an earlier path's first so many failures.
        turnings: list[tuple[float, int, int, list[int], int, tuple[int, ...]]]
        turnings, serial = [(least[-1], 0, len(least) - 1, [], 0, ())], count(1)
        while turnings and turnings[0][0] < math.inf and len(found) < self._most:
            if self._steps_left < 0 and found:
                self.complete = False
                break
            weight, _, node, earlier, shared, last = heappop(turnings)
            failed = [*earlier[:shared], *last]
            self._steps_left -= 1 + shared // 8
            if any(cut.issubset(failed) for cut in found):
                continue
            while node != FAILS:
                variable, up, down = variables[node], ups[node], downs[node]
                extra = weights[variable] + least[down] - least[up]
                other, also = (down, (variable,)) if extra >= 0 else (up, ())
                turning = (weight + abs(extra), -next(serial), other, failed, len(failed), also)
                heappush(turnings, turning)
                node = up if extra >= 0 else down
                failed += () if extra >= 0 else (variable,)
                self._steps_left -= 1
            if not any(cut.issubset(failed) for cut in found):
                found.append(frozenset(failed))
        return found
