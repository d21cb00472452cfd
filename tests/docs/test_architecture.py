"""The architecture page lists the folders that there are, in the order that lint holds."""

import re
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CONTRACTS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"][
    "contracts"
]


def listed(heading):
    page = (ROOT / "docs/architecture.md").read_text()
    rows = page.partition(f"|{heading}|job|\n")[2].partition("\n\n")[0].splitlines()[1:]
    return [name for row in rows for name in re.findall(r"`(\w+)", row.split("|")[1])]


@pytest.mark.parametrize(
    ("heading", "package", "way"), [("part", "livealloc", -1), ("folder", "livealloc.service", 1)]
)
def test_the_tables_match_the_layers(heading, package, way):
    (layers,) = (each["layers"] for each in CONTRACTS if each.get("containers") == [package])
    rank = {name: at for at, layer in enumerate(layers) for name in layer.split(" | ")}
    names = listed(heading)
    folders = {path.parent.name for path in (ROOT / package.replace(".", "/")).glob("*/*.py")}
    assert folders <= set(names) <= set(rank)
    assert names == sorted(names, key=lambda name: way * rank[name])
