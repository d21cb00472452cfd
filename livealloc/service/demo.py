"""The demo: an ordinary client that creates two of the examples and keeps changing them."""

import asyncio
import itertools
import shlex
import sys
from functools import partial, reduce
from operator import getitem
from pathlib import Path
from typing import Any, NamedTuple

from livealloc.client import Client
from livealloc.client._endpoint import DEFAULT_URL
from livealloc.display.text import listed
from livealloc.errors import InvalidError, NotFoundError, UnavailableError
from livealloc.examples import example_path
from livealloc.model import read_model

# Long enough to read a table.
_PAUSE_SECONDS = 8.0


class Step(NamedTuple):
    author: str
    note: str
    ops: list[dict[str, Any]]


def put_at(*path: str, value: Any) -> dict[str, Any]:
    return {"op": "set", "path": list(path), "value": value}


def _restored(model: dict[str, Any], *path: str) -> dict[str, Any]:
    return put_at(*path, value=reduce(getitem, path, model))


def shop_script(shop: dict[str, Any]) -> list[Step]:
    """A year in the life of `shop`."""
    restore = partial(_restored, shop)
    opinions = ("software", "storefront", "opinions")
    search = ("modules", "search", "reliability")
    buying = {"trust": 0.8, "weights": {"browse": 0.3, "buy": 0.6, "after-sale": 0.1}}
    parcels = {"trust": 0.8, "weights": {"browse": 0.3, "buy": 0.25, "after-sale": 0.45}}
    fraud_check = {
        "op": "add_module",
        "name": "fraud-check",
        "module": {"reliability": 0.97, "replicas": {"min": 1, "max": 5}, "uses": {"cost": 140}},
        "programs": {"place-order": 2},
    }
    return [
        Step(
            "product",
            "The sale begins: buying now matters most",
            [put_at(*opinions, "product", value=buying)],
        ),
        Step("payments", "Every order gets a fraud check", [fraud_check]),
        Step("finance", "More money for the sale", [put_at("budgets", "cost", value=12000)]),
        Step(
            "on-call",
            "Search fails more often under load",
            [put_at(*search, value={"mtbf": 100, "mttr": 12})],
        ),
        Step(
            "product",
            "The sale is over: customers want their parcels",
            [put_at(*opinions, "product", value=parcels), restore(*search)],
        ),
        Step("finance", "A cut that goes too deep", [put_at("budgets", "cost", value=6000)]),
        Step("finance", "The usual budget again", [restore("budgets", "cost")]),
        Step(
            "payments",
            "The card provider takes over the fraud check",
            [{"op": "remove_module", "name": "fraud-check"}],
        ),
        Step("product", "An ordinary month", [restore(*opinions)]),
    ]


def cluster_script(cluster: dict[str, Any]) -> list[Step]:
    """A season in the life of `cluster`."""
    restore = partial(_restored, cluster)
    load = ("modules", "frontend", "need", "load")
    target = ("programs", "checkout", "target")
    rolling = ("modules", "payments", "risks", "deploys", "options", "rolling", "reliability")
    return [
        Step("capacity", "A tour goes on sale: the peak grows", [put_at(*load, value=7000)]),
        Step("capacity", "A peak that goes too high", [put_at(*load, value=15000)]),
        Step("capacity", "The usual peak again", [restore(*load)]),
        Step("product", "A tighter promise for checkout", [put_at(*target, value="99.96%")]),
        Step("product", "The old promise will do", [restore(*target)]),
        Step("on-call", "Payments ships more bad releases", [put_at(*rolling, value="99.95%")]),
        Step("on-call", "Zone c has a bad month", [put_at("zones", "c", value="99.7%")]),
        Step("on-call", "A quiet month", [restore(*rolling), restore("zones", "c")]),
    ]


# By example. Each ends on the model that it began with, so it can repeat.
SCRIPTS = {"shop": shop_script, "cluster": cluster_script}


async def run_demo(url: str, token: str | None = None, *, pause: float = _PAUSE_SECONDS) -> None:
    """Feed the service at `url` until cancelled, or until someone has deleted every system."""
    async with Client(url, token) as client:
        scripts = {}
        for system, script in SCRIPTS.items():
            model = read_model(example_path(system)).document
            await client.put(system, model, author="demo", note=f"The example {system}")
            scripts[system] = itertools.cycle(script(model))
        _say(_directions(url, pause))
        while scripts:
            await asyncio.sleep(pause)
            for system, steps in list(scripts.items()):
                step = next(steps)
                try:
                    await client.change(system, step.ops, author=step.author, note=step.note)
                except (InvalidError, UnavailableError) as error:
                    # The viewer is welcome to make changes too, and that may spoil a step.
                    _say(f"The demo skips {step.note!r}: {error}")
                except NotFoundError:
                    _say(f"The {system} was deleted, so the demo's changes to it stop.")
                    del scripts[system]


def _directions(url: str, pause: float) -> str:
    # The full path, since another terminal has not activated this virtual environment.
    installed = Path(sys.executable).with_name("livealloc")
    program = [str(installed)] if installed.exists() else [sys.executable, "-m", "livealloc"]
    where = [] if url.rstrip("/") == DEFAULT_URL else ["--url", url]
    whatif = ["whatif", "shop", "--set", "budgets.cost=8000"]
    return (
        f"\nThe demo changes the systems {listed(map(repr, SCRIPTS), ' and ')} every {pause:g}"
        " seconds. Ctrl-C stops it.\n\n"
        f"  In a browser:         {url}\n"
        f"  In another terminal:  {shlex.join([*program, 'watch', 'shop', *where])}\n"
        f"  Ask a question:       {shlex.join([*program, *whatif, *where])}\n"
    )


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
