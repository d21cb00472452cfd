import hashlib
import json
import re
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pypdfium2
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


def printed(page):
    """The text of each sheet, less any that lies beyond its edges."""
    sheets = pypdfium2.PdfDocument(page.pdf(format="A4"))
    return [" ".join(sheet.get_textpage().get_text_bounded().split()) for sheet in sheets]


def large():
    """More rows than the screen shows of any table."""
    modules = {
        f"m{at:03}": {
            "reliability": 0.999,
            "replicas": 2,
            "zones": "all",
            "uses": {"cost": 100 + at},
            "labels": {"team": f"team{at % 60:02}", "tier": f"tier{at % 2}"},
        }
        for at in range(300)
    }
    modules["m000"]["assumed"] = {"cost": 100}
    programs = {f"p{at:02}": {"modules": list(modules)[at::60], "target": 0.9} for at in range(60)}
    zones = {"east": 0.999, "west": 0.999}
    return {"budgets": {"cost": 10**6}, "zones": zones, "modules": modules, "programs": programs}


def test_every_row_is_printed_under_its_heading_whatever_the_screen_shows(visit, tmp_path):
    model, source, report = large(), tmp_path / "estate.json", tmp_path / "report.html"
    source.write_text(json.dumps(model))
    write_report(model, livealloc.solve(model), report, source)
    page = visit.open(report.as_uri())
    page.get_by_label("Search modules").fill("m123")
    visit.expect_modules(["m123"])
    sheets = printed(page)
    visit.expect_modules(["m123"])

    tables = {
        "Module Gets Reliability Nines cost Risk": (r"(m\d{3}) 2 × 99.9% [^%]+% \S+ \d+ \S+%", 300),
        "Program Target Planned": (r"(p\d+) met 90% \S+%", 60),
        "Team Modules Risk cost": (r"(team\d\d) 5 \S+% \S+", 60),
        "Tier Modules Risk cost": (r"(tier\d) 150 \S+% \S+", 2),
        "Achieves Planned east down west down": (r"(p\d+) target 90%(?: \S+%){3}", 60),
        "Module As stated": (r"(m\d+) reliability 0.999; replicas 2; zones all; uses", 300),
        "Program As stated": (r"(p\d+) modules \[[m\d,\s]{24,}\]; target 0.9", 60),
    }
    for heading, (row, count) in tables.items():
        # A PDF holds only the places of letters, and its reader may miss a gap between cells.
        found = [re.findall(row.replace(" ", " ?"), sheet) for sheet in sheets]
        assert len({name for names in found for name in names}) == count, heading
        assert all(heading in sheet for sheet, names in zip(sheets, found, strict=True) if names)

    made = re.search(r"Made (.+) UTC by livealloc \S+ from estate.json", sheets[0])[1]
    assert datetime.now(UTC) - datetime.fromisoformat(f"{made}Z") < timedelta(hours=1)
    text = " ".join(sheets)
    for said in (
        hashlib.sha256(source.read_bytes()).hexdigest(),
        "assumed: cost",
        "fail independently, apart from the zones that",
        "the algorithm auto with the seed 0",
        f"Page {len(sheets)} of {len(sheets)}",
    ):
        assert said in text


def test_a_front_is_printed_with_its_plans_and_the_one_that_the_reader_chose(visit, tmp_path):
    model = {"objectives": ["reliability", "cost"], "modules": {"web": replicated(0.5, 2)}}
    write_report(model, livealloc.solve(model), report := tmp_path / "report.html")
    page = visit.open(report.as_uri())
    visit.click_point(0)
    visit.expect_reliability("93.75%")
    text = " ".join(printed(page))
    assert "1, shown above 93.75% 8 2 87.5% 6 3 75% 4 4 50% 2" in text
    assert "web 4 × 50%" in text and "knee" in text and "the one that the reader chose" in text

    page.locator("#inputs summary").click()
    expect(page.locator("#inputs td").last).to_contain_text("replicas {min: 1, max: 4}")
