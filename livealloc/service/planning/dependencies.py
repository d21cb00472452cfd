"""The parts of a node that every search uses."""

from collections.abc import Callable
from dataclasses import dataclass

from livealloc.service.metrics import Metrics
from livealloc.service.planning.pool import Pool
from livealloc.service.store import Store
from livealloc.service.tasks import Tasks


@dataclass(frozen=True, slots=True)
class Dependencies:
    store: Store
    pool: Pool
    metrics: Metrics
    tasks: Tasks
    # False once this node can no longer be sure that its leases hold.
    leases_hold: Callable[[], bool]
