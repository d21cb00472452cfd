"""What a decision diagram is built from, and orders in which it may test the variables.

No one order suits every circuit, and a poor one can make the diagram a thousand times as large.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple


class Vote(NamedTuple):
    """Works when `needed` of its inputs do."""

    needed: int
    inputs: tuple[int, ...]


class Circuit(NamedTuple):
    """The votes are numbered on from the variables, each after its inputs. The last is the root."""

    variables: int
    votes: tuple[Vote, ...]


def interleaved_order(circuit: Circuit) -> list[int]:
    """Each variable right after the one met just before it, which keeps related ones close."""
    following: dict[int, int | None] = {-1: None}
    last = -1
    for variable in _walk(circuit):
        if variable not in following:
            following[variable], following[last] = following[last], variable
        last = variable
    order, current = [], following[-1]
    while current is not None:
        order.append(current)
        current = following[current]
    return order


def depth_first_orders(circuit: Circuit) -> list[list[int]]:
    """With the weightiest inputs first; those with the most variables; and the smallest."""
    below = [1 << variable for variable in range(circuit.variables)]
    leaves = [1.0] * circuit.variables
    for _, inputs in circuit.votes:
        below.append(reduce(or_, map(below.__getitem__, inputs)))
        leaves.append(sum(map(leaves.__getitem__, inputs)))
    # Each vote shares its weight equally among its inputs.
    weights = [0.0] * (len(below) - 1) + [1.0]
    for at, (_, inputs) in reversed(list(enumerate(circuit.votes, circuit.variables))):
        for each in inputs:
            weights[each] += weights[at] / len(inputs)
    keys = [-weight for weight in weights], [-bits.bit_count() for bits in below], leaves
    # Any that no vote mentions come last.
    orders = (
        tuple(dict.fromkeys([*_walk(circuit, key), *range(circuit.variables)])) for key in keys
    )
    return list(map(list, dict.fromkeys(orders)))


def _walk(circuit: Circuit, keys: Sequence[float] = ()) -> Iterator[int]:
    """Each mention of a variable, depth first, with a vote's inputs sorted by their `keys`."""
    waiting, opened = [circuit.variables + len(circuit.votes) - 1], set()
    while waiting:
        if (node := waiting.pop()) < circuit.variables:
            yield node
        elif node not in opened:
            opened.add(node)
            inputs = circuit.votes[node - circuit.variables].inputs
            waiting += reversed(sorted(inputs, key=keys.__getitem__) if keys else inputs)
