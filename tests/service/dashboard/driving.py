"""Drives the page as a reader does, and the service as another client does."""

import json
import re
import urllib.error
import urllib.request
from contextlib import suppress
from urllib.parse import quote

from playwright.sync_api import expect

import livealloc
from livealloc.service.dashboard.report import write_report


def replicated(reliability, cost, **more):
    replicas = {"min": 1, "max": 4}
    return {"reliability": reliability, "replicas": replicas, "uses": {"cost": cost}, **more}


# Its best plan is two of web and one of db: 0.99 × 0.99. With 14, two of each: 0.99 × 0.9999.
SMALL = {"budgets": {"cost": 9}, "modules": {"web": replicated(0.9, 2), "db": replicated(0.99, 5)}}


def report_of(visit, model, folder):
    """Opens the report of a model, whose allocation is left in `visit.allocation`."""
    visit.allocation = livealloc.solve(model)
    write_report(model, visit.allocation, folder / "report.html")
    return visit.open((folder / "report.html").as_uri())


def fetch(url, method="GET", body=None, headers=None):
    request = urllib.request.Request(url, body, headers or {}, method=method)
    try:
        return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
    except urllib.error.HTTPError as refusal:
        return refusal


class Service:
    def __init__(self, server, token=""):
        self.url, self.token = server.url, token

    def system(self, name):
        return System(self, name)


class System:
    def __init__(self, service, name):
        self.service, self.name = service, name
        self.page_url = f"{service.url}/#/systems/{quote(name, safe='')}"

    def _call(self, method, rest="", body=None):
        url = f"{self.service.url}/v1/systems/{quote(self.name, safe='')}{rest}"
        headers = {
            "Content-Type": "application/json",
            "Authorization": f"Bearer {self.service.token}",
        }
        with fetch(url, method, body and json.dumps(body).encode(), headers) as response:
            answer = json.load(response)
        if response.status != 200:
            raise LookupError(answer)
        return answer

    def _settled(self, written):
        return self._call(
            "GET", f"/allocation?revision={written['revision']}&front=plans&timeout=120"
        )

    def put(self, model):
        """Returns the final allocation, as `set` does."""
        return self._settled(self._call("PUT", body=model))

    def set(self, path, value, **more):
        return self.change({"op": "set", "path": path, "value": value}, **more)

    def change(self, *ops, **more):
        return self._settled(self._call("POST", "/changes", {"ops": ops, **more}))

    def get(self):
        return self._call("GET")

    def delete(self):
        with suppress(LookupError):
            self._call("DELETE")


def _without_login(url):
    return re.sub("//[^/]*@", "//", url, count=1)


class Visit:
    def __init__(self, page):
        self.page, self.faults, self.home = page, [], None
        # Texts of console errors that the test brings about on purpose.
        self.excused = []
        self.sheet = page.get_by_role("dialog")
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("console", self._logged)
        page.on("request", self._asked)

    def _logged(self, message):
        if message.type == "error" and not any(text in message.text for text in self.excused):
            self.faults.append(message.text)

    def _asked(self, request):
        if not _without_login(request.url).startswith((self.home, "data:")):
            self.faults.append(f"asked for {request.url}")

    def open(self, url):
        self.home = _without_login(url).partition("#")[0]
        self.page.goto(url)
        return self.page

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def row(self, module):
        button = self.page.get_by_role("button", name=module, exact=True)
        return self.page.locator("#plan tbody tr").filter(has=button)

    def open_row(self, module):
        self.row(module).get_by_role("button").click()

    def field(self, label):
        return self.sheet.get_by_label(label, exact=True)

    def apply(self):
        self.press("Apply")
        expect(self.sheet).to_have_count(0)

    def expect_modules(self, names):
        expect(self.page.locator("#plan tbody th button")).to_have_text(names)

    def expect_reliability(self, text):
        expect(self.page.locator("#reliability .figure b")).to_have_text(text)

    def point_at(self, place):
        """Move the mouse to a plan of the front, and return where that is."""
        point = self.page.locator("#front .point").nth(place)
        point.scroll_into_view_if_needed()
        box = point.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.page.mouse.move(x, y)
        expect(self.page.locator("#front .tip")).to_be_visible()
        return x, y

    def click_point(self, place):
        self.point_at(place)
        self.page.mouse.down()
        self.page.mouse.up()
