import pytest

from livealloc import solve
from tests.support.manifests import ZONE, autoscaler, service, spread, thing, workload

REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"


def asking(**requests):
    return {"name": "c", "resources": {"requests": requests}}


def test_a_workload_is_a_module_with_its_replicas_cost_and_annotations(imported):
    web = workload("web", replicas=2, settings={"max-replicas": 6, "reliability": "99.9%"})
    module = imported(web).json["modules"]["web"]
    assert (module["replicas"], module["current"]) == ({"min": 2, "max": 6}, {"replicas": 2})
    assert module["uses"] == {"cost": 2.5 + 3.5, "cpu": 0.1, "memory": 1}
    assert module["reliability"] == 0.999


@pytest.mark.parametrize(("stated", "running"), [(None, 2), (3, 3), (9, 5)])
def test_an_autoscaler_gives_the_range(imported, stated, running):
    module = imported(workload("web", replicas=stated), autoscaler("web", 2, 5)).json["modules"]
    assert module["web"]["replicas"] == {"min": 2, "max": 5}
    assert module["web"]["current"] == {"replicas": running}


@pytest.mark.parametrize(
    ("pod", "cost"),
    [
        ({"containers": [asking(cpu="1.5", memory="512Mi")]}, 15.5),
        ({"containers": [asking(memory="2147483648"), asking(cpu="5e-1")]}, 7),
        ({"containers": [asking(memory="1G")]}, 0.931),
        (
            {"containers": [{"resources": {"limits": {"cpu": 2}, "requests": {"memory": "1Gi"}}}]},
            21,
        ),
        ({"containers": [asking(cpu=1, memory="1Gi")], "initContainers": [asking(cpu=3)]}, 31),
        (
            {
                "containers": [asking(cpu=2)],
                "initContainers": [asking(cpu=1) | {"restartPolicy": "Always"}, asking(cpu=1)],
            },
            30,
        ),
        ({"containers": [asking(cpu=1)], "resources": {"requests": {"cpu": 4}}}, 40),
        ({"containers": [asking(**{"nvidia.com/gpu": 1})]}, 900),
    ],
)
def test_cost_is_what_the_scheduler_reserves_at_the_given_prices(imported, pod, cost):
    prices = ("--price", "cpu=10", "--price", "Memory=1", "--price", "nvidia.com/gpu=900")
    ran = imported(workload("web", pod=pod), flags=prices)
    assert ran.json["modules"]["web"]["uses"]["cost"] == cost


@pytest.mark.parametrize(
    ("more", "fixed"),
    [
        ({"kind": "StatefulSet"}, True),
        ({"container": {"image": "docker.io/library/redis:7"}}, True),
        ({"container": {"ports": [{"containerPort": 5432}]}}, True),
        ({"pod": {"volumes": [{"name": "v", "persistentVolumeClaim": {"claimName": "v"}}]}}, True),
        ({"container": {"image": "redis-exporter"}}, False),
        ({"kind": "StatefulSet", "settings": {"max_replicas": 4}}, False),
    ],
)
def test_what_keeps_data_gets_no_more_replicas_unless_allowed(imported, more, fixed):
    ran = imported(workload("db", replicas=2, **more))
    assert ran.json["modules"]["db"]["replicas"] == (2 if fixed else {"min": 2, "max": 4})
    assert ("keep data" in ran.err) == fixed


def test_a_stopped_workload_costs_nothing_and_is_on_no_path(imported):
    web = workload("web", env={"OLD_URL": "http://old"})
    ran = imported(web, workload("old", replicas=0), service("old"))
    assert ran.json["programs"] == {"web": {"modules": ["web"]}}
    assert ran.json["modules"]["old"]["uses"] == {"cost": 0}
    assert "select no running workload of these files, so are left out: old" in ran.err


def test_names_say_the_namespace_and_the_kind_only_where_they_must(imported):
    owned = {"ownerReferences": [{"kind": "Deployment", "name": "web", "controller": True}]}
    ran = imported(
        *(workload("web", namespace=each) for each in ("a", "b")),
        *(workload("db", namespace="a", kind=kind) for kind in ("Deployment", "StatefulSet")),
        workload("web-5d8", kind="ReplicaSet", namespace="a", metadata=owned),
        thing("CronJob", "backup", {}, version="batch/v1", namespace="a"),
    )
    assert set(ran.json["modules"]) == {"a/web", "b/web", "db", "statefulset:db"}
    assert "these kinds are not read: CronJob (1)" in ran.err


def in_zones(*zones):
    term = {"matchExpressions": [{"key": ZONE, "operator": "In", "values": zones}]}
    return {"affinity": {"nodeAffinity": {REQUIRED: {"nodeSelectorTerms": [term]}}}}


APART = {"topologyKey": ZONE, "labelSelector": {"matchLabels": {"app": "web"}}}


@pytest.mark.parametrize(
    ("pod", "zones", "told"),
    [
        (spread("web"), "all", ""),
        ({"affinity": {"podAntiAffinity": {REQUIRED: [APART]}}}, "all", ""),
        ({"nodeSelector": {ZONE: "eu-1a"}}, ["eu-1a"], ""),
        (in_zones("eu-1b"), ["eu-1b"], ""),
        (in_zones("eu-1a", "eu-1b") | spread("web"), ["eu-1a", "eu-1b"], ""),
        (in_zones("eu-1a", "eu-1b"), None, "nothing spreads it"),
        (spread("web", whenUnsatisfiable="ScheduleAnyway"), None, "ScheduleAnyway does not bind"),
        (spread("web", maxSkew=2), None, "maxSkew"),
        (spread("other"), None, "does not match its own pods"),
        (spread("web", topologyKey="kubernetes.io/hostname"), None, ""),
    ],
)
def test_only_a_binding_rule_gives_zones(imported, pod, zones, told):
    ran = imported(workload("web", pod=pod))
    assert ran.json["modules"]["web"].get("zones") == zones
    assert told in ran.err and ("in no zone" in ran.err) == bool(told)


def test_one_pod_to_a_zone_limits_the_replicas(imported):
    web = workload("web", pod={"affinity": {"podAntiAffinity": {REQUIRED: [APART]}}})
    assert imported(web, flags=("--zones", 2)).json["modules"]["web"]["replicas"]["max"] == 2


def test_a_stateful_set_in_each_zone_is_one_pool(imported):
    stores = [
        workload(
            f"store-{zone}",
            kind="StatefulSet",
            labels={"app": f"store-{zone}", "rollout-group": "store"},
            pod=in_zones(zone),
            settings={"reliability": 0.9},
        )
        for zone in "ab"
    ]
    reliability = solve(imported(*stores).json)["plan"]["reliability"]
    assert reliability == pytest.approx(1 - (1 - 0.9 * 0.9995) ** 2)


@pytest.mark.parametrize(
    ("objects", "flags", "told"),
    [
        ([workload("web", replicas="{{ n }}")], (), "spec.replicas: must be a whole number"),
        ([workload("web", container=asking(memory="1GB"))], (), "memory: must be a quantity"),
        ([workload("web", settings={"replica": 2})], (), "did you mean 'replicas'?"),
        ([workload("")], (), "needs a `metadata.name`"),
        ([workload("web", pod={"containers": "x"})], (), "must be a mapping"),
        ([workload("web"), autoscaler("web", 3, 2)], (), "maxReplicas: must be at least 3"),
        ([service("web")], (), "Service (1), but no Deployment"),
        ([workload("web")], ("--price", "cpu"), "must be RESOURCE=PRICE"),
        ([workload("web")], ("--price", "cpu=-1"), "--price cpu: cannot be negative"),
        ([workload("web")], ("--entry", "wep"), "did you mean 'web'?"),
    ],
)
def test_bad_input_is_named(imported, objects, flags, told):
    ran = imported(*objects, flags=flags)
    assert (ran.status, ran.out) == (2, "")
    assert told in ran.err
