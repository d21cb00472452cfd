"""Answers with a system's plan, waiting for it if need be."""

import asyncio

from livealloc.errors import UnavailableError
from livealloc.service.api.draining import Draining
from livealloc.service.api.results import Result
from livealloc.service.systems.plan import Form, Plan, View
from livealloc.service.systems.system import System
from livealloc.wire.codec import Codec
from livealloc.wire.errors import SearchFailedError
from livealloc.wire.requests import GetAllocation

DEFAULT_WAIT_SECONDS = 30


async def get_allocation(system: System, request: GetAllocation, draining: Draining) -> Result:
    seconds = DEFAULT_WAIT_SECONDS if request.timeout is None else request.timeout
    view = View.asked(request.layout, request.front)
    plan = await wait_for_plan(system, request.revision, seconds, draining, whole=view.front_plans)

    def encode(codec: Codec) -> bytes:
        system.feed.demand.asked.add(Form(view.layout, codec.name))
        return plan.fields(codec, view)

    return encode


async def wait_for_plan(
    system: System, revision: int | None, seconds: float, draining: Draining, *, whole: bool = False
) -> Plan:
    """A final plan at or past `revision`; without one, the latest that will do."""
    feed = system.feed
    try:
        async with asyncio.timeout(seconds):
            while not system.ended:
                plan = feed.latest if revision is None else feed.final
                if plan and whole and not plan.whole:
                    plan = feed.final
                if plan and plan.revision >= (revision or 0):
                    return plan
                failure = feed.failure
                if failure and failure.revision >= max(revision or 0, system.head.revision):
                    raise SearchFailedError(failure.message)
                draining.refuse_if_started()
                await feed.changed()
    except TimeoutError:
        wanted = "plan" if revision is None else f"final plan for revision {revision}"
        raise UnavailableError(
            f"{system.name} has no {wanted} after {seconds:g} s; "
            f"it is at revision {system.head.revision}"
        ) from None
    raise system.ended.with_traceback(None)
