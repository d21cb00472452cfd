import re

from playwright.sync_api import expect

from tests.service.api.test_measurements import observe, running
from tests.service.dashboard.driving import Service
from tests.support.server import Server


def test_predicted_and_measured_follow_evidence_and_outlive_a_restart(visit, tmp_path):
    visit.excused = ["WebSocket connection"]
    with Server(tmp_path) as server:
        system = Service(server).system("shop")
        system.put(running())
        page = visit.open(system.page_url)
        expect(page.locator("#timeline")).to_be_visible()
        expect(page.locator("#measured")).to_have_count(0)
        for failures in (12, 50):
            system.change(observe(failures, program="buy"))
        expect(page.locator("#measured .point")).to_have_count(2)

        server.stop()
        server.start()
        page.reload()
        # Today's two of web and one of db give 0.9975 × 0.99.
        caption = page.locator("#measured figcaption")
        expect(caption).to_contain_text(["worse than predicted"])
        expect(caption.locator("b")).to_have_text([re.compile(r"^95(\.0+)?%"), "98.75%"])
        points = page.locator("#measured .point")
        expect(points).to_have_count(2)
        earlier, later = (point.bounding_box() for point in points.all())
        predicted = page.locator("#measured path.predicted").bounding_box()
        assert earlier["x"] < later["x"] and earlier["y"] < predicted["y"] < later["y"]

        page.locator("#measured").get_by_role("application").press("Home")
        expect(page.locator("#measured .tip")).to_contain_text("revision 2Measured 98.8")
        system.change(observe(0, name="db"))
        expect(caption.locator("h3 small")).to_have_text(["program", "one replica"])

        # A rename keeps a module's history, and revisions that measure nothing add no dot.
        system.change(observe(9, name="db"))
        system.change({"op": "rename_module", "name": "db", "to": "store"})
        expect(caption.locator("bdi")).to_have_text(["buy", "store"])
        expect(points).to_have_count(4)
        system.set(["modules", "store", "reliability"], 0.9999)
        expect(caption.last).to_contain_text("one replicaMeasured 99.1% before the module was")
        page.close()
