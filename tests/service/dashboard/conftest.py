import uuid

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.dashboard.driving import Service, Visit
from tests.support.server import Server
from tests.support.tools import find_tool

expect.set_options(timeout=60_000)

_NEEDLESS = (
    # Each window would render two pages for its address bar, which cost as much as the test.
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,"
    # The flag replaces Playwright's own, which turns these off.
    "AvoidUnnecessaryBeforeUnloadCheckSync,DestroyProfileOnBrowserClose,HttpsUpgrades,LensOverlay,"
    "MediaRouter,PaintHolding"
)


# Playwright keeps an event loop running on this thread, which must end before others' tests begin.
@pytest.fixture(scope="package")
def browser():
    chromium = find_tool("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        flags = [f"--disable-features={_NEEDLESS}"]
        with playwright.chromium.launch(executable_path=chromium, args=flags) as browser:
            yield browser


@pytest.fixture
def visit(browser):
    """A fresh tab. An error in its console, or a request to another host, fails the test."""
    context = browser.new_context(viewport={"width": 1440, "height": 900}, reduced_motion="reduce")
    context.set_default_timeout(60_000)
    visit = Visit(context.new_page())
    yield visit
    context.close()
    assert visit.faults == []


@pytest.fixture(scope="package")
def service(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as server:
        yield Service(server)


@pytest.fixture
def system(service):
    system = service.system(f"system {uuid.uuid4().hex[:8]}")
    yield system
    system.delete()
