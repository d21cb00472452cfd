"""A tree of calls with every callee named, and its retries told from its first attempts."""

from collections import defaultdict, deque
from dataclasses import dataclass, field

from livealloc.importers.formats.traces.callees import Callees
from livealloc.importers.formats.traces.calls import Tree


@dataclass(slots=True)
class Attempt:
    module: str
    operation: str
    failed: bool
    waited_for: bool
    # 1 for the first.
    number: int = 1
    is_last: bool = True
    # The callee writes spans, and wrote none for this failure.
    is_lost: bool = False
    calls: list["Attempt"] = field(default_factory=list)

    def failed_calls(self) -> list["Attempt"]:
        """Those that could have made it fail."""
        return [call for call in self.calls if call.failed and call.is_last and call.waited_for]


def attempts_in(tree: Tree, callees: Callees) -> Attempt:
    """The first, which holds the others. A call that names nobody is its caller's own work."""
    made: dict[int, Attempt] = {}
    # The failed attempts at each question that have not been followed up, with their places.
    unsettled: dict[tuple[int, str, int], deque[int]] = defaultdict(deque)
    for at, call in enumerate(tree):
        if call.service:
            module = callees.modules[call.service]
        elif not call.peer or (module := callees.name(call.peer)) == made[call.caller].module:
            continue
        attempt = made[at] = Attempt(module, call.operation, call.failed, call.waited_for)
        attempt.is_lost = call.failed and not call.service and module in callees.traced
        earlier = unsettled[call.caller, module, call.question]
        if earlier and tree[earlier[0]].over_by <= at and call.waited_for:
            before = made[earlier.popleft()]
            before.is_last, attempt.number = False, before.number + (not before.is_lost)
        if call.over_by and call.waited_for:
            earlier.append(at)
    for at, attempt in made.items():
        # Going on from a dead replica is what replicas are for, and no failure of the module's.
        if at and (attempt.is_last or not attempt.is_lost):
            made[tree[at].caller].calls.append(attempt)
    return made[0]
