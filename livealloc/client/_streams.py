"""Subscriptions that go on from where they were after each lost connection."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing

from livealloc.client._channel import Channel, backoff, log
from livealloc.client._link import Inbox, Message
from livealloc.errors import NotFoundError, RateLimitedError, UnavailableError
from livealloc.wire.errors import HistoryGoneError, error_from


async def follow(channel: Channel, params: Message) -> AsyncGenerator[Message, None]:
    """Each allocation or change that a subscription yields, until the client closes."""
    delays, outage = backoff(), False
    while not channel.closed:
        inbox, link = Inbox(), None
        try:
            link = await channel.link()
            start = await channel.subscribe(link, params, inbox)
            if params.get("after") in (None, start["revision"]):
                params |= {"after": start["revision"], "stamp": start["stamp"]}
            if outage:
                log.info("following %r again", params["system"])
            delays, outage = backoff(), False
            while (push := await inbox.take()) is not None:
                if (item := _item(push)) is not None:
                    params |= {"after": item["revision"], "stamp": item["stamp"]}
                    yield item
        except HistoryGoneError as error:
            # One exception for a deletion, whether or not the name has been taken again since.
            if error.reason == "deleted":
                raise NotFoundError(str(error)) from None
            raise
        except (UnavailableError, RateLimitedError) as error:
            if not outage and not channel.closed:
                log.warning("%s; trying again", error)
            outage = True
        finally:
            if link is not None:
                link.unsubscribe(inbox)
        await asyncio.sleep(0 if channel.closed else next(delays))


def _item(push: Message) -> Message | None:
    method, params = push["method"], dict(push["params"])
    del params["subscription"]
    if method == "deleted":
        raise NotFoundError(f"{params['system']!r} was deleted at revision {params['revision']}")
    if method == "ended":
        raise error_from(params["error"])
    if method == "failed":
        where = f"revision {params['revision']} of {params['system']!r}"
        log.warning("%s has no plan: %s", where, params["message"])
    return params if method in ("allocation", "change") else None


async def only_newer(allocations: AsyncGenerator[Message, None]) -> AsyncGenerator[Message, None]:
    """Drops what a server repeats of a revision after a reconnection or a restart."""
    revision, step, final_plan = 0, 0, None
    async with aclosing(allocations):
        async for allocation in allocations:
            if allocation["revision"] == revision:
                if allocation["final"]:
                    repeated = allocation["plan"] == final_plan
                else:
                    repeated = final_plan is not None or allocation["step"] <= step
                if repeated:
                    continue
            revision, step = allocation["revision"], allocation["step"]
            final_plan = allocation["plan"] if allocation["final"] else None
            yield allocation
