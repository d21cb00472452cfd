import asyncio
import json
import shlex
import subprocess

import pytest

import livealloc
from livealloc.client import Client
from livealloc.examples import example_path
from livealloc.model import apply_change, read_model
from livealloc.service.demo import SCRIPTS, run_demo, shop_script
from tests.support.server import Server


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_script_is_infeasible_once_and_ends_where_it_began(name):
    model = first = read_model(example_path(name))
    for step in SCRIPTS[name](first.document):
        model = apply_change(model, step.ops).model
        status = livealloc.solve(model.document, generations=3)["status"]
        assert (status == "infeasible") == ("goes too" in step.note), step.note
    assert model.document == first.document


def test_a_change_of_opinion_alone_moves_money_between_services():
    shop = read_model(example_path("shop"))
    sale = apply_change(shop, shop_script(shop.document)[0].ops).model

    before, after = (
        livealloc.solve(model.document, generations=10)["plan"]["modules"] for model in (shop, sale)
    )

    assert after["payments"]["uses"]["cost"] > 1.15 * before["payments"]["uses"]["cost"]
    assert after["recommender"]["uses"]["cost"] < 0.8 * before["recommender"]["uses"]["cost"]


async def test_the_demo_repeats_and_the_command_that_it_prints_works(tmp_path, capsys):
    with Server(tmp_path) as server:
        demo = asyncio.create_task(run_demo(server.url, pause=0.01))
        async with Client(server.url) as client:
            while not demo.done() and sum(s["revision"] for s in await client.list()) < 40:
                await asyncio.sleep(0.05)
            said = capsys.readouterr().err
            [command] = [line for line in said.splitlines() if "In another terminal" in line]
            words = [*shlex.split(command.partition(":")[2]), "--once", "--json"]
            watched = subprocess.run(words, capture_output=True, cwd=tmp_path, env={})
            for name in SCRIPTS:
                await client.delete(name)
            await demo

    assert "skips" not in said
    assert json.loads(watched.stdout)["revision"] >= 20
