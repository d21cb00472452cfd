"""k-out-of-n over replicas of several kinds: the tail of a sum of binomials."""

import numpy as np

from livealloc.kinds.redundancy.k_out_of_n import KOutOfN
from livealloc.problem.arrays import CERTAIN_FAILURE, XP, Floats, Ints, cumulative_hazard_of, flip

# An incomplete beta function takes about as long as this many plain operations.
_BETA_WORK = 8
# From this `need`, one convolution for each plan is quicker than a pass for each count.
_LONG_CONVOLUTION = 32


def quorum_work(kinds: int, need: int) -> int:
    return min(kinds, 2) * need * _BETA_WORK


def mixed_quorum(cumulative_hazards: Floats, counts: Ints, needs: Floats) -> Floats:
    """The cumulative hazard of having too few working, among `counts` of each kind.

    Both are (kind, plan). `needs` has one entry, or one for each plan.
    """
    result, possible = np.full(counts.shape[1], CERTAIN_FAILURE), counts.sum(axis=0) >= needs
    for need in np.unique(needs).tolist():
        if (alike := possible & (needs == need)).any():
            result[alike] = _quorum(cumulative_hazards[:, alike], counts[:, alike], int(need))
    return result


def _quorum(cumulative_hazards: Floats, counts: Ints, need: int) -> Floats:
    # Each plan's kinds in order of their counts, so that those that it lacks come last.
    order = np.argsort(-counts, axis=0, kind="stable")
    counts = np.take_along_axis(counts, order, axis=0)
    each = np.take_along_axis(cumulative_hazards, order, axis=0)
    result = KOutOfN.combine(XP, each[0], np.maximum(counts[0], need), need)
    kinds = int(counts.any(axis=1).sum())
    if kinds > 1:
        mixed = counts[1] > 0
        result[mixed] = _tail(each[:kinds, mixed], counts[:kinds, mixed], need)
    return np.asarray(result)


def _tail(cumulative_hazards: Floats, counts: Ints, need: int) -> Floats:
    steps = np.arange(need)[:, None]
    missing = need - steps
    # short[j]: exactly j work so far. enough: `need` or more do.
    short = np.zeros((need, counts.shape[1]))
    short[0], enough = 1.0, np.zeros(counts.shape[1])
    for one, count in zip(cumulative_hazards, counts, strict=True):
        failed = np.maximum(count - steps, 0)
        ways = XP.gammaln(count + 1) - XP.gammaln(steps + 1) - XP.gammaln(failed + 1)
        exactly = np.exp(np.where(steps <= count, ways - steps * one - failed * flip(one), -np.inf))
        completes = XP.betainc(missing, np.maximum(count - missing + 1, 1), np.exp(-one))
        enough += (short * completes * (count >= missing)).sum(axis=0)
        short = _convolved(short, exactly)
    return cumulative_hazard_of(enough, short.sum(axis=0))


def _convolved(first: Floats, second: Floats) -> Floats:
    """Column by column, and cut to their own length."""
    length = len(first)
    if length >= _LONG_CONVOLUTION:
        return np.array(
            [np.convolve(*pair)[:length] for pair in zip(first.T, second.T, strict=True)]
        ).T
    return np.array([(first[: j + 1] * second[j::-1]).sum(axis=0) for j in range(length)])
