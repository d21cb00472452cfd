from livealloc.client import Client
from livealloc.model import ALGORITHMS
from tests.cases import case
from tests.support.oracle import check_allocation


async def test_a_live_system_switches_to_each_algorithm_and_stays_warm(server):
    async with Client(server.url) as client:
        settings = {"search": {"population": 16, "generations": 5, "front": 4, "seconds": 30}}
        revision = await client.put("switching", case("checkout") | settings)
        await client.allocation("switching", revision, timeout=60)
        for name in [*ALGORITHMS[1:], "auto"]:
            objectives = ["reliability"] if name == "de" else ["reliability", "cost"]
            patch = {"objectives": objectives, "search": {"algorithm": name}}
            revision = await client.change("switching", [{"op": "patch", "patch": patch}])
            allocation = await client.allocation("switching", revision, timeout=60, front="plans")
            search = allocation["search"]
            assert (search["algorithm"], search["warm"]) == (name, True)
            assert search["retained"] > 0
            assert allocation["status"] != "infeasible"
            check_allocation((await client.get("switching"))["model"], allocation)
