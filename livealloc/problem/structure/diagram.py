"""Reduced ordered binary decision diagrams (Bryant 1986) of monotone functions."""

from collections.abc import Sequence

FAILS, WORKS = 0, 1

# Steps of building allowed for one program or structure. Each makes one node at most. The limit
# keeps a refusal under a second or so, and the scoring of what passes within memory.
MAX_STEPS = 250_000

# (variable, the node to go to if it works, the node to go to if it fails)
Decision = tuple[int, int, int]


class TooTangledError(Exception):
    """Building took more steps than were allowed."""


class DiagramBuilder:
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
        reached = [WORKS] + [FAILS] * count
        for seen, part in enumerate(ordered, 1):
            fewest_useful = max(1, count - (len(parts) - seen))
            for working in range(min(seen, count), fewest_useful - 1, -1):
                with_part = self._join(FAILS, part, reached[working - 1])
                reached[working] = self._join(WORKS, with_part, reached[working])
        return reached[count]

    def extract(self, root: int) -> tuple[Decision, ...]:
        """The nodes under `root`, numbered from 2 with children first, so the root is last."""
        found, waiting = {FAILS, WORKS}, [root]
        while waiting:
            if (node := waiting.pop()) not in found:
                found.add(node)
                waiting.extend(self._nodes[node][1:])
        number = {node: index for index, node in enumerate(sorted(found))}
        kept = (self._nodes[node] for node in list(number)[2:])
        return tuple((variable, number[up], number[down]) for variable, up, down in kept)

    def _node(self, decision: Decision) -> int:
        if decision[1] == decision[2]:
            return decision[1]
        number = self._numbers.setdefault(decision, len(self._nodes))
        if number == len(self._nodes):
            self._nodes.append(decision)
        return number

    def _join(self, decisive: int, first: int, second: int) -> int:
        """AND where FAILS is `decisive`, OR where WORKS is. Iterative, as diagrams run deep."""
        joined, nodes = self._joined[decisive], self._nodes

        def known(left: int, right: int) -> int | None:
            if left <= WORKS:
                return decisive if left == decisive else right
            if right <= WORKS:
                return decisive if right == decisive else left
            return left if left == right else joined.get((left, right))

        waiting = [(first, second)]
        while (result := known(first, second)) is None:
            left, right = waiting[-1]
            top = min(nodes[left][0], nodes[right][0])
            left_up, left_down = nodes[left][1:] if nodes[left][0] == top else (left, left)
            right_up, right_down = nodes[right][1:] if nodes[right][0] == top else (right, right)
            if (up := known(left_up, right_up)) is None:
                waiting.append((left_up, right_up))
            elif (down := known(left_down, right_down)) is None:
                waiting.append((left_down, right_down))
            else:
                joined[waiting.pop()] = self._node((top, up, down))
                self.steps_left -= 1
                if self.steps_left < 0:
                    raise TooTangledError
        return result
