"""Who work is done for, and who must give way when there is too little of something."""

from collections import defaultdict
from collections.abc import Mapping
from typing import TypeVar

T = TypeVar("T")

# Ever finer ways to tell clients apart: the token's name, the address, and perhaps more.
Client = tuple[str, ...]
# Of a revision that was written through another node, or before a restart.
UNKNOWN_CLIENT: Client = ("", "")


def gives_way(holders: Mapping[T, Client], asking: Client) -> T | None:
    """The holder whose place should go to `asking`, by max-min fairness at each level in turn.

    That is the last in `holders` of a client with at least two places more than `asking` has. With
    only one more, the two would take the place from each other for ever.
    """
    rivals, outnumbered = list(holders), False
    for level, own in enumerate(asking):
        groups: defaultdict[tuple[str, ...], list[T]] = defaultdict(list)
        for holder in rivals:
            groups[holders[holder][level : level + 1]].append(holder)
        largest = max(groups.values(), key=len, default=[])
        outnumbered = outnumbered or len(largest) >= len(groups[own,]) + 2
        rivals = largest if outnumbered else groups[own,]
    return rivals[-1] if outnumbered else None
