"""RePyability's allocation of redundancy, and of reliability with redundancy."""

import time
from itertools import pairwise, product

from repyability import NonRepairableRBD
from surpyval import FixedEventProbability

from benchmarks.peers.reference import usage_function
from benchmarks.peers.run import PeerRun, time_cap


def repyability(document, cap, method="exact"):
    trace, started = [], time.perf_counter()
    with time_cap(cap):
        try:
            found = _allocate(document, method)
            trace.append((time.perf_counter() - started, 1 - float(found.reliability)))
        except ValueError as error:
            if "allocations" not in str(error):
                raise
    return PeerRun(f"RePyability, {method}", trace, time.perf_counter() - started)


def _allocate(document, method):
    modules, budget = document["modules"], document["budgets"]
    first = next(iter(modules.values()))
    chosen = isinstance(first["reliability"], dict)
    nodes = {
        name: FixedEventProbability.from_params(0.5 if chosen else 1 - module["reliability"])
        for name, module in modules.items()
    }
    edges = []
    entries, exits = _wire(document.get("structure", {"series": list(modules)}), edges)
    edges += [*product(["in"], entries), *product(exits, ["out"])]
    diagram = NonRepairableRBD(edges, nodes)
    most = first["replicas"]["max"]
    if not chosen:
        costs = {name: module["uses"] for name, module in modules.items()}
        return diagram.allocate_redundancy(costs, budget=budget, max_units=most, method=method)
    uses = {name: _usage(module["uses"]) for name, module in modules.items()}
    bounds = (first["reliability"]["min"], first["reliability"]["max"])
    return diagram.allocate_reliability_redundancy(
        uses, budget=budget, bounds=bounds, max_units=most
    )


def _usage(uses):
    functions = {resource: usage_function(usage) for resource, usage in uses.items()}
    return lambda r, n: {resource: float(used(r, n)) for resource, used in functions.items()}


def _wire(block, edges):
    """Add a block's edges, and return the nodes at which it is entered and left."""
    if isinstance(block, str):
        return [block], [block]
    ((kind, blocks),) = block.items()
    if kind == "paths":
        # Right for a bridge, where joining the paths makes no new one.
        edges += sorted({edge for path in blocks for edge in pairwise(path)})
        return sorted({path[0] for path in blocks}), sorted({path[-1] for path in blocks})
    ends = [_wire(part, edges) for part in blocks]
    if kind == "parallel":
        return [name for end in ends for name in end[0]], [name for end in ends for name in end[1]]
    for (_, exits), (entries, _) in pairwise(ends):
        edges += product(exits, entries)
    return ends[0][0], ends[-1][1]
