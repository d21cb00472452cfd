import asyncio
import math
import re
import shutil
import subprocess
import sys
import uuid
from pathlib import Path

import pytest
import trustme

from livealloc import errors
from livealloc.client import Client, _link
from tests.faults.proxy import Proxy
from tests.service.planning.test_workers import PLANTED
from tests.support.link import Link
from tests.support.server import Server, wait_until

MODULE = {"reliability": 0.9, "replicas": {"min": 1, "max": 9}, "uses": {"cost": 1}}
MODEL = {"budgets": {"cost": 2}, "modules": {"web": MODULE}}


def budget(cost):
    return [{"op": "set", "path": ["budgets", "cost"], "value": cost}]


async def final(allocations):
    while not (allocation := await anext(allocations))["final"]:
        pass
    return allocation


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("client"), "--limit", "message_bytes=100000") as started:
        yield started


@pytest.fixture
async def direct(server):
    async with Client(server.url) as client:
        yield client


@pytest.fixture
async def system(direct):
    name = uuid.uuid4().hex
    await direct.put(name, MODEL)
    return name


@pytest.fixture
async def proxy(server):
    async with Proxy(server.port) as started:
        yield started


@pytest.fixture
async def proxied(proxy):
    async with Client(proxy.url) as client:
        yield client


@pytest.mark.parametrize("encoding", ["json", "msgpack"])
async def test_every_call_works_in_both_encodings(server, encoding):
    async with Client(server.url, encoding=encoding) as client:
        assert await client.put(encoding, MODEL, expect=0) == 1
        assert await client.change(encoding, budget(3), author="ana") == 2
        assert (await client.get(encoding, 1))["model"] == MODEL
        assert (await client.allocation(encoding, 2))["plan"]["reliability"] == pytest.approx(0.999)
        assert (await client.whatif(encoding, budget(4)))["plan"]["uses"] == {"cost": 4}
        assert [record["author"] for record in await client.history(encoding)] == [None, "ana"]
        assert encoding in [summary["system"] for summary in await client.list()]
        assert await client.delete(encoding) == 2
        with pytest.raises(errors.NotFoundError):
            await client.get(encoding)


async def test_a_refusal_comes_back_as_its_exception(direct, system):
    with pytest.raises(errors.InvalidError) as refused:
        await direct.change(system, budget("lots"))
    assert refused.value.problems[0].path == ("budgets", "cost")
    with pytest.raises(errors.ConflictError):
        await direct.change(system, budget(3), expect=5)


@pytest.mark.parametrize("encoding", ["json", "msgpack"])
@pytest.mark.parametrize("value", [math.nan, math.inf, b"3", {3}, "\ud800"])
async def test_what_the_wire_cannot_carry_is_refused_and_not_turned_into_null(
    server, system, encoding, value
):
    async with Client(server.url, encoding=encoding) as client:
        with pytest.raises(errors.InvalidError):
            await client.change(system, [{"op": "patch", "patch": {"target": value}}])
        assert (await client.get(system))["revision"] == 1


@pytest.mark.parametrize("size", [200_000, 20_000_000])
async def test_an_oversized_message_is_refused_and_the_client_lives_on(direct, system, size):
    with pytest.raises(errors.TooLargeError):
        await direct.change(system, budget("x" * size))
    assert await direct.change(system, budget(3)) == 2


async def test_a_write_whose_reply_is_lost_applies_once(direct, system, proxy, proxied):
    proxy.mute()
    write = asyncio.create_task(proxied.change(system, budget(3)))
    await proxy.swallowed.wait()
    proxy.cut()

    assert await write == 2
    assert (await direct.get(system))["revision"] == 2


async def test_a_delete_whose_reply_is_lost_spares_a_new_system_of_that_name(
    direct, system, proxy, proxied
):
    proxy.mute()
    delete = asyncio.create_task(proxied.delete(system, seen=1))
    await proxy.swallowed.wait()
    await direct.put(system, MODEL)
    proxy.cut()

    with pytest.raises(errors.UnavailableError):
        await delete
    assert (await direct.get(system))["model"] == MODEL


async def test_a_delete_that_arrives_late_spares_a_new_system_of_that_name(server, direct, system):
    with Link(server.url) as link:
        async with Client(link.url) as client:
            # The second message from now: the first reads which system is meant.
            link.silence_at(b"", b"")
            late = asyncio.create_task(client.delete(system))
            await asyncio.to_thread(wait_until, lambda: link.silent_connections)
            await direct.delete(system)
            await direct.put(system, MODEL)
            link.restore()
            with pytest.raises(errors.NotFoundError, match="had revision 1 is gone"):
                await late
    assert (await direct.get(system))["revision"] == 2


async def test_a_write_that_times_out_names_its_key(system, proxy):
    async with Client(proxy.url, timeout=0.1) as client:
        proxy.mute()
        with pytest.raises(errors.UnavailableError, match=r"may have been stored.*'mine'"):
            await client.change(system, budget(3), key="mine")
        proxy.cut()


async def test_streams_resume_with_what_they_missed(direct, system, proxy, proxied):
    changes, plans = proxied.changes(system, after=0), proxied.allocations(system)
    assert (await anext(changes))["revision"] == (await final(plans))["revision"] == 1

    proxy.mute()
    for cost in (3, 4):
        await direct.change(system, budget(cost))
    await direct.allocation(system, 3)
    proxy.cut()

    assert [(await anext(changes))["revision"] for _ in range(2)] == [2, 3]
    assert (await final(plans))["revision"] == 3


async def test_a_plan_is_not_repeated_after_a_reconnection(direct, system, proxy, proxied):
    plans = proxied.allocations(system)
    await final(plans)
    proxy.cut()
    following = asyncio.create_task(anext(plans))
    await asyncio.wait([following], timeout=0.5)
    await direct.change(system, budget(3))

    assert (await following)["revision"] == 2


async def test_a_reader_far_behind_misses_no_change(direct, system, monkeypatch):
    monkeypatch.setattr(_link, "_MOST_QUEUED", 5)
    changes = direct.changes(system, after=0)
    await anext(changes)
    await asyncio.gather(*(direct.change(system, budget(cost)) for cost in range(2, 32)))

    assert [(await anext(changes))["revision"] for _ in range(30)] == list(range(2, 32))


async def test_history_is_fetched_across_pages_and_past_the_write_rate(direct, system):
    await asyncio.gather(*(direct.change(system, budget(3)) for _ in range(1100)))

    async def revisions(*after, **limit):
        return [record["revision"] for record in await direct.history(system, *after, **limit)]

    assert await revisions() == list(range(1, 1102))
    assert await revisions(limit=2) == [1100, 1101]
    assert await revisions(7, limit=2) == [8, 9]
    assert await revisions(1101) == []


@pytest.mark.parametrize("stream", ["changes", "allocations"])
@pytest.mark.parametrize("connected", [True, False])
async def test_a_stream_is_told_of_a_deletion_though_the_name_is_used_again(
    direct, system, proxy, proxied, stream, connected
):
    items = proxied.changes(system, 0) if stream == "changes" else proxied.allocations(system)
    await anext(items)
    if not connected:
        proxy.mute()
    await direct.delete(system)
    await direct.put(system, MODEL)
    if not connected:
        proxy.cut()

    with pytest.raises(errors.NotFoundError):
        async for item in items:
            assert item["revision"] == 1


async def test_a_stream_is_told_of_a_restored_backup_that_has_reached_the_same_revision(tmp_path):
    store, backup = tmp_path / "live.db", tmp_path / "backup.db"
    with Server(tmp_path, store=str(store)) as server:
        async with Client(server.url) as client:
            await client.put("shop", MODEL)
            command = [sys.executable, "-m", "livealloc", "backup", backup, "--store", store]
            subprocess.run(command, check=True)
            await client.change("shop", budget(3))
            changes = client.changes("shop", after=1)
            await anext(changes)

            await asyncio.to_thread(server.stop)
            shutil.copy(backup, store)
            server.start()
            assert await client.change("shop", budget(4)) == 2

            with pytest.raises(errors.CompactedError) as told:
                await anext(changes)
    assert told.value.reason == "diverged"


async def test_a_search_that_keeps_failing_is_reported_and_not_waited_for(tmp_path, caplog):
    (tmp_path / "sitecustomize.py").write_text(PLANTED)
    with Server(tmp_path, env={"PYTHONPATH": str(tmp_path)}) as server:
        async with Client(server.url, timeout=3600) as client:
            await client.put("shop", MODEL | {"modules": {"raises": MODULE}})
            with pytest.raises(errors.UnavailableError, match="keeps failing"):
                await client.allocation("shop", 1)

            plan = asyncio.create_task(anext(client.allocations("shop")))
            while "has no plan" not in caplog.text:
                await asyncio.sleep(0.02)
            await client.put("shop", MODEL)
            assert (await plan)["revision"] == 2


async def test_closing_ends_a_waiting_stream_and_leaves_no_task(server, system):
    before = asyncio.all_tasks()
    async with Client(server.url) as client:
        changes = client.changes(system, after=0)
        await anext(changes)
        waiting = asyncio.create_task(anext(changes, "ended"))
        await asyncio.sleep(0)
    assert await waiting == "ended"
    assert asyncio.all_tasks() <= before


async def test_tls_needs_the_ca_file_and_the_service_its_token(tmp_path):
    authority, ca_file, pem = trustme.CA(), tmp_path / "ca.pem", tmp_path / "server.pem"
    authority.cert_pem.write_to_path(ca_file)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    flags, token = ("--tls-cert", str(pem), "--tls-key", str(pem)), uuid.uuid4().hex
    with Server(tmp_path, *flags, env={"LIVEALLOC_WRITE_TOKENS": token}) as server:
        url = f"https://127.0.0.1:{server.port}"

        async def systems(token, ca_file):
            async with Client(url, token, ca_file=ca_file) as client:
                return await client.list()

        assert await systems(token, ca_file) == []
        with pytest.raises(errors.UnavailableError, match="LIVEALLOC_CA_FILE"):
            await systems(token, None)
        for wrong in ("", "another"):
            with pytest.raises(errors.UnauthorizedError, match="LIVEALLOC_TOKEN"):
                await systems(wrong, ca_file)
        with pytest.raises(errors.UnauthorizedError):
            async with Client(url, "", ca_file=ca_file) as stranger:
                await stranger.change("shop", budget("x" * 5_000_000))


@pytest.mark.parametrize(
    "settings",
    [
        {"url": "ftp://127.0.0.1"},
        {"url": "http://127.0.0.1:port"},
        {"url": "http://ana:secret@127.0.0.1"},
        {"token": "secret\r\nHost: other"},
        {"ca_file": "no-such-file.pem"},
        {"ca_file": __file__},
    ],
)
def test_bad_settings_are_refused_without_showing_a_secret(settings):
    with pytest.raises(errors.InvalidError) as refused:
        Client(**settings)
    assert "secret" not in str(refused.value)


def test_the_client_imports_no_numerics():
    program = "import sys, livealloc.client; print({'numpy', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


def test_the_manuals_program_runs(server, monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text("utf-8")
    [program] = [x for x in re.findall(r"```python\n(.*?)```", page, re.S) if "asyncio.run" in x]
    monkeypatch.setenv("LIVEALLOC_URL", server.url)
    exec(program, {})
    assert capsys.readouterr().out == "4\n"
