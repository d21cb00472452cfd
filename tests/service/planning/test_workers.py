"""Workers that die, freeze or are crashed by a model."""

import os
import signal

import psutil
import pytest

from tests.service.models import add, best_of_small, endless, set_budget, small
from tests.support.server import Server, wait_until

# No real model is known to crash a worker, so these tests plant faults in its interpreter.
PLANTED = """
import os, sys, time
if "livealloc.service.planning.worker" in sys.orig_argv:
    from livealloc.solver import Solver
    load = Solver.load
    def faulty(self, model, *args, **kwargs):
        if "exits" in model.modules:
            os._exit(1)
        if "raises" in model.modules:
            raise ZeroDivisionError
        if "hangs" in model.modules:
            time.sleep(1e6)
        return load(self, model, *args, **kwargs)
    Solver.load = faulty
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workers")
    (folder / "sitecustomize.py").write_text(PLANTED)
    limit = ("--limit", "worker_stall_seconds=2")
    with Server(folder, *limit, env={"PYTHONPATH": str(folder)}) as running:
        yield running
    assert not running.events("internal error")


@pytest.mark.parametrize(("how", "reason"), [(signal.SIGKILL, "died"), (signal.SIGSTOP, "frozen")])
async def test_a_killed_or_frozen_worker_is_replaced_and_plans_go_on(
    server, wire, name, how, reason
):
    await wire.put(name, endless(3600))
    await wire.call("subscribe", system=name)
    await wire.push("allocation")
    restarts = server.metrics()[f"worker_restarts_total:{reason}"]
    for pid in server.worker_pids():
        os.kill(pid, how)
    wait_until(lambda: server.metrics()[f"worker_restarts_total:{reason}"] > restarts)
    await wire.put(name, small())
    final = await wire.push("allocation", revision=2, final=True)
    assert final["plan"]["reliability"] == pytest.approx(best_of_small(20))
    positions = [(push["revision"], push["step"]) for push in wire.pushes("allocation")]
    assert positions == sorted(set(positions))


@pytest.mark.parametrize("fault", ["exits", "raises", "hangs"])
async def test_a_model_that_keeps_crashing_is_reported_on_its_system_alone(
    server, wire, name, fault
):
    neighbour = f"{name}-neighbour"
    for system in (name, neighbour):
        await wire.final(system, await wire.put(system, small()))
        await wire.call("subscribe", system=system)
    await wire.change(name, add(fault))
    await wire.change(neighbour, set_budget(12))
    failed = await wire.push("failed")
    assert (failed["system"], failed["revision"]) == (name, 2)
    refusal = await wire.refusal("allocation", system=name, revision=2)
    assert (refusal.reason, refusal.message) == ("failed", failed["message"])
    errors = {s["system"]: s.get("error") for s in (await wire.call("list"))["systems"]}
    assert (errors[name], errors[neighbour]) == (failed["message"], None)
    assert server.metrics()[f"system_failed:{name}"] == 1
    await wire.push("allocation", system=neighbour, revision=2, final=True)

    await wire.change(name, [{"op": "remove_module", "name": fault}])
    await wire.push("allocation", system=name, revision=3, final=True)
    assert server.metrics()[f"system_failed:{name}"] == 0


async def test_workers_come_back_after_their_template_is_killed(server, wire, name):
    await wire.final(name, await wire.put(name, small()))
    [template] = psutil.Process(server.pid).children()
    template.kill()
    final = await wire.final(name, await wire.change(name, set_budget(12)))
    assert final["plan"]["reliability"] == pytest.approx(best_of_small(12))


async def test_a_whatif_that_crashes_fails_alone(wire, name):
    await wire.put(name, small())
    assert (await wire.refusal("whatif", system=name, ops=add("exits"))).reason == "failed"
    assert (await wire.final(name, await wire.change(name, set_budget(12))))["violations"] == []
