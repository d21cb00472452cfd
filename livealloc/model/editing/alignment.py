"""Where two sequences differ, in O(n log n): much as patience diff finds it."""

from bisect import bisect_left
from collections.abc import Hashable, Iterable, Iterator
from itertools import compress, count
from operator import is_not
from typing import Any


def differences(old: list[Any], new: list[Any]) -> Iterator[tuple[range, range]]:
    """Each run of `old`, in order, and the run of `new` in its place. The rest is alike."""
    shortest = min(len(old), len(new))
    start = _first_unshared(old, new, shortest)
    tail = min(_first_unshared(reversed(old), reversed(new), shortest), shortest - start)
    before, after = old[start : len(old) - tail], new[start : len(new) - tail]
    matches = _matches(before, after) if before and after and len(before + after) > 2 else []
    left = right = start
    for at, to in (*matches, (len(before), len(after))):
        if (left, right) != (start + at, start + to):
            yield range(left, start + at), range(right, start + to)
        left, right = start + at + 1, start + to + 1


def _first_unshared(old: Iterable[Any], new: Iterable[Any], otherwise: int) -> int:
    """An edited copy shares its other items, so most of it is passed over at the speed of C."""
    return next(compress(count(), map(is_not, old, new)), otherwise)


def _token(item: object) -> Hashable:
    """Unlike `==`, this tells 1 from 1.0 and from true, and one order of keys from another."""
    return item if isinstance(item, str) else (repr(item),)


def _matches(old: list[Any], new: list[Any]) -> list[tuple[int, int]]:
    """Pairs an item's n-th occurrences, and keeps the longest increasing subsequence of pairs."""
    places: dict[Hashable, list[int]] = {}
    for at in reversed(range(len(old))):
        places.setdefault(_token(old[at]), []).append(at)
    # For each length, the lowest place in `old` at which a subsequence ends, and it as a chain.
    ends: list[int] = []
    chains: list[Any] = [None]
    for to, item in enumerate(new):
        if free := places.get(_token(item)):
            at = free.pop()
            length = bisect_left(ends, at)
            ends[length : length + 1] = [at]
            chains[length + 1 : length + 2] = [(at, to, chains[length])]
    pairs, chain = [], chains[-1]
    while chain:
        at, to, chain = chain
        pairs.append((at, to))
    return pairs[::-1]
