"""Factored circuits, and their diagrams, against truth tables."""

import itertools
import random

import numpy as np

from livealloc.problem.structure.circuits import Circuit, Vote
from livealloc.problem.structure.diagram import WORKS
from livealloc.problem.structure.factoring import factored
from livealloc.problem.structure.sweeps import race


def random_circuit(rng):
    variables, votes = rng.randint(2, 6), []
    for _ in range(rng.randint(2, 14)):
        known = variables + len(votes)
        inputs = rng.sample(range(known), min(known, rng.randint(2, 4)))
        needed = rng.choice([1, 1, len(inputs), len(inputs), 2])
        votes.append(Vote(needed, tuple(inputs)))
    return Circuit(variables, tuple(votes))


def works(circuit, state):
    values = list(state)
    for needed, inputs in circuit.votes:
        values.append(sum(values[each] for each in inputs) >= needed)
    return values[-1]


def decides(decisions, state):
    rows = np.frombuffer(decisions, np.intc).reshape(-1, 3).tolist()
    node = len(rows) + 1
    while node > WORKS:
        variable, up, down = rows[node - 2]
        node = up if state[variable] else down
    return node == WORKS


def test_factoring_keeps_the_function():
    for seed in range(300):
        circuit = random_circuit(random.Random(seed))
        smaller = factored(circuit)
        decisions, _ = race(smaller, 10**6)
        for state in itertools.product([False, True], repeat=circuit.variables):
            assert works(circuit, state) == works(smaller, state) == decides(decisions, state), seed


def test_a_common_input_is_mentioned_once():
    pairs = tuple(Vote(2, (0, other)) for other in (1, 2, 3))
    circuit = Circuit(4, (*pairs, Vote(1, (4, 5, 6))))
    assert factored(circuit).votes == (Vote(1, (1, 2, 3)), Vote(2, (0, 4)))
