"""The store's one suite. Every test runs on both engines."""

import asyncio
from contextlib import closing

import pytest

from livealloc.errors import ConflictError, UnavailableError
from livealloc.service.store import Store, leases, log, open_engine, searches
from livealloc.service.store.copy import copy_store
from livealloc.service.store.log import Entry, Head, Keyed
from livealloc.service.store.searches import StoredPlan, StoredPopulation


@pytest.fixture
async def store(location):
    with closing(Store(open_engine(location))) as opened:
        yield opened


def entry(revision, *, put=False, snapshot=False, key=None, ops=None):
    model = b'{"at":%d}' % revision if put or snapshot else None
    ops = None if put else ops or b"[%d]" % revision
    place = revision, f"s{revision}", 1.5e9 + revision
    return Entry(*place, b"{}", ops, model, key, key and b"d", effect=ops and b"e%d" % revision)


async def append(store, *entries, system="a", keys=(), keep=1000, most=10, keep_bytes=None):
    base = await store.read(log.head, system)
    limits = {"keep": keep, "keep_bytes": keep_bytes, "most_systems": most}
    return await store.write(log.append, system, base, entries, keys, **limits)


def plan(revision, *, final=True):
    return StoredPlan(final, revision, f"s{revision}", 1, b"{}", b'{"b":1}', b"[]", None)


async def leased(store, node="n"):
    await store.write(leases.join, node, 600)
    [lease] = await store.write(leases.claim, node, ["a"])
    return lease


async def test_entries_come_back_in_order_as_they_went_in(store):
    entries = [entry(1, put=True, key=b"k\0\xc3\xa9"), entry(2), entry(3, put=True), entry(4)]
    head = await append(store, *entries)
    assert head == Head(4, "s4", born=1, oldest=1, pushed=3, backlog=len(b"{}[4]e4"))
    assert await store.read(log.page, "a", 0, 10, models=True) == (head, entries)
    _, newest = await store.read(log.page, "a", None, 2, models=False)
    assert [(e.revision, e.model) for e in newest] == [(3, None), (4, None)]


async def test_of_writers_on_one_base_exactly_one_wins(store):
    base = Head()
    for revision in (1, 2):
        entries = [entry(revision, put=True)]
        outcomes = await asyncio.gather(
            *(store.write(log.append, "a", base, entries, keep=9, most_systems=9) for _ in range(8))
        )
        [base] = [outcome for outcome in outcomes if outcome != "stale"]
    assert base.revision == 2


async def test_a_used_key_is_reported_and_nothing_is_written(store):
    await append(store, entry(1, put=True, key=b"k"))
    assert await append(store, entry(2, key=b"k"), keys=[b"k", b"new"]) == {b"k": Keyed(1, b"d")}
    assert (await store.read(log.head, "a")).revision == 1
    elsewhere = await append(store, entry(1, put=True, key=b"k"), system="b", keys=[b"k"])
    assert elsewhere.revision == 1


async def test_a_revision_is_rebuilt_from_the_snapshot_before_it(store):
    await append(store, entry(1, put=True), entry(2), entry(3, snapshot=True), entry(4), entry(5))
    assert await store.read(log.replay, "a", 2) == ("s2", b'{"at":1}', [b"e2"])
    assert await store.read(log.replay, "a", 5) == ("s5", b'{"at":3}', [b"e4", b"e5"])
    assert await store.read(log.replay, "a", 6) is None


async def test_compaction_keeps_at_least_the_stated_revisions_readable(store):
    await append(store, entry(1, put=True, key=b"old"))
    for revision in range(2, 31):
        head = await append(store, entry(revision, snapshot=revision % 4 == 0), keep=10)
        assert head.oldest <= max(1, revision - 9)
        assert await store.read(log.replay, "a", head.oldest)
    assert head.oldest == 16
    assert await store.read(log.replay, "a", 15) is None
    assert await append(store, keys=[b"old"]) == head


async def test_history_is_cut_to_its_bytes_and_keys_last_as_long_as_ever(store):
    for revision in range(10, 60):
        put = entry(revision, put=True, key=b"k%d" % revision)
        head = await append(store, put, keep=20, keep_bytes=5 * put.stored_size)
        assert head.oldest == max(10, revision - 4)
    assert await store.read(log.replay, "a", 54) is None
    found = await append(store, keys=[b"k39", b"k40", b"k55"])
    assert found == {b"k40": Keyed(40, b"d"), b"k55": Keyed(55, b"d")}
    assert (await append(store, entry(60, put=True), keep_bytes=1)).oldest == 60


async def test_a_deleted_system_leaves_one_row_and_its_old_lease_stays_dead(store):
    await append(store, entry(1, put=True, key=b"k"), entry(2, put=True), keep_bytes=1)
    stale = await leased(store)
    await store.write(searches.publish, stale, [plan(2)], population=StoredPopulation(2, b"p"))
    await store.write(log.delete, "a", None)
    tables = ("systems", "searches", "changes", "snapshots", "spent_keys", "plans", "populations")
    left = await store.read(lambda s: [t for t in tables for _ in s.run(f"SELECT 1 FROM {t}")])
    assert left == ["systems"]
    await append(store, entry(3, put=True))
    assert (await leased(store, "other")).fence > stale.fence
    assert await store.write(searches.publish, stale, [plan(2)]) is None


async def test_a_page_is_bounded_in_bytes_but_never_empty(store):
    large = b"[" + b"1," * log.PAGE_BYTES + b"1]"
    await append(store, entry(1, put=True), entry(2, ops=large), entry(3, ops=large))
    _, entries = await store.read(log.page, "a", 1, 10, models=True)
    assert [e.revision for e in entries] == [2]


async def test_deletion_removes_everything_but_the_last_revision_number(store):
    await append(store, entry(1, put=True, key=b"k"), entry(2))
    lease = await leased(store)
    await store.write(searches.publish, lease, [plan(2)], population=StoredPopulation(2, b"p"))
    assert (await store.write(log.delete, "a", 1)).revision == 2
    assert (await store.read(log.head, "a")).stamp == "s2"
    await store.write(log.delete, "a", None)
    assert await store.read(searches.listing) == []
    assert await store.write(searches.publish, lease, [plan(2)]) is None
    head = await append(store, entry(3, put=True), keys=[b"k"])
    assert head == Head(3, "s3", born=3, oldest=3, pushed=3)
    assert (await store.read(searches.published, "a")).plans == []
    assert (await store.read(searches.start, "a", 3)).state is None


async def test_a_system_past_the_limit_is_refused_until_one_is_deleted(store):
    await append(store, entry(1, put=True), most=1)
    assert await append(store, entry(1, put=True), system="b", most=1) == "full"
    await store.write(log.delete, "a", None)
    assert (await append(store, entry(1, put=True), system="b", most=1)).revision == 1


async def test_a_log_that_forked_from_what_was_known_says_so(store):
    head = await append(store, entry(1, put=True), entry(2), entry(3))
    for known, forked in (((2, "s2"), False), ((2, "other"), True), ((4, "s4"), True)):
        found = await store.read(log.since, "a", Head(*known, born=1))
        assert (found[0], found[2]) == (head, forked)


async def test_the_last_final_plan_outlives_later_passing_ones(store):
    await append(store, entry(1, put=True), entry(2))
    lease = await leased(store)
    first = await store.write(searches.publish, lease, [plan(1)], {1: b'{"r":1}'})
    await store.write(searches.publish, lease, [plan(2, final=False)])
    assert (await store.read(searches.published, "a")).plans == [plan(1), plan(2, final=False)]
    assert (await store.read(searches.published, "a", first)).plans == [plan(2, final=False)]
    assert [row.planned for row in await store.read(searches.listing)] == [2]
    await store.write(searches.publish, lease, [plan(2)])
    assert (await store.read(searches.published, "a")).plans == [plan(2)]
    _, entries = await store.read(log.page, "a", 0, 9, models=False)
    assert [e.result for e in entries] == [b'{"r":1}', None]


async def test_a_search_starts_from_its_population_and_the_changes_since(store):
    await append(store, entry(1, put=True), entry(2), entry(3))
    await store.write(
        searches.publish, await leased(store), population=StoredPopulation(2, b"\0\xff")
    )
    start = await store.read(searches.start, "a", 3)
    assert (start.state, start.effects_since_state) == (b"\0\xff", [b"e3"])


async def test_a_held_system_cannot_be_claimed_until_it_is_released(store):
    await append(store, entry(1, put=True))
    first = await leased(store)
    await store.write(leases.join, "other", 600)
    assert [member.node for member in await store.read(leases.roster)] == ["n", "other"]
    assert await store.write(leases.claim, "other", ["a", "missing"]) == []
    await store.write(leases.release, {"a": first.fence})
    [second] = await store.write(leases.claim, "other", ["a"])
    assert second.fence > first.fence
    await store.write(leases.release, {"a": first.fence})
    assert (await store.read(leases.survey))["a"].node == "other"


async def test_an_evicted_node_can_neither_publish_nor_renew_nor_claim(store):
    await append(store, entry(1, put=True))
    stale = await leased(store)
    [before_renewal] = await store.read(leases.roster)
    assert await store.write(leases.renew, "n")
    assert not await store.write(leases.evict, before_renewal)
    assert await store.write(leases.evict, *await store.read(leases.roster))
    assert await store.write(searches.publish, stale, [plan(1)]) is None
    assert not await store.write(leases.renew, "n")
    assert await store.write(leases.claim, "n", ["a"]) == []
    fresh = await leased(store, "other")
    assert await store.write(searches.publish, stale, [plan(1)]) is None
    assert await store.write(searches.publish, fresh, [plan(1)]) == 1


async def test_a_failed_write_leaves_nothing_and_the_next_one_works(store):
    await append(store, entry(1, put=True))
    with pytest.raises(UnavailableError):
        await append(store, entry(2), entry(2))
    assert not store.up
    assert (await append(store, entry(2))).revision == 2
    assert store.up


async def test_commits_wait_for_the_disk(store):
    def settings(session):
        if store.shared:
            return session.run("SHOW synchronous_commit") + session.run("SHOW fsync")
        return session.run("PRAGMA synchronous") + session.run("PRAGMA journal_mode")

    expected = [("on",), ("on",)] if store.shared else [(2,), ("wal",)]
    assert await store.write(settings) == expected


async def test_a_store_is_copied_whole_to_the_other_engine(store, postgres, tmp_path):
    await append(store, entry(1, put=True, key=b"k"), *map(entry, range(2, 40)))
    await append(store, entry(1, put=True, key=b"k"), entry(2, put=True), system="b", keep_bytes=1)
    await append(store, entry(1, put=True), system="gone")
    await store.write(log.delete, "gone", None)
    lease = await leased(store)
    await store.write(
        searches.publish, lease, [plan(9)], {9: b"{}"}, StoredPopulation(9, b"p"), b"{}"
    )
    target = open_engine(str(tmp_path / "copy.db") if store.shared else postgres.new_database())

    def contents(session):
        tables = ("systems", "changes", "snapshots", "spent_keys", "plans", "populations")
        rows = [session.run(f"SELECT * FROM {table} ORDER BY 1, 2") for table in tables]
        return rows, session.run("SELECT system, fence, serial, failure FROM searches ORDER BY 1")

    with closing(Store(target)) as copy:
        assert copy_store(store.engine, target) == (2, 40)
        assert await copy.read(contents) == await store.read(contents)
        with pytest.raises(ConflictError, match="already holds"):
            copy_store(store.engine, target)
