import asyncio
import re
import sys
import uuid

import pytest

from livealloc.cli.remote.syncing import Request
from livealloc.client import Client
from livealloc.importers.architecture import Architecture, Declaration
from tests.cases import outside
from tests.cli.in_process import livealloc
from tests.support.programs import assert_passes

SHOP = "services: {web: {depends_on: [db]}, db: {}}"
GROWN = "services: {web: {depends_on: [db, pay]}, db: {}, pay: {labels: [%s]}}"


@pytest.fixture
def system(server, monkeypatch):
    monkeypatch.setenv("LIVEALLOC_URL", server.url)
    return uuid.uuid4().hex


@pytest.fixture
def sync(system, tmp_path):
    def sync(text, *flags):
        (path := tmp_path / "compose.yaml").write_text(text)
        return livealloc("import", path, "--sync", system, "--source", "org/shop", *flags)

    return sync


def solve_imported(folder, *paths):
    imported = livealloc("import", *paths)
    assert imported.status == 0, imported.err
    (model := folder / "model.yaml").write_text(imported.out)
    solved = livealloc("solve", model, "--json", "--generations", 5)
    assert solved.status == 0, solved.err
    return solved.json["plan"]


def test_four_replicas_do_not_claim_many_nines(tmp_path):
    (path := tmp_path / "compose.yaml").write_text("services: {web: {deploy: {replicas: 4}}}")
    plan = solve_imported(tmp_path, path)
    assert plan["modules"]["web"]["replicas"] >= 4
    assert plan["unreliability"] == pytest.approx(0.005 * 0.05, rel=1e-4)


def test_every_public_sample_solves_as_it_is_imported(tmp_path):
    for path in outside("data/architectures").iterdir():
        base = [path.with_name("otel-demo.compose.yaml")] if ".full." in path.name else []
        assert 0.9 < solve_imported(tmp_path, *base, path)["reliability"] < 0.9999


def test_import_starts_without_the_numerics(tmp_path):
    (path := tmp_path / "compose.yaml").write_text(SHOP)
    ran = assert_passes(sys.executable, "-X", "importtime", "-m", "livealloc", "import", path)
    assert "livealloc.importers.formats.compose.project" in ran.stderr
    assert "numpy" not in ran.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--sync", "shop"], "needs --source"),
        (["--dry-run"], "needs --sync"),
        (["--source", "(import)"], "--source: give"),
        ([], "cannot read this file"),
    ],
)
def test_a_wrong_call_is_bad_input(flags, message):
    ran = livealloc("import", "missing.yaml", *flags)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err


def test_a_sync_creates_then_rests_then_sends_one_change(sync, system):
    assert "would create" in sync(SHOP, "--dry-run").out
    assert sync(SHOP, "--json").json["revision"] == 1
    assert "Nothing changes" in sync(SHOP).out
    grown = sync(GROWN % "", "--note", "é" * 5000 + "\udcff")
    assert f"{system} is at revision 2" in grown.out
    assert "- add module pay" in grown.out


def test_the_gate_fails_only_a_change_that_misses_the_target_and_stores_nothing(sync, system):
    sync(SHOP)
    livealloc("change", system, "--set", "target=0.999")
    sound = sync(GROWN % "", "--dry-run")
    weak = sync(GROWN % "livealloc.reliability=0.99, livealloc.max_replicas=1", "--dry-run")
    assert (sound.status, weak.status) == (0, 1)
    assert "- add module pay" in weak.out
    assert "misses a limit" in weak.out
    assert sync(SHOP, "--json").json == {
        "system": system,
        "revision": 2,
        "changed": False,
        "ops": [],
    }


async def test_racing_pipelines_each_land_exactly_once(server, system):
    async def pipeline(name):
        declared = {name: Declaration(name, {"db"}), "db": Declaration("db")}
        async with Client(server.url) as client:
            return await Request(system, name, Architecture(declared), dry_run=False).send(client)

    names = [f"app{number}" for number in range(6)]
    outcomes = await asyncio.gather(*map(pipeline, names * 2))
    async with Client(server.url) as client:
        live = await client.get(system)
    assert live["revision"] == sum(outcome.changed for outcome in outcomes) == 6
    assert live["model"]["programs"] == {name: {"modules": [name, "db"]} for name in names}
    assert sorted(live["model"]["modules"]["db"]["sources"]) == names


async def test_a_dry_run_that_is_overtaken_looks_again(server, system):
    def request(*names, dry_run=False):
        declared = {name: Declaration(name) for name in names}
        return Request(system, "a", Architecture(declared), dry_run)

    class Overtaken(Client):
        async def whatif(self, *arguments):
            await request("web", "db").send(self)
            return await super().whatif(*arguments)

    async with Overtaken(server.url) as client:
        await request("web").send(client)
        outcome = await request("web", "db", dry_run=True).send(client)
    assert (outcome.revision, outcome.changed) == (2, False)


def test_a_dry_run_reads_in_order_and_in_percentages(sync, system):
    sync(SHOP)
    livealloc("change", system, "--set", "target=99%")
    out = sync(GROWN % "livealloc.reliability=98%, livealloc.max_replicas=1", "--dry-run").out
    assert "\n\n- add module pay\n- link pay into web\n\n" in out
    assert re.search(r"- The system would miss its target: 9[0-9.]+% against 99%", out)
    assert "0.9" not in out


def test_a_sync_that_changes_no_figure_says_so(sync, system):
    sync(SHOP)
    livealloc("change", system, "--set", "modules.db.reliability=0.9")
    out = sync(SHOP.replace("db: {}", "db: {labels: [livealloc.reliability=98%]}")).out
    assert "The files describe db differently now, but no module" in out
    assert "keeps what was set by hand: db.reliability." in out


def test_the_first_sync_of_a_pushed_model_only_takes_it_over(sync, system, write):
    model = write("model.yaml", livealloc("import", write("shop.yaml", SHOP)).out)
    assert "no target or budget was checked" in sync(SHOP, "--dry-run").out
    assert livealloc("push", model, "--system", system).status == 0
    assert "The source takes over 2 imported modules, but no module" in sync(SHOP).out
    livealloc("change", system, "--set", "modules.web.pin.replicas=1")
    refused = sync(SHOP.replace("{depends_on", "{scale: 3, depends_on"))
    assert "change or remove the pin" in refused.err


@pytest.mark.parametrize(("mission", "is_doubted"), [("18m", True), ("18 min", False)])
def test_a_mission_in_m_may_have_been_meant_as_months(write, mission, is_doubted):
    told = livealloc("import", write("parts.csv", "part,fit\nU1,5"), "--mission", mission).err
    assert ("18m is in minutes" in told) == is_doubted


def test_a_live_system_is_exported_at_its_latest_revision(sync, system):
    sync(SHOP)
    sync(GROWN % "")
    exported = livealloc("export", system, "--format", "markdown")
    assert exported.status == 0
    assert "revision 2" in exported.out
    assert "| pay " in exported.out


def test_zones_and_a_soft_call_pass_the_gate_and_are_synced(sync, system):
    sync(SHOP)
    labels = "livealloc.zones: all, livealloc.depends_on: db (10%), livealloc.risk.deploys: 99%"
    zoned = f"services: {{web: {{depends_on: [db], labels: {{{labels}}}}}, db: {{}}}}"
    gate = sync(zoned, "--zones", 2, "--dry-run").out
    for told in ("add zone a, b", "update structure of web", "deploys: 99% "):
        assert told in gate
    assert sync(zoned, "--zones", 2, "--json").json["revision"] == 2
    assert "Nothing changes" in sync(zoned, "--zones", 2).out
