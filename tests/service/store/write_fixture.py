"""Has a real server write a store with every op, and records how that server reads it back.

    python -m tests.service.store.write_fixture NAME [FOLDER OF THE RELEASE]

Run it once for each new format. A fixture is never written again.
"""

import asyncio
import json
import lzma
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from random import Random

from tests.model.test_fuzzing import SEEDS, some_op
from tests.support.server import Server
from tests.support.wire import Refused, connect

TESTING = {"faults": 90, "rate": 0.01, "mission": 0.1}
EVIDENCE = {
    "budgets": {"hours": 5000},
    "search": {"seconds": 0.2},
    "modules": {
        "figure": {"reliability": 0.999999999},
        "percent": {"reliability": " 99,95 %"},
        "interval": {"reliability": [0.97, "99.9%"]},
        "repaired": {"reliability": {"mtbf": 720, "mttr": 2}},
        "chosen": {"reliability": {"min": 0.9, "max": 0.999}},
        "mixed": {"options": {"a": {"reliability": 0.9}}},
        "tested": {"testing": TESTING},
        "late": {"testing": TESTING | {"spent": 10}},
    },
}


def observations():
    """Every form of figure; a figure stated anew; a refit; and more periods than are kept."""
    for trials, failures in ((100, 0), (1000, ["a", "b", "a"]), (10**6, 5000), (50, ["b", "c"])):
        names = list(EVIDENCE["modules"])[:6]
        yield [{"op": "observe", "name": n, "trials": trials, "failures": failures} for n in names]
    yield [{"op": "patch", "patch": {"modules": {"figure": {"reliability": 0.99}}}}]
    yield [{"op": "observe", "name": "figure", "trials": 10.0, "failures": 1}]
    for failures in (40, 22, 13, 6, 3, 1):
        yield [{"op": "observe", "name": "tested", "hours": 50.5, "failures": failures}]
    for _ in range(4):
        yield [{"op": "observe", "name": "late", "hours": n, "failures": n % 3} for n in range(35)]
    yield [{"op": "rename_module", "name": "tested", "to": "proved"}]


async def write(wire):
    await wire.put("evidence", EVIDENCE, key="first", author="ann", note="The start")
    for number, ops in enumerate(observations()):
        await wire.change("evidence", ops, key=f"observation-{number}")
    for seed, document in enumerate(SEEDS):
        name, random, revision = f"random-{seed}", Random(seed), 0
        # The first is long enough to be compacted, and the others have a put in the middle.
        while revision < (90 if seed else 270):
            if revision == 0 or (seed and revision == 45):
                revision = await wire.put(name, document | {"search": {"seconds": 0.2}})
            model = (await wire.call("get", system=name))["model"]
            ops = [some_op(random, model) for _ in range(random.choice([1, 1, 2, 3]))]
            with suppress(Refused, TypeError, ValueError):
                json.dumps(ops, allow_nan=False, ensure_ascii=False).encode()
                revision = await wire.change(name, ops)
        await wire.final(name, revision)
    await wire.put("gone", EVIDENCE)
    await wire.call("delete", system="gone")


async def read(wire):
    """Each system's history, with the model of each revision as JSON text."""
    systems = {}
    for listed in (await wire.call("list"))["systems"]:
        name = listed["system"]
        systems[name] = (await wire.call("history", system=name, limit=1000))["changes"]
        for record in systems[name]:
            stored = await wire.call("get", system=name, revision=record["revision"])
            record["model"] = json.dumps(stored["model"])
    return systems


async def main(name, release="."):
    path = Path(__file__).with_name(f"{name}.db.xz")
    assert not path.exists()
    with tempfile.TemporaryDirectory() as folder:
        with Server(folder, "--limit", "history=100", source=release) as server:
            async with connect(server) as wire:
                await write(wire)
                systems = await read(wire)
        path.write_bytes(lzma.compress(Path(server.store).read_bytes()))
    path.with_name(f"{name}.json.xz").write_bytes(lzma.compress(json.dumps(systems).encode()))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
