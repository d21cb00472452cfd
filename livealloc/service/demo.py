"""The demo: an ordinary client that creates the example shop and keeps changing it."""

import asyncio
import itertools
import shlex
import sys
from pathlib import Path
from typing import Any, NamedTuple

from livealloc.client import Client
from livealloc.client._endpoint import DEFAULT_URL
from livealloc.errors import InvalidError, NotFoundError, UnavailableError
from livealloc.examples import example_path
from livealloc.model import read_model

SYSTEM = "shop"
# Long enough to read a table.
_PAUSE_SECONDS = 8.0


class Step(NamedTuple):
    author: str
    note: str
    ops: list[dict[str, Any]]


def script(shop: dict[str, Any]) -> list[Step]:
    """A year in the life of `shop`. It ends on the model that it began with, so it can repeat."""

    def put_at(*path: str, value: Any) -> dict[str, Any]:
        return {"op": "set", "path": list(path), "value": value}

    def restore(*path: str) -> dict[str, Any]:
        value = shop
        for key in path:
            value = value[key]
        return put_at(*path, value=value)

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
            "SearchSupervisor fails more often under load",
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


async def run_demo(url: str, token: str | None = None, *, pause: float = _PAUSE_SECONDS) -> None:
    """Feed the service at `url` until cancelled, or until someone deletes the shop."""
    shop = read_model(example_path(SYSTEM)).document
    async with Client(url, token) as client:
        await client.put(SYSTEM, shop, author="demo", note="The example shop")
        _say(_directions(url, pause))
        for step in itertools.cycle(script(shop)):
            await asyncio.sleep(pause)
            try:
                await client.change(SYSTEM, step.ops, author=step.author, note=step.note)
            except (InvalidError, UnavailableError) as error:
                # The viewer is welcome to change the shop too, and that may spoil a step.
                _say(f"The demo skips {step.note!r}: {error}")
            except NotFoundError:
                _say("The shop was deleted, so the demo's changes stop.")
                return


def _directions(url: str, pause: float) -> str:
    # The full path, since another terminal has not activated this virtual environment.
    installed = Path(sys.executable).with_name("livealloc")
    program = [str(installed)] if installed.exists() else [sys.executable, "-m", "livealloc"]
    where = [] if url.rstrip("/") == DEFAULT_URL else ["--url", url]
    whatif = ["whatif", SYSTEM, "--set", "budgets.cost=8000"]
    return (
        f"\nThe demo changes the system {SYSTEM!r} every {pause:g} seconds. Ctrl-C stops it.\n\n"
        f"  In a browser:         {url}\n"
        f"  In another terminal:  {shlex.join([*program, 'watch', *where])}\n"
        f"  Ask a question:       {shlex.join([*program, *whatif, *where])}\n"
    )


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
