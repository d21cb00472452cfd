"""Finds a benchmark's models: in the test cases, in the data folder, or by generating them.

The folder that LIVEALLOC_BENCH_DATA names may hold these:

- `cases/estate-1000.json` and so on: a model.
- `cases/expected.json`: `{name: {"best": reliability}}` for each of them.
- `data/fyffe.jsonl`, `data/networks.jsonl`: one `{"model": ..., "best": reliability}` on each line.
- `data/fault-trees/`: the Aralia trees, with their `expected.json`.

The best plan of a generated or changed estate is IPOPT's at a tight tolerance. A generated fleet is
judged against the bound of its linear relaxation.
"""

import json
import os
from pathlib import Path
from typing import NamedTuple

from ruamel.yaml import YAML

from benchmarks.common import generators
from benchmarks.common.publish import ROOT

DATA_VARIABLE = "LIVEALLOC_BENCH_DATA"
RRAP = ("rrap-series", "rrap-series-parallel", "rrap-bridge", "rrap-turbine")
TESTING = ("testing-simple", "testing-complex", "testing-larger", "testing-star", "testing-100")
_COMMITTED = ROOT / "tests" / "cases"


class Case(NamedTuple):
    document: dict
    # The known answers. A generated model has none.
    expected: dict

    @property
    def label(self):
        return f"`{self.document['name']}`" + ("" if self.expected else " (generated)")

    @property
    def least_unreliability(self):
        return 1 - self.expected["best"] if "best" in self.expected else None


def _data_folder():
    if not (named := os.environ.get(DATA_VARIABLE)):
        return None
    if not (Path(named) / "cases" / "expected.json").is_file():
        raise SystemExit(f"{DATA_VARIABLE}: {named} has no cases/expected.json; mend or unset it")
    return Path(named)


def load(name):
    data = _data_folder()
    for folder in [_COMMITTED, *([data / "cases"] if data else [])]:
        for suffix, parse in ((".json", json.loads), (".yaml", YAML(typ="safe").load)):
            if (path := folder / f"{name}{suffix}").exists():
                expected = json.loads((folder / "expected.json").read_text())[name]
                return Case(parse(path.read_text()), expected)
    shape, size = name.split("-")
    return Case(getattr(generators, shape)(int(size)), {})


def changes_of(name):
    return json.loads((_COMMITTED / f"{name}.changes.json").read_text())


def public_set(name):
    """The records of a public set of problems, or None without a data folder."""
    if (data := _data_folder()) is None:
        return None
    lines = (data / "data" / f"{name}.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]
