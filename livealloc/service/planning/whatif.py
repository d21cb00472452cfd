"""Runs a what-if in a slot of its own, which it gives up as soon as there is an answer."""

import asyncio

from livealloc.errors import UnavailableError
from livealloc.service.planning.handle import Worker
from livealloc.service.planning.messages import Failed, Report, SolveWhatIf, WhatIfSolved
from livealloc.wire.errors import SearchFailedError


class _WhatIfTenant:
    def __init__(self) -> None:
        self.outcome: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()

    def receive(self, report: Report) -> None:
        if isinstance(report, Failed):
            self.on_evicted(f"it raised {report.reason}")
        elif isinstance(report, WhatIfSolved) and not self.outcome.done():
            self.outcome.set_result(report.allocation)

    def on_crowded(self) -> None:
        """A what-if ends too soon to be worth moving."""

    def on_evicted(self, fault: str | None) -> None:
        if not self.outcome.done():
            self.outcome.set_exception(
                SearchFailedError(f"the what-if failed: {fault}")
                if fault
                else UnavailableError("the what-if's worker was replaced; try again")
            )


async def run_whatif(worker: Worker, command: SolveWhatIf, modules: int) -> bytes:
    """The allocation, in JSON. The command's slot is chosen here."""
    tenant = _WhatIfTenant()
    slot = worker.admit(tenant, modules)
    try:
        worker.send(command._replace(slot=slot))
        return await tenant.outcome
    finally:
        worker.dismiss(slot)
