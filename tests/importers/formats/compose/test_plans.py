"""Which services a project's requests are taken to need, and where the spares then go."""

from pathlib import Path

import pytest

from livealloc.importers.drafting.draft import draft_model
from livealloc.importers.drafting.graph import Graph
from livealloc.importers.formats.compose.folder import project_files
from livealloc.importers.reading import read_architecture
from livealloc.importers.sync.merge import plan_sync
from livealloc.model import edit
from tests.cases import outside
from tests.cli.in_process import livealloc

PROJECTS = Path(__file__).with_name("projects")


def programs(architecture):
    return {name: set(members) for name, members in Graph(architecture.declared).programs().items()}


@pytest.fixture
def plan(write):
    def plan(name):
        model = write("model.yaml", livealloc("import", PROJECTS / name).out)
        solved = livealloc("solve", model, "--json", "--generations", 5)
        assert "warning" not in solved.err
        return solved.json["plan"]

    return plan


def test_the_spares_go_to_the_front_door_and_what_it_needs(plan):
    found = plan("front-door.yaml")
    doubled = {name for name, module in found["modules"].items() if module["replicas"] > 1}
    assert doubled == {"web", "cart", "stock", "db"}
    assert found["programs"] == {"web": found["reliability"]}


def test_stating_one_dependency_does_not_make_the_rest_optional(plan):
    assert plan("one-dep.yaml")["reliability"] == pytest.approx(plan("no-deps.yaml")["reliability"])


def test_services_that_never_run_cost_nothing(plan, write):
    found = plan("inactive.yaml")
    assert found["uses"] == {"cost": 3}
    assert found["modules"]["web"]["replicas"] + found["modules"]["db"]["replicas"] == 3
    named = livealloc("import", PROJECTS / "inactive.yaml", "--entry", "t1", "--json").json
    assert named["modules"]["t1"]["uses"] == {"cost": 1}


def test_a_dependency_holds_through_a_job_that_runs_once():
    found = read_architecture([PROJECTS / "through-job.yaml"], environment={})
    assert programs(found) == {"proxy": {"proxy", "web", "db"}}
    assert found.declared["web"].because == {"db": "through the job migrate"}


def test_what_keeps_compose_from_scaling_is_said(read):
    assert "has container_name: web, db." in livealloc("import", PROJECTS / "named.yaml").err
    (warning,) = read("""
        services:
          web: {ports: ["80:80"], depends_on: [api, db, swarm]}
          api: {ports: ["8000-8003:80", "81"]}
          swarm: {ports: ["82:80"], deploy: {replicas: 2}}
          db: {container_name: db, labels: {livealloc.max_replicas: 1}}
          cron: {container_name: cron}
    """).warnings
    assert "has a fixed host port: web." in warning


@pytest.mark.parametrize(
    ("db", "is_warned"),
    [
        ("volumes: ['pg:/data']", True),
        ("volumes: [{type: volume, source: pg, target: /data}]", True),
        ("volumes: ['./my.conf:/etc/my.conf:z,ro', {target: /a, read_only: true}]", False),
        ("volumes: [/data], labels: [livealloc.max_replicas=2]", False),
    ],
)
def test_a_store_s_further_replica_may_lack_the_data(read, db, is_warned):
    found = read(f"services: {{web: {{links: [db], volumes: [/tmp]}}, db: {{{db}}}}}")
    assert ["only if the data is replicated: db." in w for w in found.warnings] == [
        True
    ] * is_warned


def test_the_hosts_of_one_address_get_a_recipe_that_makes_them_a_quorum(read):
    text = """
        services:
          web: {environment: {URI: 'mongodb://m1:27017,m2,m3/d', WAIT_HOSTS: 'm1:27017,db:5432'}}
          m1: {image: mongo}
          m2: {image: mongo}
          m3: {image: mongo}
          db: {image: postgres}
    """
    (warning,) = read(text).warnings
    assert "lists m1, m2, m3, and" in warning
    assert "give m1 the labels livealloc.replicas: 3 and livealloc.need: majority" in warning
    followed = read(
        text,
        "services: {m1: {labels: [livealloc.replicas=3, livealloc.need=majority]},"
        " m2: {labels: [livealloc.ignore=true]}, m3: {labels: [livealloc.ignore=true]}}",
    )
    assert (followed.warnings, programs(followed)) == ([], {"web": {"web", "m1", "db"}})


def test_a_folder_is_its_base_and_then_its_override(write, tmp_path):
    write("compose.yaml", "services: {web: {scale: 1, extends: {file: base.yaml, service: app}}}")
    write("compose.override.yaml", "services: {web: {scale: 3}}")
    write("base.yaml", "services: {app: {labels: [livealloc.cost=2]}}")
    variant = write("compose.prod.yaml", "services: {web: {scale: 5}}")
    found = read_architecture([tmp_path], environment={})
    assert {n: each.figures for n, each in found.declared.items()} == {
        "web": {"replicas": 3, "cost": 2}
    }
    (warning,) = found.warnings
    assert f"only if told to: {variant}." in warning
    assert found.decisions[-1].endswith("compose.override.yaml.")
    both = read_architecture([tmp_path, variant], environment={})
    assert (both.declared["web"].figures["replicas"], both.warnings) == (5, [])


@pytest.mark.parametrize(
    ("files", "chosen"),
    [
        ("a/compose.yml compose.yaml docker-compose.yml", "compose.yaml"),
        ("a/compose.yml a/test/compose.yml b/compose.yml x.yml", "a/compose.yml b/compose.yml"),
        ("db.yml web.yml", "db.yml web.yml"),
    ],
)
def test_a_folder_s_projects_are_the_outermost(files, chosen):
    assert project_files([*map(Path, files.split())]) == [*map(Path, chosen.split())]


def test_no_slo_is_exported_for_what_never_runs(write):
    model = write("model.yaml", livealloc("import", PROJECTS / "through-job.yaml").out)
    exported = livealloc("export", model, "--format", "openslo")
    assert "are left out: migrate" in exported.err
    assert "module-db" in exported.out
    assert "migrate" not in exported.out


def test_the_import_says_what_it_decided_and_entry_overrules_it():
    told = livealloc("import", PROJECTS / "front-door.yaml").err.splitlines()
    assert told[0] == "Requests enter at web (port 8000-8003)."
    assert told[1].startswith("metrics, mail-catcher, log-cleanup, db-admin are in no program")
    assert "--entry NAME" in told[2]
    flags = ("--entry", "cart", "--entry", "Metrics", "--json")
    chosen = livealloc("import", PROJECTS / "front-door.yaml", *flags).json["programs"]
    assert chosen == {"cart": {"modules": ["cart"]}, "metrics": {"modules": ["metrics"]}}


WEB = "web: {ports: ['8000:80'], depends_on: [a, b]}, a: {}, b: {}"


@pytest.mark.parametrize(
    ("services", "expected"),
    [
        # Ports that are published for developers.
        (f"{WEB}, x: {{image: 'adminer:4', ports: ['80:80']}}", {"web": "web a b"}),
        (f"{WEB}, x: {{ports: [9000], depends_on: [a]}}", {"web": "web a b"}),
        ("api: {ports: ['1:1']}, ui: {ports: ['2:2'], depends_on: [api]}", {"ui": "ui api"}),
        (
            "web: {ports: ['443:443'], links: [a]}, a: {},"
            " x: {ports: ['127.0.0.1:1:1'], links: [a]}",
            {"web": "web a"},
        ),
        ("app: {depends_on: [x]}, x: {ports: ['15432:5432']}", {"app": "app x"}),
        # Several ways in.
        (f"{WEB}, x: {{ports: ['9:9'], depends_on: [a]}}", {"web": "web a b", "x": "x a"}),
        (f"{WEB}, x: {{labels: [livealloc.entry=true]}}", {"web": "web a b", "x": "x"}),
        (f"{WEB}, x: {{ports: ['9:9'], labels: [livealloc.entry=false]}}", {"web": "web a b"}),
        (
            "edge: {image: 'traefik:v3', ports: ['80:80']}, a: {labels: [traefik.enable=true]},"
            " b: {labels: {traefik.http.routers.b.rule: x}}, c: {labels: [traefik.enable=false]}",
            {"a": "a edge", "b": "b edge"},
        ),
        # A worker is a side service. A server has a caller, even where none is stated.
        (f"{WEB}, x: {{depends_on: [a]}}", {"web": "web a b"}),
        (f"{WEB}, x: {{expose: [80], depends_on: [a]}}", {"web": "web a b x"}),
        (f"{WEB}, x: {{healthcheck: {{test: curl localhost}}}}", {"web": "web a b x"}),
        (f"{WEB}, x: {{image: 'redis:7'}}", {"web": "web a b x"}),
        (f"{WEB}, pdf-worker: {{healthcheck: {{test: curl localhost}}}}", {"web": "web a b"}),
        (f"{WEB}, x: {{expose: [80], command: celery -A shop worker}}", {"web": "web a b"}),
        (f"{WEB}, x: {{expose: [80], command: gunicorn --workers 4}}", {"web": "web a b x"}),
        (f"{WEB}, x: {{expose: [80], labels: [livealloc.entry=false]}}", {"web": "web a b"}),
        # Jobs that nothing waits for, and servers that only look like them.
        (
            f"{WEB}, x: {{image: mongo, restart: no, command: sh, depends_on: [a]}}",
            {"web": "web a b"},
        ),
        (f"{WEB}, x: {{image: mongo, restart: no, command: mongod}}", {"web": "web a b x"}),
        (f"{WEB}, db-init: {{image: mongo, links: [db]}}, db: {{}}", {"web": "web a b db"}),
        (f"{WEB}, db-init: {{image: mongo, restart: always}}", {"web": "web a b db-init"}),
        ("web: {links: [migrate]}, migrate: {links: [db]}, db: {}", {"web": "web db"}),
        ("web: {environment: [URL=http://setup]}, setup: {}", {"web": "web setup"}),
        # Telemetry, unless it is said to be needed, or is all that there is.
        (
            "web: {ports: ['1:1'], depends_on: [a, jaeger]}, a: {},"
            " jaeger: {depends_on: [db]}, db: {}",
            {"web": "web a"},
        ),
        ("web: {labels: [livealloc.depends_on=zipkin]}, zipkin: {}", {"web": "web zipkin"}),
        ("grafana: {ports: ['1:1'], depends_on: [loki]}, loki: {}", {"grafana": "grafana loki"}),
        # Files that say too little.
        (
            "a: {ports: ['1:1'], links: [registry]}, b: {ports: ['2:2'], links: [registry]},"
            " gateway: {ports: ['3:3'], links: [registry]}, registry: {ports: ['4:4']}",
            {"gateway": "gateway a b registry"},
        ),
        ("a: {ports: ['1:1']}, ui: {ports: ['2:2']}, b: {}, locust: {}", {"ui": "ui a b"}),
        (
            "ui: {ports: ['1:1']}, a: {ports: ['2:2'], links: [b]}, b: {}",
            {"ui": "ui a b"},
        ),
        ("a: {ports: ['1:1'], links: [b]}, b: {}, c: {}, d: {}, e: {}", {"a": "a b c d e"}),
        ("a: {links: [c]}, b: {links: [c]}, c: {}, d: {}", {"a": "a c d", "b": "b c d"}),
    ],
)
def test_entry_points_and_side_services(read, services, expected):
    found = programs(read(f"services: {{{services}}}"))
    assert found == {name: set(members.split()) for name, members in expected.items()}


@pytest.mark.parametrize(
    ("setting", "is_needed"),
    [
        ("environment: {DB_HOST: my_db}", True),
        ("environment: ['URL=postgres://me:secret@my_db/shop']", True),
        ("environment: {BROKERS: 'other:1,primary:5432'}", True),
        ("environment: {CONNECTION: 'Host=pg1;User=me'}", True),
        ("environment: {DB_HOST: MY_DB.}", True),
        ("environment: [PASSED_URL]", True),
        ("env_file: app.env", True),
        ("command: [serve, --db-host, my_db]", True),
        ("entrypoint: wait-for my_db:5432", True),
        ("environment: {DB_NAME: my_db, DB_PASSWORD: 'my_db:5432', BASE: 'my_db:16'}", False),
        ("environment: {OTEL_ENDPOINT: 'http://my_db', CORS_ORIGIN: 'http://my_db'}", False),
        ("environment: {URL: 'https://my_db.example.com', SMTP_HOST: mailhog}", False),
        ("env_file: app.env, depends_on: {my_db: {required: false}}", False),
    ],
)
def test_a_setting_that_names_a_service_is_a_dependency(read, write, setting, is_needed):
    write("app.env", "STORE=my_db:5432")
    store = "{container_name: pg1, networks: {back: {aliases: [primary]}}}"
    text = f"services: {{app: {{{setting}}}, my_db: {store}, mailhog: {{}}}}"
    app = read(text, PASSED_URL="db://my_db").declared["app"]
    assert app.needs == app.because.keys() == ({"my_db"} if is_needed else set())
    assert "secret" not in str(app.record())


def test_a_shared_env_file_does_not_make_a_service_need_its_callers(read, write):
    write("all.env", "WEB_URL=http://web\nAPI_URL=http://api\nDB_HOST=db")
    found = read("""
        services:
          web: {env_file: all.env, depends_on: [api]}
          api: {env_file: all.env}
          db: {env_file: all.env}
    """)
    assert [each.needs for each in found.declared.values()] == [{"api", "db"}, {"db"}, set()]


def test_a_catalog_keeps_its_entry_points_and_its_lone_components(read):
    catalog = "\n---\n".join(
        f"{{apiVersion: backstage.io/v1alpha1, kind: Component, metadata: {{name: {name}}},"
        f" spec: {{dependsOn: [{needed}]}}}}"
        for name, needed in (("blog", "'component:cms'"), ("cms", ""), ("wiki", ""))
    )
    own = {"blog": {"blog", "cms"}, "wiki": {"wiki"}}
    assert programs(read(catalog)) == own
    both = read(catalog, "services: {web: {ports: ['80:80']}, api: {}}")
    assert programs(both) == own | {"web": {"web", "api"}}


def test_a_table_s_lone_rows_are_in_series_until_a_source_places_them(read):
    table = read("module,depends_on\nweb,db\ndb,\ncron,\ncache,", suffix="csv")
    assert programs(table) == {"web": {"web", "db", "cron", "cache"}}
    model = draft_model(table.declared, "figures")
    model = edit(model, plan_sync(model, read("services: {cron: {links: [db]}, db: {}}"), "b").ops)
    members = {name: set(each["modules"]) for name, each in model["programs"].items()}
    assert members == {"web": {"web", "db", "cache"}, "cron": {"cron", "db"}}


@pytest.mark.parametrize(
    ("names", "entry", "aside"),
    [
        (["otel-demo.compose.yaml"], "frontend-proxy", "load-generator otel-collector"),
        (
            ["otel-demo.compose.yaml", "otel-demo.compose.full.yaml"],
            "frontend-proxy",
            "load-generator otel-collector accounting fraud-detection",
        ),
        (["dsb-socialNetwork.docker-compose.yml"], "nginx-thrift", "jaeger-agent"),
        (["sock-shop.docker-compose.yml"], "edge-router", "user-sim"),
    ],
)
def test_a_public_project_has_one_front_door(names, entry, aside):
    paths = [outside(f"data/architectures/{name}") for name in names]
    found = read_architecture(paths, environment={})
    assert programs(found) == {entry: found.declared.keys() - aside.split()}
