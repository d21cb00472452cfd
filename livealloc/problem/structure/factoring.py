"""Takes what sibling votes have in common out of them: (a and b) or (a and c) is a and (b or c).

The function stays the same, but a diagram is built from fewer and smaller pieces.
"""

from collections import defaultdict
from collections.abc import Iterable

from livealloc.problem.structure.circuits import Circuit, Vote

# Factoring what is left over recurses, and gains little further down.
_DEEPEST = 8


def factored(circuit: Circuit) -> Circuit:
    """Variables that the function does not depend on may no longer be mentioned."""
    factory = _Factory(circuit.variables)
    numbers = list(range(circuit.variables))
    for needed, inputs in circuit.votes:
        parts = tuple(map(numbers.__getitem__, inputs))
        if needed in (1, len(parts)):
            numbers.append(factory.gate(needed > 1, parts, _DEEPEST))
        else:
            numbers.append(factory.number(Vote(needed, parts)))
    return factory.circuit(numbers[-1])


class _Factory:
    """Makes each distinct vote once."""

    def __init__(self, variables: int) -> None:
        self._variables = variables
        self._votes: list[Vote] = []
        self._numbers: dict[Vote, int] = {}

    def number(self, vote: Vote) -> int:
        if vote not in self._numbers:
            self._numbers[vote] = self._variables + len(self._votes)
            self._votes.append(vote)
        return self._numbers[vote]

    def gate(self, in_series: bool, inputs: Iterable[int], depth: int) -> int:
        parts = set(inputs)
        duals = {part: self._inputs_of_dual(part, in_series) for part in sorted(parts)}
        holders = defaultdict(list)
        for part, held in duals.items() if depth else ():
            for each in held:
                holders[each].append(part)
        for holding in sorted(holders.values(), key=len, reverse=True):
            if len(group := [part for part in holding if part in duals]) > 1:
                parts.difference_update(group)
                parts.add(self._merged(in_series, list(map(duals.pop, group)), depth - 1))
        if len(parts) == 1:
            return parts.pop()
        return self.number(Vote(len(parts) if in_series else 1, tuple(sorted(parts))))

    def _inputs_of_dual(self, part: int, in_series: bool) -> set[int]:
        """Of a parallel vote inside a series, or the reverse. Any other part has none."""
        if part < self._variables:
            return set()
        needed, inputs = self._votes[part - self._variables]
        return set(inputs if needed == (1 if in_series else len(inputs)) else ())

    def _merged(self, in_series: bool, group: list[set[int]], depth: int) -> int:
        common = set.intersection(*group)
        # A vote with nothing but the common inputs absorbs the others.
        if common not in group:
            rests = [self.gate(not in_series, held - common, 0) for held in group]
            common.add(self.gate(in_series, rests, depth))
        return self.gate(not in_series, common, 0)

    def circuit(self, root: int) -> Circuit:
        """Only the votes below the root."""
        first = self._variables
        if root < first:
            return Circuit(first, (Vote(1, (root,)),))
        reached = {root}
        for at in range(root, first - 1, -1):
            if at in reached:
                reached.update(self._votes[at - first].inputs)
        kept = sorted(at for at in reached if at >= first)
        numbers = {at: new for new, at in enumerate([*range(first), *kept])}
        votes = (self._votes[at - first] for at in kept)
        return Circuit(
            first,
            tuple(
                Vote(needed, tuple(map(numbers.__getitem__, inputs))) for needed, inputs in votes
            ),
        )
