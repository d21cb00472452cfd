"""The page of measurements has a place for each summary, and a summary shows the worst case."""

import re

from benchmarks.common import publish
from benchmarks.common.summaries import SUMMARIES, Result, span


def test_the_page_has_a_filled_place_for_each_summary():
    filled = re.findall(
        r"(?s)<!--([\w-]+)-->\n[^<].*?\n<!--/\1-->", publish.PAGE.read_text("utf-8")
    )
    assert sorted(filled) == sorted(SUMMARIES)


def test_a_range_reads_units_signs_and_separators():
    rows = [["1.2 s", "-1.1%", "1,120"], ["900 ms", "no plan", "692"], ["", "4.0%", "692"]]
    result = Result(publish.table("abc", rows))
    spans = [span(result.rows, column) for column in "abc"]
    assert spans == ["900 ms to 1.2 s", "-1.1% to no plan", "692 to 1,120"]


def test_publishing_keeps_every_race_and_counts_the_losses(tmp_path, monkeypatch):
    monkeypatch.setattr(publish, "RESULTS", tmp_path / "results")
    monkeypatch.setattr(publish, "PAGE", page := tmp_path / "page.md")
    page.write_text("a\n<!--speed-fronts-->\nold\n<!--/speed-fronts-->\nb\n")
    rows = [["pygmo 100 × 10", "12×"], ["pygmo 200 × 20", "0.42×"], ["pygmo 200 × 20", ""]]
    publish.publish("speed-fronts", text := publish.table(["peer", "faster by"], rows))
    assert page.read_text("utf-8").endswith("|pygmo|3|0.42× to 12×|1|1|\n<!--/speed-fronts-->\nb\n")
    assert (tmp_path / "results/speed-fronts.md").read_text("utf-8") == f"{text}\n"
