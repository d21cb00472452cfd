"""Slow steps here last until the test ends them, so a plan that comes at all did not wait."""

import aiohttp
import psutil
import pytest

from tests.service.models import add, best_of_small, label, set_budget, small
from tests.support.server import Server, wait_until
from tests.support.slow_steps import end_slow_steps, server_with_slow_steps
from tests.support.wire import Refused, connect

LIMITS = "worker_stall_seconds=3600 private_workers=4 slow_steps=2 whatifs=4"


def slow(how="slow"):
    model = small()
    model["modules"][how] = {"reliability": 0.999}
    return model


@pytest.fixture
def server(tmp_path):
    env = {"LIVEALLOC_WRITE_TOKENS": "ours,theirs"}
    with server_with_slow_steps(tmp_path, "--limit", LIMITS, env=env) as running:
        yield running
    assert '"level": "error"' not in running.log()


def paused(server):
    statuses = [p.info["status"] for p in _workers(server)]
    return statuses.count(psutil.STATUS_STOPPED)


def _workers(server):
    pids = server.worker_pids()
    return [process for process in psutil.process_iter(["status"]) if process.pid in pids]


async def replan(wire, system, budget):
    final = await wire.final(system, await wire.change(system, set_budget(budget)))
    assert final["plan"]["reliability"] == pytest.approx(best_of_small(budget))
    return final


async def test_a_small_system_gets_its_plans_warm_beside_steps_that_never_end(server):
    async with connect(server, token="ours") as wire:
        await wire.final("small", await wire.put("small", small()))
        await wire.final("turns", await wire.put("turns", small()))
        await wire.change("turns", add("spins"))
        assert (await replan(wire, "small", 12))["search"]["warm"]
        await wire.call("delete", system="turns")

        names = [f"slow-{n}" for n in range(10)]
        for sent in [await wire.send("put", system=name, model=slow()) for name in names]:
            await wire.result(sent)
        assert (await replan(wire, "small", 14))["search"]["warm"]
        await wire.final("new", await wire.put("new", small()))

        # Four have a worker, of which two may run; the others wait, and none is forgotten.
        wait_until(lambda: server.metrics("ours")["searches_waiting"] == 6 and paused(server) == 2)
        wait_until(lambda: len(server.worker_pids()) == 1 + 4)
        await replan(wire, "small", 16)
        end_slow_steps(server)
        for name in names:
            final = await wire.final(name, 1)
            assert final["plan"]["reliability"] == pytest.approx(0.999 * best_of_small(20))


async def test_one_tokens_slow_systems_leave_another_token_its_share(server):
    async with connect(server, token="theirs") as theirs, connect(server, token="ours") as ours:
        for n in range(5):
            await theirs.put(f"theirs-{n}", slow("spins"))
        wait_until(lambda: server.metrics("ours")["searches_waiting"] == 1 and paused(server) == 2)
        await ours.put("ours", slow())
        wait_until(lambda: server.metrics("ours")["searches_waiting"] == 2 and paused(server) == 2)
        end_slow_steps(server)
        await ours.final("ours", 1)


@pytest.mark.parametrize("other_token", ["ours", "theirs"])
async def test_slow_whatifs_hold_up_no_system_and_lock_out_no_other_client(server, other_token):
    async with (
        connect(server, token="theirs") as greedy,
        connect(server, token=other_token) as other,
    ):
        await other.final("a", await other.put("a", small()))
        sent = [await greedy.send("whatif", system="a", ops=add("slow")) for _ in range(4)]
        assert (await greedy.refusal("whatif", system="a", ops=label("x"))).kind == "rate_limited"
        wait_until(lambda: paused(server) == 2)
        answer = await other.call("whatif", system="a", ops=set_budget(12))
        assert answer["plan"]["reliability"] == pytest.approx(best_of_small(12))
        assert answer["search"]["warm"]
        with pytest.raises(Refused, match="to make room") as stopped:
            await greedy.result(sent.pop())
        assert stopped.value.kind == "rate_limited"
        await replan(other, "a", 14)
        end_slow_steps(server)
        for request in sent:
            assert "slow" in (await greedy.result(request))["plan"]["modules"]


async def test_a_whatif_whose_caller_has_gone_is_stopped(server):
    async with connect(server, token="ours") as wire:
        await wire.final("a", await wire.put("a", small()))
        wait_until(lambda: len(server.worker_pids()) == 1)
        await wire.send("whatif", system="a", ops=add("spins"))
        wait_until(lambda: len(server.worker_pids()) == 2)
    wait_until(lambda: len(server.worker_pids()) == 1)
    async with aiohttp.ClientSession(server.url, headers={"Authorization": "Bearer ours"}) as http:
        with pytest.raises(TimeoutError):
            patience = aiohttp.ClientTimeout(0.5)
            await http.post("/v1/systems/a/whatif", json={"ops": add("spins")}, timeout=patience)
    wait_until(lambda: len(server.worker_pids()) == 1)


async def test_a_whatif_is_not_forked_from_a_worker_that_has_threads(server):
    async with connect(server, token="ours") as wire:
        await wire.final("a", await wire.put("a", small()))
        await wire.final("b", await wire.put("b", slow("threads")))
        answer = await wire.call("whatif", system="a", ops=add("locks"))
        assert answer["plan"]["reliability"] == pytest.approx(0.999 * best_of_small(20))


async def test_idle_models_are_unloaded_and_come_back_whole_and_warm(tmp_path):
    model = small()
    model["modules"]["db"]["labels"] = {str(n): "x" * 100 for n in range(100)}
    names = [f"s{n}" for n in range(12)]
    with Server(tmp_path, "--limit", "loaded_bytes=35000") as server:
        async with connect(server) as wire:
            for name in names:
                await wire.final(name, await wire.put(name, model))
            metrics = server.metrics()
            assert 10_000 < metrics["loaded_bytes:server"] <= 35_000
            assert 10_000 < metrics["loaded_bytes:workers"] <= 35_000
            for name in names:
                assert (await wire.call("get", system=name))["model"] == model
                assert (await wire.call("whatif", system=name, ops=label("x")))["search"]["warm"]
                assert (await replan(wire, name, 12))["search"]["warm"]
        assert '"level": "error"' not in server.log()
