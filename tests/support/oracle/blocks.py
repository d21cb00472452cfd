"""A structure's unreliability, from those of its modules."""

import itertools
import math
from collections import Counter


def block_unreliability(block, fails, named):
    leaves = {}
    return _conditioned(_tree(block, (), fails, named, leaves), leaves)


def parts_of(block):
    """How many of which parts must work."""
    if "paths" in block:
        return 1, [{"series": path} for path in block["paths"]]
    if "series" in block:
        return len(block["series"]), block["series"]
    if "parallel" in block:
        return 1, block["parallel"]
    return (block["at_least"], block["of"]) if "at_least" in block else (1, [block["of"]])


def modules_in(block, named):
    if not isinstance(block, str):
        return [name for part in parts_of(block)[1] for name in modules_in(part, named)]
    return modules_in(named[block], named) if block in named else [block]


def _tree(block, place, fails, named, leaves):
    """As [need, parts], over independent `leaves`.

    An `impact` or `calls` is the leaf of the place where it is written, so a name shares it.
    """
    if isinstance(block, str):
        if block in named:
            return _tree(named[block], (block,), fails, named, leaves)
        leaves[block] = fails[block]
        return block
    if "calls" in block:
        runs = [block_unreliability(block["of"], fails, named)] * block["calls"]
        leaves[place] = _too_many_fail(len(runs), runs)
        return place
    need, parts = parts_of(block)
    parts = [_tree(part, (*place, i), fails, named, leaves) for i, part in enumerate(parts)]
    if "impact" in block:
        leaves[place] = block["impact"]
        parts.append(place)
    return [need, parts]


def _mentions(tree):
    return [x for part in tree[1] for x in _mentions(part)] if isinstance(tree, list) else [tree]


def _conditioned(tree, fails):
    """Conditions on each leaf that stands in two parts; what is left is independent."""
    if not isinstance(tree, list):
        return fails[tree]
    need, parts = tree
    counts = Counter(leaf for part in parts for leaf in dict.fromkeys(_mentions(part)))
    shared = [leaf for leaf, count in counts.items() if count > 1 and fails[leaf] not in (0, 1)]
    total = 0.0
    for states in itertools.product([0, 1], repeat=len(shared)):
        fixed = dict(zip(shared, states, strict=True))
        chance = math.prod(fails[leaf] if down else 1 - fails[leaf] for leaf, down in fixed.items())
        given = fails | fixed if fixed else fails
        total += chance * _too_many_fail(need, [_conditioned(part, given) for part in parts])
    return total


def _too_many_fail(need, parts):
    # down[j]: exactly j have failed; the last entry gathers "too many".
    down = [1.0] + [0.0] * (len(parts) - need + 1)
    for q in parts:
        stays = [p * (1 - q) for p in down[:-1]] + down[-1:]
        down = [s + p * q for s, p in zip(stays, [0, *down[:-1]], strict=True)]
    return down[-1]
