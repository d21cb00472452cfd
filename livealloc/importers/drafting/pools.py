"""Modules that answer the same calls, such as the versions behind one Service."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from livealloc.importers.architecture import Declaration
from livealloc.model.spec import Document

# Each pooled module, with all of its pool in order.
Pools = Mapping[str, list[str]]


def sound_pools(modules: Mapping[str, Declaration], needs: Mapping[str, list[str]]) -> Pools:
    """Where something needs only a part of a pool, its modules cannot stand in for each other."""
    members = defaultdict(list)
    for name in sorted(name for name, each in modules.items() if each.pool):
        members[modules[name].pool].append(name)
    for needed in needs.values() if members else ():
        for pool in {modules[name].pool for name in needed} & members.keys():
            if not set(members[pool]) <= set(needed):
                del members[pool]
    return {name: pool for pool in members.values() if len(pool) > 1 for name in pool}


def pooled(names: Sequence[str], pools: Pools) -> list[str | Document]:
    """`names`, with those of one pool in parallel."""
    groups = defaultdict(list)
    for name in names:
        groups[pools.get(name, [name])[0]].append(name)
    return [{"parallel": group} if len(group) > 1 else group[0] for group in groups.values()]
