"""Writes a benchmark's table into its docs page, so that a figure stands in one place."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def table(header, rows, *, figures_right=False) -> str:
    """In Markdown. `figures_right` aligns every column but the first to the right."""
    rule = ["---", *["---:" if figures_right else "---"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in (header, rule, *rows))


def publish(page: str, marker: str, text: str) -> None:
    """Print `text`, and put it between `<!-- marker -->` and `<!-- /marker -->` in `page`."""
    print(text, end="\n\n", flush=True)
    path = ROOT / page
    start, end = f"<!-- {marker} -->", f"<!-- /{marker} -->"
    between = re.compile(f"{re.escape(start)}.*?{re.escape(end)}", re.DOTALL)
    updated, count = between.subn(lambda _: f"{start}\n{text}\n{end}", path.read_text("utf-8"))
    if count != 1:
        raise SystemExit(f"{page} needs exactly one pair of {start} and {end}")
    path.write_text(updated, "utf-8")
