"""Programs' figures in `/metrics`."""

import urllib.request

import pytest
from prometheus_client.parser import text_string_to_metric_families

from livealloc.client import Client
from livealloc.service.metrics import SystemGauges, SystemSample
from tests.support.server import Server

NAME = 'GET "/a"\\{id}'


def scraped(server):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"{server.url}/metrics") as page:
        families = text_string_to_metric_families(page.read().decode())
    return {
        (sample.name.removeprefix("livealloc_program_"), sample.labels["program"]): sample.value
        for family in families
        for sample in family.samples
        if "program" in sample.labels
    }


async def test_a_program_s_series_follow_the_allocation(tmp_path):
    web = {"reliability": 0.9, "replicas": {"max": 3}, "current": {"replicas": 2}}
    programs = {NAME: {"modules": ["web"], "target": 0.995}, "idle": {"modules": ["web"]}}
    seen = {"op": "observe", "program": NAME, "trials": 1000, "failures": 30, "window": "1d"}
    with Server(tmp_path) as server:
        async with Client(server.url) as client:
            await client.put("shop", {"modules": {"web": web}, "programs": programs})
            allocation = await client.allocation("shop", await client.change("shop", [seen]))
            assert "programs" not in (await client.list())[0]
        low, high = allocation["measured"][NAME]["interval"]
        assert scraped(server) == pytest.approx(
            {
                ("planned_reliability", NAME): 0.999,
                ("planned_reliability", "idle"): 0.999,
                ("target", NAME): 0.995,
                ("predicted_reliability", NAME): 0.99,
                ("measured_reliability", NAME): 0.97,
                ("measured_low", NAME): low,
                ("measured_high", NAME): high,
            }
        )


def test_the_limit_keeps_the_program_that_falls_furthest_short():
    high = {"fine": 1.0, "short": 0.998, "worst": 0.9}
    figures = dict.fromkeys(("measured_reliability", "measured_low", "measured_high"), high)
    figures |= dict.fromkeys(
        ("predicted_reliability", "planned_reliability"), dict.fromkeys(high, 0.999)
    )
    summary = {"status": "optimal", "reliability": 0.999, "programs": figures}
    gauges = SystemGauges(lambda: [SystemSample("shop", 1, 0, False, 1, summary)], 6 + 4)
    samples = [sample for family in gauges.collect() for sample in family.samples]
    assert [each.labels["program"] for each in samples if "program" in each.labels] == ["worst"] * 4
    assert (samples[-1].name, samples[-1].value) == ("livealloc_system_series_omitted", 11)
