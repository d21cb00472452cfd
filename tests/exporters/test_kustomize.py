"""Each overlay is built by the real Kustomize, and held to Kubernetes's own schemas."""

import json
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from tests.cases import outside
from tests.cli.in_process import livealloc
from tests.support.manifests import (
    ZONE,
    autoscaler,
    budget,
    check_schema,
    identity,
    kustomize,
    run_kustomize,
    service,
    spread,
    stream,
    thing,
    workload,
)

EXPORT = ("--format", "kustomize", "--output", "overlay")
WEB = ("Deployment", None, "web")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def make_base(text, **kustomization):
    Path("base").mkdir(exist_ok=True)
    Path("base/app.yaml").write_text(text)
    Path("base/kustomization.yaml").write_text(
        json.dumps({"resources": ["app.yaml"]} | kustomization)
    )


def plan(*objects, **web):
    """Imports `objects` as the base, and gives the module `web` these keys."""
    make_base(stream(*objects))
    model = livealloc("import", "base", "--json").json
    del model["budgets"]
    model["modules"]["web"].pop("current", None)
    model["modules"]["web"] |= web
    Path("model.json").write_text(json.dumps({"zones": dict.fromkeys("abc", 0.999)} | model))


def export(subject="model.json", *flags):
    """What the overlay changes or adds. Each of its files must account for one of those."""
    ran = livealloc("export", subject, *EXPORT, "--base", "base", *flags)
    assert ran.status == 0, ran
    before, after = kustomize("base"), kustomize("overlay")
    changed = {key: each for key, each in after.items() if each != before.get(key)}
    files = [path for path in Path("overlay").iterdir() if path.name != "kustomization.yaml"]
    assert sorted(map(str, changed)) == sorted(str(identity(YAML().load(path))) for path in files)
    assert before.keys() <= after.keys()
    for each in changed.values():
        if "keda" not in each["apiVersion"]:
            check_schema(each)
    return changed, ran


def test_replicas_come_with_a_budget_and_the_spread():
    plan(workload("web"), service("web"), replicas=3, zones="all")
    changed, ran = export()
    expected = workload("web", replicas=3, pod=spread("web", matchLabelKeys=["pod-template-hash"]))
    assert changed.pop(WEB) == expected
    (added,) = changed.values()
    assert added["spec"]["maxUnavailable"] == 1
    assert added["spec"]["selector"] == {"matchLabels": {"app": "web"}}
    assert "web: replicas 1 -> 3, spread over zones, new disruption budget" in ran.out


@pytest.mark.parametrize(("replicas", "most"), [(3, 5), (7, 7)])
def test_an_autoscaled_workload_gets_a_minimum_and_is_not_touched(replicas, most):
    plan(
        workload("web"), autoscaler("web", 1, 5), budget("web", maxUnavailable=1), replicas=replicas
    )
    changed, ran = export()
    assert list(changed.values()) == [autoscaler("web", replicas, most)]
    assert "resets its autoscaler" in ran.err


def test_keda_gets_its_own_minimum():
    scaler = thing(
        "ScaledObject", "s", {"scaleTargetRef": {"name": "web"}}, version="keda.sh/v1alpha1"
    )
    plan(workload("web"), scaler, budget("web", maxUnavailable=1), replicas=2)
    assert [each["spec"]["minReplicaCount"] for each in export()[0].values()] == [2]


@pytest.mark.parametrize(
    ("stated", "replicas", "need", "is_replaced"),
    [
        ({"minAvailable": 2}, 3, 1, False),
        ({"minAvailable": 2}, 2, 1, True),
        ({"minAvailable": "75%"}, 4, 1, False),
        ({"minAvailable": "75%"}, 3, 1, True),
        ({"maxUnavailable": 0}, 3, 1, True),
        ({"maxUnavailable": "10%"}, 3, 1, False),
        ({"minAvailable": 1}, 3, "majority", True),
        ({"minAvailable": 1}, 1, 1, True),
    ],
)
def test_a_budget_changes_only_if_it_blocks_drains_or_breaks_the_need(
    stated, replicas, need, is_replaced
):
    plan(workload("web", replicas=replicas), budget("web", **stated), replicas=replicas, need=need)
    assert list(export()[0].values()) == [budget("web", maxUnavailable=1)] * is_replaced


def test_no_pod_comes_under_two_budgets():
    canary = workload(
        "canary", labels={"app": "web", "track": "canary"}, settings={"max_replicas": 1}
    )
    plan(workload("web"), canary, replicas=3)
    changed, ran = export()
    assert list(changed) == [WEB] and "no selector of its own" in ran.err
    plan(workload("web"), canary, budget("web", minAvailable=1), replicas=3)
    assert list(export()[0]) == [WEB]


@pytest.mark.parametrize(
    "loose",
    [
        spread("web", whenUnsatisfiable="ScheduleAnyway"),
        spread("web", maxSkew=3),
        spread("web", labelSelector={"matchLabels": {"name": "other"}}),
        spread("web", topologyKey="kubernetes.io/hostname"),
    ],
)
def test_a_loose_spread_is_made_to_bind(loose):
    plan(workload("web", pod=loose), replicas=3, zones="all")
    rules = export()[0][WEB]["spec"]["template"]["spec"]["topologySpreadConstraints"]
    (binding,) = (rule for rule in rules if rule["topologyKey"] == ZONE)
    assert binding["whenUnsatisfiable"] == "DoNotSchedule"
    assert (binding["maxSkew"], binding["labelSelector"]) == (1, {"matchLabels": {"app": "web"}})
    others = [rule for rule in loose["topologySpreadConstraints"] if rule["topologyKey"] != ZONE]
    assert all(rule in rules for rule in others)


def test_what_already_runs_as_planned_is_left_alone_and_old_files_go():
    plan(workload("web"), replicas=3, zones="all")
    export()
    Path("overlay/notes.yaml").write_text("mine: true")
    make_base(stream(*kustomize("overlay").values()))
    assert livealloc("export", "model.json", *EXPORT, "--base", "base").status == 0
    assert {path.name for path in Path("overlay").iterdir()} == {"kustomization.yaml", "notes.yaml"}
    assert kustomize("overlay") == kustomize("base")


def test_the_base_counts_where_the_cluster_has_moved_on():
    running = [workload(name, replicas=3, namespace="prod") for name in ("web", "other")]
    plan(*running, budget("web", maxUnavailable=1), replicas=3)
    make_base(stream(workload("web")))
    changed, ran = export()
    assert changed[WEB]["spec"]["replicas"] == 3 and len(changed) == 2
    assert "no workload in base, so are left out: other" in ran.err
    make_base(stream(workload("web")), namespace="prod")
    assert {namespace for _, namespace, _ in export()[0]} == {"prod"}


def test_a_base_that_only_kustomize_can_read_is_patched_as_imported():
    make_base(stream(workload("web")), namePrefix="eu-", namespace="prod")
    built = list(kustomize("base").values())
    settled = thing(
        "Deployment",
        "eu-web",
        namespace="prod",
        metadata={"annotations": {"livealloc/min_replicas": "2"}},
    )
    Path("model.yaml").write_text(
        livealloc("import", "-", stdin=stream(*built, settled).encode()).out
    )
    changed, ran = export("model.yaml")
    assert changed["Deployment", "prod", "eu-web"]["spec"]["replicas"] >= 2
    assert "only Kustomize can apply" in ran.err


def test_a_patch_that_misses_fails_the_build():
    plan(workload("web"), replicas=2)
    export()
    make_base(stream(workload("renamed")))
    assert run_kustomize("overlay").returncode == 1


@pytest.mark.parametrize("replicas", [1, 2])
def test_without_a_base_it_is_a_component(replicas):
    plan(workload("web"), replicas=replicas)
    assert livealloc("export", "model.json", *EXPORT).status == 0
    make_base(stream(workload("web")), components=["../overlay"])
    assert kustomize("base")[WEB]["spec"]["replicas"] == replicas


OWNED = {"ownerReferences": [{"kind": "Kafka", "name": "k", "controller": True}]}


@pytest.mark.parametrize(
    ("more", "told"),
    [
        ({"kind": "DaemonSet", "replicas": None}, "once on each node"),
        ({"replicas": 0}, "scaled to 0"),
        ({"metadata": OWNED}, "Kafka k controls it"),
    ],
)
def test_what_cannot_be_scaled_is_told_and_left(more, told):
    plan(workload("web", **more), replicas=2)
    changed, ran = export()
    assert not changed and told in ran.err


def test_a_live_system_gives_the_same_overlay(server):
    plan(workload("web"), replicas=3, zones="all")
    from_file = export()[0]
    assert livealloc("push", "model.json", "--url", server.url).status == 0
    Path("overlay").rename("earlier")
    assert export("model", "--url", server.url)[0] == from_file


@pytest.mark.parametrize(
    ("flags", "told"),
    [
        (EXPORT[:2], "name it with --output"),
        (EXPORT[2:], "takes neither --output nor --base"),
        ((*EXPORT[:3], "base"), "was not written by livealloc"),
        ((*EXPORT[:3], "base/overlay", "--base", "base"), "inside its base"),
        ((*EXPORT[:3], "model.json"), "cannot write this folder"),
        ((*EXPORT, "--base", "nowhere"), "--base must be a folder"),
    ],
)
def test_a_wrong_folder_is_refused_and_nothing_is_written(flags, told):
    plan(workload("web"), replicas=2)
    before = sorted(Path().rglob("*"))
    ran = livealloc("export", "model.json", *flags)
    assert ran.status == 2 and told in ran.err
    assert sorted(Path().rglob("*")) == before


def test_a_model_of_no_workloads_is_refused():
    Path("model.yaml").write_text("modules: {web: {reliability: 0.9}}")
    assert "import the manifests" in livealloc("export", "model.yaml", *EXPORT).err


@pytest.mark.parametrize(
    "names",
    [
        "online-boutique online-boutique.netpol",
        "sock-shop sock-shop.hpa",
        "otel-demo.helm-rendered",
        "retail-store.rendered",
        "bookinfo",
        "tempo-zones",
        "kube-prometheus.pdb",
    ],
)
def test_public_manifests_run_as_planned(names):
    make_base(
        "\n---\n".join(outside(f"data/kubernetes/{n}.yaml").read_text() for n in names.split())
    )
    model = livealloc("import", "base", "--json").json
    model["budgets"]["cost"] *= 2
    model["zones"] = dict.fromkeys("abc", 0.9995)
    for module in model["modules"].values():
        module["zones"] = "all"
    Path("model.json").write_text(json.dumps(model))
    assert export()[0]
    # What the overlay builds, read again, has the planned replicas as its least.
    planned = livealloc("solve", "model.json", "--json").json["plan"]["modules"]
    built = livealloc("import", "-", "--json", stdin=run_kustomize("overlay").stdout.encode()).json
    used = {name for program in model["programs"].values() for name in program["modules"]}
    for name, module in built["modules"].items():
        least = (
            module["replicas"]["min"]
            if isinstance(module["replicas"], dict)
            else module["replicas"]
        )
        assert least == planned[name]["replicas"]
        assert ("zones" in module) == (least > 1 and name in used)
