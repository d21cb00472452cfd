import gzip
from pathlib import Path

import pytest

from livealloc.service.dashboard.routes import _readers
from tests.service.dashboard.driving import fetch
from tests.support.tools import run_node_tests

HERE = Path(__file__).parent


def test_the_page_may_load_from_and_talk_to_its_own_host_alone(service):
    with fetch(f"{service.url}/") as page:
        policy = page.headers["Content-Security-Policy"]
    rules = dict(rule.split(" ", 1) for rule in policy.split("; "))
    assert rules["default-src"] == rules["frame-ancestors"] == "'none'"
    assert rules["script-src"] == rules["style-src"] == rules["connect-src"] == "'self'"
    assert "unsafe" not in policy


def test_the_page_gets_the_published_client_compressed_and_only_once(service):
    url = f"{service.url}/dashboard/livealloc.js"
    with fetch(url, headers={"Accept-Encoding": "gzip"}) as first:
        published = HERE.parents[2] / "clients" / "js" / "livealloc.js"
        assert gzip.decompress(first.read()) == published.read_bytes()
    with fetch(url, headers={"If-None-Match": first.headers["ETag"]}) as second:
        assert second.status == 304


@pytest.mark.parametrize("name", ["nothing.js", "..%2Froutes.py", "styles"])
def test_nothing_but_the_page_s_files_is_served(service, name):
    with fetch(f"{service.url}/dashboard/{name}") as response:
        assert response.status == 404


def test_no_file_is_so_large_that_strangers_could_fill_memory_by_asking_for_it():
    assert max(len(read()) for read in _readers().values()) < 64 * 1024


def test_the_page_s_arithmetic_passes_its_own_tests():
    run_node_tests(HERE / "arithmetic.test.mjs")


def test_the_charts_scales_pass_their_own_tests():
    run_node_tests(HERE / "scales.test.mjs")
