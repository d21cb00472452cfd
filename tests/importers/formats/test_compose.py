import pytest

from livealloc.errors import InvalidError, TooLargeError
from livealloc.importers.drafting.graph import Graph
from livealloc.importers.formats.compose.variables import interpolate
from livealloc.importers.reading import read_architecture
from tests.cases import outside


def programs(architecture):
    return {name: set(members) for name, members in Graph(architecture.declared).programs().items()}


def needs(architecture):
    return {name: module.needs for name, module in architecture.declared.items() if module.needs}


def test_every_way_to_refer_to_a_service_is_a_dependency(read):
    found = read("""
        services:
          a: {depends_on: [b], links: ["c:alias"], volumes_from: ["d:ro", "container:x"]}
          b: {depends_on: {e: {condition: service_healthy}}, network_mode: "service:f"}
          c: {network_mode: host}
          d:
          e: {}
          f: {}
    """)
    assert needs(found) == {"a": {"b", "c", "d"}, "b": {"e", "f"}}
    assert programs(found) == {"a": set("abcdef")}


def test_optional_and_run_once_services_are_modules_off_the_path(read):
    found = read("""
        services:
          web:
            depends_on:
              db: {condition: service_started}
              search: {condition: service_started, required: false}
              absent: {condition: service_started, required: false}
              migrate: {condition: service_completed_successfully}
          migrate: {depends_on: [db]}
          search: {depends_on: [index]}
          backup: {deploy: {mode: replicated-job}}
          spare: {scale: 0}
          index: {}
          db: {}
    """)
    assert len(found.declared) == 7
    assert programs(found) == {"web": {"web", "db"}}


def test_a_profile_counts_only_when_it_is_active(read):
    text = "services: {web: {depends_on: [db]}, db: {}, e2e: {profiles: [t], depends_on: [web]}}"
    assert programs(read(text)) == {"web": {"web", "db"}}
    assert programs(read(text, COMPOSE_PROFILES="x,t")) == {"e2e": {"e2e", "web", "db"}}


def test_anchors_and_merge_keys_are_followed_and_the_first_merge_wins(read):
    found = read("""
        x-small: &small {deploy: {replicas: 2}, depends_on: [no]}
        x-large: &large {deploy: {replicas: 9}, labels: {livealloc.cost: 4}}
        services:
          a: {<<: [*small, *large]}
          1.10: {<<: *small, depends_on: []}
          no: {}
    """)
    assert found.declared["a"].figures == {"replicas": 2, "cost": 4}
    assert needs(found) == {"a": {"no"}}
    assert "1.10" in found.declared


def test_later_files_add_override_and_reset(read):
    base = """
        services:
          a: {depends_on: [b], deploy: {replicas: 2}, labels: [livealloc.cost=3, livealloc.need=2]}
          b: {depends_on: [c]}
          c: {depends_on: [d]}
          d: {depends_on: {e: {condition: service_started}}}
          e: {}
          gone: {}
    """
    later = """
        services:
          a: {depends_on: {e: {condition: service_started}}, labels: {livealloc.cost: "5"}}
          b: {depends_on: !override [d]}
          c: {depends_on: !reset []}
          d: {depends_on: {e: {required: false}}}
          gone: !reset null
    """
    found = read(base, later)
    assert needs(found) == {"a": {"b", "e"}, "b": {"d"}}
    assert found.declared["a"].figures == {"replicas": 2, "cost": 5, "need": 2}
    assert "gone" not in found.declared


def test_include_and_extends_are_found_beside_their_file(read, write):
    write("data/compose.yaml", "services: {db: {extends: {file: base.yaml, service: store}}}")
    write("data/base.yaml", "services: {store: {deploy: {replicas: '${COPIES}'}}}")
    write("data/.env", "COPIES=3 # for quorum\n")
    found = read("""
        include: [data/compose.yaml, 0.yaml]
        services:
          web: {depends_on: [db]}
          admin: {extends: web}
    """)
    assert needs(found) == {"web": {"db"}, "admin": {"db"}}
    assert found.declared["db"].figures == {"replicas": 3}
    assert "store" not in found.declared


def test_the_environment_wins_over_the_env_file_and_an_unset_variable_is_reported(read, write):
    write(".env", 'A=2\nexport B="7"\n')
    found = read("services: {a: {scale: $A}, b: {scale: $B}, c: {scale: $C}}", A="5")
    assert [module.figures.get("replicas") for module in found.declared.values()] == [5, 7, None]
    assert "C is not set" in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "result"),
    [
        ("${EMPTY:-x}${EMPTY-y}${UNSET-z}", "xz"),
        ("${SET:+x}${EMPTY:+y}${EMPTY+z}", "xz"),
        ("${UNSET:-${SET:-b}}", "$EMPTY"),
        ("$$SET $5", "$SET $5"),
    ],
)
def test_variables_follow_the_shell_s_rules(text, result):
    assert interpolate(text, {"SET": "$EMPTY", "EMPTY": ""}, []) == result


def test_labels_choose_entry_points_and_leave_services_out(read):
    found = read("""
        services:
          load: {depends_on: [web], labels: [livealloc.ignore=true]}
          web: {depends_on: [api, otel], labels: [livealloc.depends-on=stripe]}
          api: {deploy: {labels: {livealloc.entry: true}}}
          otel: {labels: {livealloc.ignore: yes}}
    """)
    assert programs(found) == {"web": {"web", "api", "stripe"}, "api": {"api"}}


def test_a_file_without_dependencies_is_one_series_and_says_so(read):
    found = read("services: {a: {}, b: {}}")
    assert programs(found) == {"all": {"a", "b"}}
    assert "no dependencies" in found.warnings[0]


def test_a_service_that_nothing_joins_to_the_rest_is_pointed_out(read):
    (warning,) = read("services: {a: {depends_on: [b]}, b: {}, cache: {}}").warnings
    assert "of its own: cache" in warning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "services:\n  a:\n    depends_on: [b]",
            r"line 3: services.a.depends_on\[0\]: there is no",
        ),
        ("services: {a: {depends_on: {a: {condition: healthy}}}}", "must be one of"),
        ("services: {a: {labels: [livealloc.relability=1]}}", "did you mean 'reliability'"),
        ("services: {a: {labels: [livealloc.reliability=99.9]}}", "write 99.9%"),
        ("services: {a: {scale: many}}", "'many' is not a number"),
        ("services: {a: {extends: b}, b: {extends: a}}", "circle"),
        ("services: {a: &a {<<: *a}}", "circle"),
        ("services:\n  a: {}\n  a: {}", "line 3: services: 'a' is given twice"),
        ("services: {a: {scale: 1e308}}", "is too large"),
        ('services: {a: {image: "\\UFFFFFFFF"}}', "not valid YAML"),
        ('services: {"\\ud800": {}}', "stands for no character"),
        ("%YAML 1.9\n---\nservices: {}", "not valid YAML"),
        ("services: [a]", "must be a mapping"),
        ("services:\n\ta: {}", "line 2: .*spaces, not tabs"),
        ("include: [oci://example/app]", "docker compose config"),
        ("modules: {}", "is not a Compose file"),
        ("", "is not a Compose file"),
    ],
)
def test_a_faulty_file_is_refused_at_its_place(read, text, message):
    with pytest.raises(InvalidError, match=message):
        read(text)


def test_a_large_mapping_that_is_merged_again_and_again_is_refused(read):
    large = ", ".join(f"k{n}: 1" for n in range(1100))
    services = ", ".join(f"s{n}: {{<<: *large}}" for n in range(1000))
    with pytest.raises(TooLargeError, match="aliases"):
        read(f"x-large: &large {{{large}}}\nservices: {{{services}}}")


def test_aliases_are_not_expanded_and_nesting_is_bounded(read):
    doubling = "".join(f"x-{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(200))
    assert list(read(f"x-0: &a0 1\n{doubling}services: {{a: {{command: *a200}}}}").declared) == [
        "a"
    ]
    with pytest.raises(TooLargeError):
        read("services: " + "[" * 600 + "]" * 600)


@pytest.mark.parametrize(
    ("names", "modules", "entries"),
    [
        (["otel-demo.compose.yaml"], 20, 1),
        (["otel-demo.compose.yaml", "otel-demo.compose.full.yaml"], 23, 3),
        (["dsb-socialNetwork.docker-compose.yml"], 27, 20),
        (["sock-shop.docker-compose.yml"], 15, 1),
    ],
)
def test_every_service_of_a_public_project_is_on_some_path(names, modules, entries):
    paths = [outside(f"data/architectures/{name}") for name in names]
    found = programs(read_architecture(paths, environment={}))
    assert (len(set().union(*found.values())), len(found)) == (modules, entries)
