"""The Compose stack without containers: two nodes on PostgreSQL, and a Prometheus on them."""

import asyncio
import json
import re
import subprocess
import urllib.parse
import urllib.request
from contextlib import ExitStack

import pytest

from livealloc.client import Client
from tests.deploy.files import DASHBOARD, DEPLOY, ROOT, RULES, STACK, load
from tests.support.postgres import Postgres, free_port
from tests.support.programs import assert_passes, program
from tests.support.server import Server, wait_until

SYSTEMS = 6
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def start_nodes(stack, folder):
    store = stack.enter_context(Postgres()).new_database()
    nodes = []
    for name in ("node-1", "node-2"):
        # Each secret gets its variable's name as its value.
        variables = {
            key: re.sub(r"\$\{(\w+).*\}", r"\1", value)
            for key, value in STACK["services"][name]["environment"].items()
        }
        server = Server(folder / name, "--lease-seconds", 4, env=variables, store=store)
        nodes.append(stack.enter_context(server))
    return nodes


def start_prometheus(stack, folder, nodes):
    config = load("prometheus/prometheus.yml")
    (job,) = config["scrape_configs"]
    (token := folder / "token").write_text(STACK["secrets"]["read-token"]["environment"])
    job["authorization"]["credentials_file"] = str(token)
    job["static_configs"][0]["targets"] = [f"127.0.0.1:{node.port}" for node in nodes]
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
    (folder / "config.yml").write_text(json.dumps(config))
    address = f"127.0.0.1:{free_port()}"
    flags = ["--config.file=config.yml", "--storage.tsdb.path=data"]
    log = stack.enter_context((folder / "prometheus.log").open("w"))
    command = [program("prometheus"), *flags, f"--web.listen-address={address}"]
    process = stack.enter_context(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))
    stack.callback(process.kill)
    wait_until(lambda: "ready to receive" in (folder / "prometheus.log").read_text())
    return address


async def put_systems(nodes):
    """The first one cannot keep its budget."""
    module = {"reliability": 0.9, "replicas": {"min": 1, "max": 3}, "uses": {"cost": 2}}
    for number in range(SYSTEMS):
        async with Client(nodes[number % 2].url, "WRITE_TOKEN") as client:
            model = {"budgets": {"cost": 5 if number else 1}, "modules": {"web": module}}
            model["programs"] = {"buy": {"modules": ["web"], "target": 0.9}}
            seen = {"op": "observe", "program": "buy", "trials": 1000, "failures": 20}
            await client.put(f"s{number}", model)
            await client.allocation(f"s{number}", await client.change(f"s{number}", [seen]))


class Monitored:
    def __init__(self, nodes, address):
        self.nodes, self.address = nodes, address

    def query(self, expression):
        query = urllib.parse.urlencode({"query": expression})
        with DIRECT.open(f"http://{self.address}/api/v1/query?{query}", timeout=60) as response:
            return json.load(response)["data"]["result"]

    def values(self, expression):
        expression = expression.replace("$__rate_interval", "5m").replace("$system", ".*")
        return [float(series["value"][1]) for series in self.query(expression)]


@pytest.fixture(scope="module")
def monitored(tmp_path_factory):
    program("prometheus")
    folder = tmp_path_factory.mktemp("monitoring")
    with ExitStack() as stack:
        nodes = start_nodes(stack, folder)
        monitored = Monitored(nodes, start_prometheus(stack, folder, nodes))
        # Scraped before the work, so that rates have something to rise from.
        wait_until(lambda: monitored.values("up") == [1, 1], what="both nodes to be scraped")
        asyncio.run(put_systems(nodes))
        yield monitored


def test_the_alert_rules_pass_their_unit_tests():
    cases = ROOT / "tests/deploy/alerts.test.yml"
    assert_passes(program("promtool"), "test", "rules", cases)
    assert all(rule["alert"] in cases.read_text() for rule in RULES)


def test_a_real_prometheus_serves_the_rules_and_the_dashboard(monitored):
    """One test, since each of pytest's workers would start the whole stack for itself."""
    panels = {panel["title"]: panel["targets"] for panel in DASHBOARD["panels"]}
    for title, targets in panels.items():
        for target in targets:
            # NaN, from a histogram that saw nothing, is not at least 0.
            wait_until(
                lambda query=target["expr"]: any(v >= 0 for v in monitored.values(query)),
                what=title,
            )
    for title, value in {"Nodes": 2, "Systems": SYSTEMS, "Infeasible systems": 1}.items():
        query = panels[title][0]["expr"]
        wait_until(lambda q=query, v=value: monitored.values(q) == [v], what=title)

    # Both nodes search, and still no system is reported by both.
    wait_until(lambda: min(monitored.values("livealloc_systems")) > 0, what="the systems to spread")
    reporters = "count by (system) (livealloc_system_reliability)"
    wait_until(lambda: monitored.values(reporters) == [1] * SYSTEMS, what="one node to a system")

    mentioned = json.dumps([RULES, DASHBOARD["templating"]])
    for metric in set(re.findall(r"livealloc_\w+", mentioned)):
        assert monitored.query(metric), metric
    (alert,) = wait_until(lambda: monitored.query('ALERTS{alertname="LiveallocInfeasible"}'))
    assert alert["metric"]["system"] == "s0"

    for node in monitored.nodes:
        headers = {"Authorization": "Bearer READ_TOKEN"}
        with DIRECT.open(urllib.request.Request(f"{node.url}/metrics", headers=headers)) as page:
            assert_passes(program("promtool"), "check", "metrics", input=page.read().decode())
