"""Runs a what-if in a process of its own, which ends as soon as nobody waits for the answer."""

import asyncio
import logging
from contextlib import suppress

from livealloc.errors import UnavailableError
from livealloc.service.planning.messages import Failed, Refused, Report, SolveWhatIf, WhatIfSolved
from livealloc.service.planning.pool.handle import Worker
from livealloc.wire.errors import SearchFailedError, error_from

_log = logging.getLogger(__name__)


class WorkerGoneError(UnavailableError):
    """The what-if is not at fault, and another worker may solve it."""

    def __init__(self) -> None:
        super().__init__("the what-if's worker was replaced; try again")


class _WhatIfTenant:
    def __init__(self) -> None:
        self.outcome: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()

    def receive(self, report: Report) -> None:
        if self.outcome.done():
            return
        if isinstance(report, Failed):
            _log.error("what-if raised", extra={"traceback": report.traceback})
            self.on_evicted(f"it raised {report.reason}")
        elif isinstance(report, Refused):
            self.outcome.set_exception(error_from(report.error))
        elif isinstance(report, WhatIfSolved):
            self.outcome.set_result(report.allocation)

    def on_evicted(self, fault: str | None) -> None:
        if not self.outcome.done():
            self.outcome.set_exception(
                SearchFailedError(f"the what-if failed: {fault}") if fault else WorkerGoneError()
            )


async def run_whatif(worker: Worker, command: SolveWhatIf, start_seconds: float | None) -> bytes:
    """The allocation, in JSON. The command's slot is chosen here."""
    tenant = _WhatIfTenant()
    try:
        worker.send(command._replace(slot=worker.admit(tenant)))
        with suppress(TimeoutError):
            async with asyncio.timeout(start_seconds):
                await worker.tried.wait()
        if not worker.tried.is_set():
            raise WorkerGoneError
        return await tenant.outcome
    finally:
        worker.tenants.clear()
        worker.end("retired")
