import json
import subprocess
import sys

from playwright.sync_api import expect

import livealloc
from livealloc.service.dashboard.report import write_report
from tests.service.dashboard.driving import SMALL, replicated

MARKUP = "</script><!--<img src=x onerror=alert(1)>{nonce}é"


def test_solve_writes_one_file_that_opens_offline_with_a_front_to_click(visit, tmp_path):
    model = {"objectives": ["reliability", "cost"], "modules": {MARKUP: replicated(0.5, 2)}}
    source, report = tmp_path / "<b>shop.json", tmp_path / "report.html"
    source.write_text(json.dumps(model))
    subprocess.run(
        [sys.executable, "-m", "livealloc", "solve", source, "--html", report], check=True
    )
    visit.page.context.set_offline(True)
    page = visit.open(report.as_uri())
    expect(page).to_have_title("<b>shop · livealloc")
    expect(visit.row(MARKUP)).to_contain_text("2 × 50%")
    expect(page.locator("#diagram .name")).to_have_text([MARKUP])
    visit.click_point(0)
    visit.expect_reliability("93.75%")
    expect(page.locator("img")).to_have_count(0)


def test_a_report_without_a_front_is_small_and_runs_no_other_script(visit, tmp_path):
    model, report = SMALL | {"budgets": {"cost": 6}}, tmp_path / "report.html"
    write_report(model, livealloc.solve(model), report)
    assert report.stat().st_size < 300_000
    page = visit.open(report.as_uri())
    expect(page.get_by_role("alert")).to_contain_text("Feasible with cost 7")

    visit.excused = ["Content Security Policy", "TrustedScript"]
    assert not page.evaluate("""() => {
        const script = document.createElement("script");
        script.append("ran = true");
        document.body.append(script);
        return window.ran;
    }""")
