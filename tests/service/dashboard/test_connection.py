import json

import pytest
from playwright.sync_api import expect

from tests.service.dashboard.driving import SMALL, Service
from tests.support.proxies import LOGIN, nginx_before
from tests.support.server import Server


def test_an_empty_service_offers_examples_and_an_upload_and_a_restart_is_survived(visit, tmp_path):
    def upload(name, data):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": data}
        page.get_by_label("Model file").set_input_files(file)
        expect(page.get_by_label("System name")).to_have_value(name.partition(".")[0])
        visit.press("Upload")

    visit.excused = ["400 (Bad Request)", "409 (Conflict)", "WebSocket connection"]
    with Server(tmp_path) as server:
        page = visit.open(f"{server.url}/")
        expect(page.get_by_role("heading", name="No systems yet")).to_be_visible()
        page.get_by_role("button", name="smallest").click()
        visit.expect_modules(["api", "database"])

        page.get_by_role("link", name="Add a system").click()
        upload("bad.yaml", b"modules: {web: {reliability: 7}}")
        expect(page.locator("#file-error")).to_contain_text("modules.web.reliability")
        upload("smallest.json", b"\xef\xbb\xbf" + json.dumps(SMALL).encode())
        expect(page.locator("#name-error")).to_contain_text("exists")
        upload("mine.json", json.dumps(SMALL).encode("utf-16"))
        visit.expect_reliability("98.01%")

        server.kill()
        expect(page.get_by_text("Disconnected.")).to_be_visible()
        visit.expect_reliability("98.01%")
        server.start()
        Service(server).system("mine").set(["budgets", "cost"], 14)
        visit.expect_reliability("98.99%")
        expect(page.get_by_text("Disconnected.")).to_have_count(0)
        expect(page.locator(".records .revision")).to_have_text(["2", "1"])
        page.close()


def test_a_token_is_asked_for_and_a_read_token_cannot_apply(visit, tmp_path):
    def give(token):
        page.get_by_label("Token").fill(token)
        visit.press("Connect")

    tokens = {"LIVEALLOC_WRITE_TOKENS": "writer", "LIVEALLOC_READ_TOKENS": "reader"}
    with Server(tmp_path, env=tokens) as server:
        Service(server, "writer").system("shop").put(SMALL)
        page = visit.open(f"{server.url}/")
        give("wrong")
        expect(page.get_by_role("alert")).to_have_text("The service does not know that token.")
        give("reader")
        expect(page.locator(".connection")).to_have_text("Live, read-only")
        expect(page.get_by_role("link", name="Add a system")).to_have_count(0)
        visit.press("Try a budget or target")
        visit.field("cost").fill("14")
        visit.press("See the what-if")
        expect(visit.sheet).to_contain_text("98.99%")
        expect(page.get_by_role("button", name="Apply")).to_have_count(0)
        visit.press("Close")

        visit.press("Forget token")
        give("writer")
        expect(page.locator(".connection")).to_have_text("Live")
        page.reload()
        page.get_by_role("link", name="Add a system").click()
        page.get_by_role("button", name="smallest").click()
        visit.expect_modules(["api", "database"])
        page.close()


@pytest.mark.parametrize("token", ["", "writer"])
def test_the_page_works_behind_a_proxy_that_asks_for_a_password(visit, tmp_path, token):
    tokens = {"LIVEALLOC_WRITE_TOKENS": token}
    with Server(tmp_path, env=tokens) as server, nginx_before(server) as proxy:
        page, signed_in = visit.page, proxy.replace("//", f"//{LOGIN}@")
        visit.open(f"{signed_in}/asks/")
        if token:
            page.get_by_label("Token").fill(token)
            visit.press("Connect")
        page.get_by_role("button", name="smallest").click()
        visit.expect_modules(["api", "database"])
        expect(page.locator(".connection")).to_have_text("Live")
        page.close()
