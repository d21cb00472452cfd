"""All that one poll asks of Prometheus."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from livealloc.connectors.metrics.base import Flavour, Service, Tally
from livealloc.connectors.metrics.operations import read_operations
from livealloc.connectors.metrics.traffic import Traffic, read_traffic
from livealloc.connectors.metrics.window import Window
from livealloc.connectors.metrics.workloads import Workload, read_workloads
from livealloc.connectors.prometheus import Prometheus


@dataclass(frozen=True, slots=True)
class Reading:
    # As the user wrote it, for the `observe` op.
    window: str | float
    traffic: Traffic = field(default_factory=Traffic)
    workloads: dict[Service, Workload] = field(default_factory=dict)
    operations: dict[tuple[str, str], Tally] = field(default_factory=dict)
    # The names of those that every series had to have.
    labels: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Reader:
    prometheus: Prometheus
    window: str | float
    seconds: int
    flavours: Sequence[Flavour]
    labels: Mapping[str, str]

    async def read(self, *, loads: bool, operations_of: Collection[str]) -> Reading:
        """Raises if any query fails: half of the counts would tell a false story."""
        clock = await self.prometheus.query("vector(time())")
        end = clock[0].value if clock else None
        window = Window(self.prometheus, self.seconds, end, self.labels)
        return Reading(
            self.window,
            await read_traffic(window, self.flavours, loads=loads),
            await read_workloads(window),
            await read_operations(window, operations_of),
            tuple(self.labels),
        )
