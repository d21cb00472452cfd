"""Keeps a benchmark's whole result in `.bench_results/`, and its summary in the manual.

`python -m benchmarks.common.publish` writes the summaries again from the results that are kept.
"""

import re
from pathlib import Path

from benchmarks.common.summaries import SUMMARIES, Result

ROOT = Path(__file__).parents[2]
PAGE, RESULTS = ROOT / "docs/measurements.md", ROOT / ".bench_results"


def table(header, rows, *, figures_right=False) -> str:
    """In Markdown. `figures_right` aligns every column but the first to the right."""
    rule = ["---", *["---:" if figures_right else "---"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in (header, rule, *rows))


def filled(page: str, name: str, text: str) -> str:
    """`page` with `text` between `<!--name-->` and `<!--/name-->`, its tables unpadded."""
    start, end = f"<!--{name}-->", f"<!--/{name}-->"
    if (page.count(start), page.count(end)) != (1, 1):
        raise SystemExit(f"the page needs exactly one pair of {start} and {end}")
    text = re.sub(r" *(?<!\\)\| *", "|", text)
    return f"{page.partition(start)[0]}{start}\n{text}\n{end}{page.partition(end)[2]}"


def publish(name: str, text: str) -> None:
    print(text, end="\n\n", flush=True)
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.md").write_text(f"{text}\n", "utf-8")
    if name in SUMMARIES:
        summary = SUMMARIES[name](Result(text))
        if not isinstance(summary, str):
            summary = table(summary[0], summary[1:])
        PAGE.write_text(filled(PAGE.read_text("utf-8"), name, summary), "utf-8")


if __name__ == "__main__":
    for kept in sorted(RESULTS.glob("*.md")):
        publish(kept.stem, kept.read_text("utf-8").rstrip())
