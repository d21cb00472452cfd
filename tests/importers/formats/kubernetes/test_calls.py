import pytest

from livealloc import solve
from tests.cli.in_process import livealloc
from tests.support.manifests import service, stream, thing, workload

DB = (workload("db", namespace="shop"), service("db", port=5000, namespace="shop"))


def because(ran, name="web"):
    return ran.json["modules"][name]["sources"]["(import)"].get("because", {})


def web(**more):
    return workload("web", namespace="shop", **more)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("STORE", "db:5000"),
        ("DB_HOST", "db"),
        ("PGHOST", "db"),
        ("DB_ADDR", "db.shop:1"),
        ("X", "db.shop.svc.cluster.local."),
        ("X", "db-0.db.shop.svc"),
        ("X", "http://db/path"),
        ("X", "dns:///db:5000"),
        ("X", "postgres://user:p4ss@db/name?ssl=off"),
        ("X", "jdbc:mysql://db:5000/name"),
        ("X", "user:p4ss@tcp(db:5000)/name"),
        ("X", "Host=db;Username=u;Password=p"),
        ("BROKERS", "other:1,db:2"),
        ("JAVA_OPTS", "-Xmx1g -Dstore.host=db"),
    ],
)
def test_a_variable_that_names_a_service_is_a_dependency(imported, key, value):
    assert because(imported(web(env={key: value}), *DB)) == {"db": f"variable {key}"}


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("POSTGRES_DB", "db"),
        ("OTEL_SERVICE_NAME", "db"),
        ("MODE", "db"),
        ("X", "db:7"),
        ("X", "/var/lib/db"),
        ("DB_URL", "postgres://db:secret@elsewhere/db"),
        ("DB_URL", "https://db.example.com"),
        ("DB_URL", "Host=elsewhere;Database=db"),
        ("DB_HOST", "db.other.svc"),
        ("CORS_ORIGINS", "http://db"),
        ("NO_PROXY", "db.shop.svc"),
        ("OTEL_EXPORTER_OTLP_ENDPOINT", "http://db:5000"),
    ],
)
def test_a_word_that_only_looks_like_a_call_is_none(imported, key, value):
    assert because(imported(web(env={key: value}), *DB)) == {}


SETTINGS = thing("ConfigMap", "settings", namespace="shop", data={"DB": "db:5000"})
FROM_MAP = {"name": "A", "valueFrom": {"configMapKeyRef": {"name": "settings", "key": "DB"}}}


@pytest.mark.parametrize(
    ("more", "origin"),
    [
        ({"container": {"args": ["--db-host", "db"]}}, "argument --db-host"),
        ({"container": {"args": ["--store-url=http://db"]}}, "argument --store-url"),
        ({"container": {"command": ["sh", "-c", "nc -z db 5000"]}}, "its command"),
        ({"env": {"NAME": "db", "AT": "$(NAME):5000"}}, "variable AT"),
        ({"container": {"env": [FROM_MAP]}}, "variable A from ConfigMap settings"),
        (
            {"container": {"envFrom": [{"configMapRef": {"name": "settings"}}]}},
            "variable DB from ConfigMap settings",
        ),
        ({"pod": {"volumes": [{"configMap": {"name": "settings"}}]}}, "DB in ConfigMap settings"),
    ],
)
def test_each_dependency_says_where_it_was_found(imported, more, origin):
    assert because(imported(web(**more), SETTINGS, *DB)) == {"db": origin}
    text = livealloc("import", "-", stdin=stream(web(**more), SETTINGS, *DB).encode()).out
    assert f"    # needs db: {origin}\n" in text


@pytest.mark.parametrize(
    ("text", "is_call"),
    [
        ("store:\n  host: db\n", True),
        ('{"store": {"address": "db"}}', True),
        ("upstream store {\n  server db:5000;\n}\n", True),
        ("# host: db\nhosts:\n  db:\n    name: db\n", False),
    ],
)
def test_a_mounted_file_is_searched(imported, text, is_call):
    files = thing("ConfigMap", "files", namespace="shop", data={"app.conf": text})
    ran = imported(web(pod={"volumes": [{"configMap": {"name": "files"}}]}), files, *DB)
    assert bool(because(ran)) == is_call


def test_a_service_that_does_not_exist_is_no_module(imported):
    ran = imported(web(env={"HELPER_ADDR": "helper:80"}))
    assert list(ran.json["modules"]) == ["web"]
    assert "helper (variable HELPER_ADDR of web)" in ran.err


def test_an_external_name_is_a_module_with_the_settings_of_its_service(imported):
    spec = {"type": "ExternalName", "externalName": "db.example.com"}
    notes = {"annotations": {"livealloc/reliability": "99.95%"}}
    ran = imported(web(env={"DB_HOST": "rds"}), thing("Service", "rds", spec, metadata=notes))
    module = ran.json["modules"]["rds"]
    assert (module["reliability"], module["replicas"]) == (0.9995, 1)


def test_no_secret_reaches_a_model_or_a_message():
    secret = thing("Secret", "s", namespace="shop", stringData={"url": "hunter://db:5000"})
    from_secret = {"name": "DB_URL", "valueFrom": {"secretKeyRef": {"name": "s", "key": "url"}}}
    inline = {
        "A_URL": "postgres://hunter:hunter@far/x",
        "B_URL": "postgres://hunter:12/hunter@far/x",
        "C_URL": "jdbc:x://far/x?password=p@hunter",
        "HOST_PASSWORD": "hunter:1234",
    }
    container = {"env": [from_secret], "envFrom": [{"secretRef": {"name": "s"}}]}
    other = workload(
        "other", namespace="shop", env=inline, container={"args": ["-phunter", "db:5000"]}
    )
    ran = livealloc(
        "import", "-", stdin=stream(web(container=container), other, secret, *DB).encode()
    )
    assert ran.status == 0 and "hunter" not in ran.out + ran.err
    assert "in Secrets, which are not read: DB_URL of web" in ran.err
    for value in ("*hunter", "!hunter!x", '"hunter', "hunter: x: y", "[hunter"):
        broken = f"apiVersion: v1\nkind: Secret\nstringData:\n  password: {value}\n"
        ran = livealloc("import", "-", stdin=broken.encode())
        assert ran.status == 2 and "line" in ran.err and "hunter" not in ran.err


def pods(app):
    return {"podSelector": {"matchLabels": {"app": app}} if app else {}}


ELSEWHERE = {"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": "other"}}}


@pytest.mark.parametrize(
    ("spec", "is_call"),
    [
        (pods("db") | {"ingress": [{"from": [pods("web")]}]}, True),
        (pods("web") | {"egress": [{"to": [pods("db")]}]}, True),
        (pods("db") | {"ingress": [{"from": [pods("web") | {"namespaceSelector": {}}]}]}, True),
        (pods("db") | {"ingress": [{"from": [pods("web") | ELSEWHERE]}]}, False),
        (pods("db") | {"ingress": [{"from": [pods(None)]}]}, False),
        (pods(None) | {"ingress": [{"from": [pods("web")]}]}, False),
        (pods("web") | {"policyTypes": ["Ingress"], "egress": [{"to": [pods("db")]}]}, False),
    ],
)
def test_a_policy_between_particular_workloads_is_a_dependency(imported, spec, is_call):
    ran = imported(web(), *DB, thing("NetworkPolicy", "rule", spec, namespace="shop"))
    assert because(ran) == ({"db": "NetworkPolicy rule"} if is_call else {})


def routed(kind, spec):
    return thing(kind, "door", spec, namespace="shop", version="example.io/v1")


TO_WEB = {"rules": [{"backendRefs": [{"name": "web"}]}]}
TO_HOST = {"http": [{"route": [{"destination": {"host": "web.shop.svc.cluster.local"}}]}]}
PATHS = {"rules": [{"http": {"paths": [{"backend": {"service": {"name": "web"}}}]}}]}


@pytest.mark.parametrize(
    ("door", "entry"),
    [
        (service("door", app="web", type="LoadBalancer", namespace="shop"), "web"),
        (routed("Ingress", PATHS), "web"),
        (routed("Ingress", {"backend": {"serviceName": "web"}}), "web"),
        (routed("HTTPRoute", TO_WEB | {"parentRefs": [{"name": "gate"}]}), "web"),
        (routed("VirtualService", TO_HOST | {"gateways": ["gate"]}), "web"),
        (routed("Route", {"to": {"kind": "Service", "name": "web"}}), "web"),
        (
            routed("HTTPRoute", TO_WEB | {"parentRefs": [{"kind": "Service", "name": "web"}]}),
            "load",
        ),
        (routed("VirtualService", TO_HOST), "load"),
    ],
)
def test_what_is_exposed_is_the_entry_point(imported, door, entry):
    load = workload("load", namespace="shop", env={"URL": "http://web"})
    objects = (load, web(), service("web", namespace="shop"), door)
    assert list(imported(*objects).json["programs"]) == [entry]
    assert list(imported(*objects, flags=("--entry", "web")).json["programs"]) == ["web"]


def versions(**more):
    settings = {"reliability": 0.9, "max_replicas": 1}
    return [
        *(workload(f"api-{v}", labels={"app": "api", "v": v}, settings=settings) for v in "ab"),
        service("api", **more),
        service("only-a", selector={"v": "a"}),
    ]


@pytest.mark.parametrize(
    ("needs", "reliability"),
    [("api", 0.99), ("api (50%)", 0.995), ("only-a", 0.9), ("api-b", 0.9)],
)
def test_the_workloads_behind_one_service_stand_in_for_each_other(imported, needs, reliability):
    caller = workload("web", settings={"reliability": 1, "depends-on": needs, "entry": True})
    plan = solve(imported(caller, *versions(), flags=("--entry", "web")).json)["plan"]
    assert plan["reliability"] == pytest.approx(reliability)


def test_an_exposed_pool_is_one_program(imported):
    plan = solve(imported(*versions(type="NodePort")).json)["plan"]
    assert plan["programs"] == {"api-a": pytest.approx(0.99)}
