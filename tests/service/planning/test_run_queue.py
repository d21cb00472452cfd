from collections import Counter
from dataclasses import dataclass

import pytest

from livealloc.service.planning.worker.run_queue import RunQueue


@dataclass(frozen=True)
class Search:
    number: int
    client: tuple
    step_seconds: float


def step(queue):
    queue.charge(search := queue.next(), search.step_seconds)
    return search


@pytest.mark.parametrize("client", [("crowd",), ("another",)])
def test_a_small_search_passes_a_thousand_long_ones(client):
    queue, small = RunQueue(), Search(0, client, 0.002)
    queue.wake(small)
    for _ in range(10):
        step(queue)
    queue.rest(small)
    for number in range(1, 1001):
        queue.wake(Search(number, ("crowd",), 0.09))
    queue.wake(small)
    taken = []
    while taken.count(small) < 10:
        taken.append(step(queue))
    assert len(taken) <= 13


def test_a_long_search_gets_a_share_beside_endless_new_ones():
    queue, long, steps = RunQueue(), Search(0, ("a",), 0.01), Counter()
    queue.wake(long)
    for _ in range(100):
        step(queue)
    for number in range(1, 1000):
        queue.wake(fresh := Search(number, ("a",), 0.01))
        while (taken := step(queue)) is not fresh:
            steps[taken] += 1
        queue.forget(fresh)
    assert steps[long] > 200
