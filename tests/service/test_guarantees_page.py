"""The page of guarantees names tests that exist."""

import re
from pathlib import Path

HERE = Path(__file__).parent


def test_every_guarantee_names_tests_that_exist():
    sources = "".join(path.read_text() for path in HERE.rglob("test_*.py"))
    page = (HERE.parents[1] / "docs/guarantees.md").read_text("utf-8")
    rows = re.findall(r"^\|[A-Z`].*\|(.*)\|$", page, re.MULTILINE)
    named = [name.strip("`") for row in rows for name in row.split(", ")]
    assert len(named) > 20
    assert [name for name in named if f"def test_{name}(" not in sources] == []
