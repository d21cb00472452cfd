"""Order, keys, resuming and kept history."""

import asyncio

import pytest

from tests.service.models import add, label, set_budget, small
from tests.support.wire import connect

# Thirty of these are more than the kernel buffers for a reader that has stopped.
BULKY = label("x" * 1000) * 300


async def test_writes_sent_without_waiting_apply_in_order_and_later_reads_see_them(wire, name):
    ids = [await wire.send("put", system=name, model=small())]
    ids += [
        await wire.send("change", system=name, ops=set_budget(20 + n), expect=n)
        for n in range(1, 60)
    ]
    read = await wire.send("get", system=name)
    assert [(await wire.result(i))["revision"] for i in ids] == list(range(1, 61))
    assert (await wire.result(read))["model"] == small(79)


async def test_a_refused_change_leaves_nothing_and_spares_its_neighbours(wire, name):
    await wire.put(name, small())
    sent = [add("a"), add("b") + set_budget(-1), add("c")]
    ids = [await wire.send("change", system=name, ops=ops) for ops in sent]
    replies = [await wire.message(lambda m, i=i: m.get("id") == i) for i in ids]
    assert [reply.get("result") for reply in replies] == [{"revision": 2}, None, {"revision": 3}]
    assert list((await wire.call("get", system=name))["model"]["modules"])[2:] == ["a", "c"]


async def test_a_repeated_key_applies_once_and_other_content_is_a_conflict(wire, name):
    await wire.put(name, small(), key="first", expect=0)
    ids = [await wire.send("change", system=name, ops=add("a"), key="k", expect=1) for _ in "123"]
    assert [await wire.result(i) for i in ids] == [{"revision": 2}] * 3
    assert await wire.change(name, add("a"), key="k", expect=1) == 2
    assert await wire.put(name, dict(reversed(small().items())), key="first", expect=0) == 1
    assert (await wire.refusal("change", system=name, ops=add("b"), key="k")).kind == "conflict"
    assert (await wire.call("get", system=name))["revision"] == 2


async def test_changes_are_gapless_for_live_late_and_resumed_subscribers(server, wire, name):
    await wire.put(name, small())

    async def write(author):
        async with connect(server) as writer:
            return {
                await writer.change(name, add(f"{author}{n}")): f"{author}{n}" for n in range(40)
            }

    async def follow(binary):
        seen, position = [], {"after": 0}
        while len(seen) < 121:
            async with connect(server, binary=binary) as reader:
                await reader.call("subscribe", system=name, stream="changes", **position)
                seen += [await reader.push("change") for _ in range(11)]
            position = {"after": seen[-1]["revision"], "stamp": seen[-1]["stamp"]}
        return seen

    await wire.call("subscribe", system=name, stream="changes")
    *written, first, second = await asyncio.gather(*map(write, "abc"), follow(False), follow(True))
    acknowledged = sorted(pair for by_one in written for pair in by_one.items())
    assert first == second
    assert first[0]["model"] == small()
    assert [(change["revision"], change["ops"][0]["name"]) for change in first[1:]] == acknowledged
    assert [await wire.push("change") for _ in range(120)] == first[1:]


async def test_nothing_is_pushed_before_subscribing_or_after_unsubscribing(wire, name):
    await wire.final(name, await wire.put(name, small()))
    subscribed = await wire.call("subscribe", system=name)
    assert not wire.pushes("allocation")
    await wire.push("allocation", revision=1, stamp=subscribed["stamp"])
    await wire.call("unsubscribe", subscription=subscribed["subscription"])
    await wire.final(name, await wire.change(name, set_budget(9)))
    await wire.call("list")
    assert len(wire.pushes("allocation")) == 1


async def test_kept_revisions_can_be_read_back_and_older_ones_are_compacted(server, wire, name):
    await wire.put(name, small(101))
    async with connect(server) as writer:
        for first in range(2, 802, 200):
            revisions = range(first, first + 200)
            ids = [
                await writer.send("change", system=name, ops=set_budget(100 + r)) for r in revisions
            ]
            await writer.result(ids[-1])
    oldest = (await wire.call("history", system=name, limit=1))["oldest"]
    assert 1 < oldest <= 801 - 300 + 1
    for revision in (oldest, oldest + 1, 502, 749, 750, 751, 801):
        stored = await wire.call("get", system=name, revision=revision)
        assert stored["model"] == small(100 + revision)
    behind = {"system": name, "after": oldest - 2}
    for method, params in (
        ("get", {"system": name, "revision": oldest - 1}),
        ("history", behind),
        ("subscribe", behind | {"stream": "changes"}),
        ("subscribe", behind | {"stream": "changes", "after": 0}),
    ):
        refusal = await wire.refusal(method, **params)
        assert (refusal.kind, refusal.reason) == ("compacted", "compacted")
    assert (await wire.refusal("get", system=name, revision=802)).kind == "not_found"


@pytest.mark.parametrize("stream", ["allocations", "changes"])
async def test_a_deletion_is_told_and_no_revision_is_used_again(wire, name, stream):
    await wire.put(name, small(), key="k")
    await wire.change(name, set_budget(9))
    start = await wire.call("subscribe", system=name, stream=stream)
    assert (await wire.refusal("delete", system=name, expect=1)).kind == "conflict"
    await wire.call("delete", system=name)
    assert (await wire.push("deleted", system=name))["revision"] == 2
    resume = {"system": name, "stream": stream, "after": 2, "stamp": start["stamp"]}
    assert (await wire.refusal("subscribe", **resume)).kind == "not_found"
    assert (await wire.refusal("change", system=name, ops=add("a"))).kind == "not_found"
    assert await wire.put(name, small(), key="k", expect=0) == 3
    assert (await wire.refusal("subscribe", **resume)).reason == "deleted"
    assert not (await wire.final(name, 3))["search"]["warm"]


async def test_a_slow_reader_skips_plans_but_no_changes_and_holds_nobody_up(server, wire, name):
    await wire.put(name, small())
    async with connect(server) as slow:
        await slow.call("subscribe", system=name, stream="changes")
        await slow.call("subscribe", system=name)
        resume = slow.stall()
        for _ in range(30):
            await wire.change(name, BULKY)
        for number in range(20):
            last = await wire.change(name, label(str(number)))
            await wire.final(name, last)
        resume()
        await slow.push("allocation", revision=last, final=True)
        await slow.push("change", revision=last)
    assert [change["revision"] for change in slow.pushes("change")] == list(range(2, last + 1))
    planned = [push["revision"] for push in slow.pushes("allocation")]
    assert planned == sorted(planned)
    assert last - 10 not in planned


async def test_a_reader_that_falls_behind_the_kept_history_is_told(server, wire, name):
    await wire.put(name, small())
    async with connect(server) as slow:
        await slow.call("subscribe", system=name, stream="changes")
        resume = slow.stall()
        for _ in range(30):
            await wire.change(name, BULKY)
        ids = [await wire.send("change", system=name, ops=label(str(n))) for n in range(800)]
        await wire.result(ids[-1])
        resume()
        ended = await slow.push("ended")
    assert ended["error"]["data"] == {"kind": "compacted", "reason": "compacted"}
    seen = [change["revision"] for change in slow.pushes("change")]
    assert seen == list(range(2, len(seen) + 2))
