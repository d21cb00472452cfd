from pathlib import Path

import pytest

from livealloc.errors import InvalidError, TooLargeError
from livealloc.importers.drafting.graph import Graph
from livealloc.importers.formats.compose.variables import interpolate
from livealloc.importers.reading import read_architecture
from tests.cli.in_process import livealloc

PROJECTS = Path(__file__).with_name("projects")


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
    text = "services: {web: {depends_on: [db]}, db: {}, agent: {profiles: [t], depends_on: [web]}}"
    assert programs(read(text)) == {"web": {"web", "db"}}
    assert programs(read(text, COMPOSE_PROFILES="x,t")) == {"agent": {"agent", "web", "db"}}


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
    assert interpolate(text, {"SET": "$EMPTY", "EMPTY": ""}, print) == result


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
        ("services:\n  a:\n    labels:\n      livealloc.cost:\xa02", "line 4: .*a plain space"),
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


def test_an_include_s_env_file_a_label_file_and_an_included_base_are_read():
    def declared(folder):
        return read_architecture([PROJECTS / folder / "compose.yaml"], environment={}).declared

    assert declared("include-env-file")["db"].figures == {"replicas": 3}
    assert declared("label-file")["web"].figures == {"reliability": 0.9}
    assert declared("extends-included")["worker"].needs == {"db"}


def test_a_required_variable_stops_the_import_only_where_the_model_needs_it(read):
    with pytest.raises(InvalidError, match=r"line 4: .*WEB_REPLICAS is required \(set it\)"):
        read_architecture([PROJECTS / "required-var/compose.yaml"], environment={})
    (warning,) = read("services: {db: {environment: {PASSWORD: '${SECRET:?}'}}}").warnings
    assert "would not start" in warning
    assert "SECRET" in warning


def test_env_files_that_are_named_take_the_place_of_dot_env(write, monkeypatch):
    path = write("compose.yaml", "services: {web: {scale: '${N:-1}${M:-1}'}}")
    _, first, second = write(".env", "N=2\nM=2"), write("a.env", "N=3"), write("b.env", "N=4")

    def replicas(*flags):
        model = livealloc("import", path, "--json", *flags).json
        return model["modules"]["web"]["current"]["replicas"]

    assert replicas() == 22
    assert replicas("--env-file", first, "--env-file", second) == 41
    monkeypatch.setenv("COMPOSE_ENV_FILES", f"{second},{first}")
    assert (replicas(), replicas("--env-file", second)) == (31, 41)
    assert "absent: cannot read" in livealloc("import", path, "--env-file", "absent").err
    table = write("parts.csv", "module\nweb")
    assert "--env-file has no effect" in livealloc("import", table, "--env-file", first).err


def test_what_cannot_be_read_of_an_env_or_label_file_is_said_and_not_quoted(read, write):
    write("a.labels", "livealloc.cost=2\nlivealloc.owner='hunter2")
    found = read("services: {a: {label_file: a.labels, env_file: absent}}")
    assert found.declared["a"].figures == {"cost": 2}
    assert "there is no env_file" in found.warnings[0]
    assert "a.labels: line 2: is left out" in found.warnings[1]
    assert "hunter2" not in found.warnings[1]
    write("a.labels", "# figures\n\nlivealloc.cost=much")
    with pytest.raises(InvalidError, match=r"a\.labels: line 3: .*'much' is not a number"):
        read("services: {a: {label_file: a.labels}}")
