import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livealloc.errors import InvalidError
from livealloc.importers.architecture import Architecture, Declaration
from livealloc.importers.drafting.assumed import assumed_in_module
from livealloc.importers.drafting.draft import draft_model
from livealloc.importers.sync.merge import plan_sync
from livealloc.model import apply_change, validate


def declare(text, **figures):
    """`web>db,cache cron` declares four modules; web needs two of them."""
    architecture = Architecture()
    for part in text.split():
        name, _, needed = part.partition(">")
        needs = set(filter(None, needed.split(",")))
        architecture.add(Declaration(name, needs, figures=figures.get(name, {})))
    architecture.close()
    return architecture


class Live:
    def __init__(self, start, source="a"):
        drafted = start if isinstance(start, dict) else draft_model(declare(start).declared, source)
        self.model = validate(drafted)

    def apply(self, *ops):
        self.model = apply_change(self.model, list(ops)).model

    def patch(self, **patch):
        self.apply({"op": "patch", "patch": patch})

    def sync(self, declared, source="a", **figures):
        architecture = declare(declared, **figures) if isinstance(declared, str) else declared
        sync = plan_sync(self.model.document, architecture, source)
        if sync.ops:
            self.apply(*sync.ops)
        assert plan_sync(self.model.document, architecture, source).ops == [], "it ran twice"
        return sync

    @property
    def modules(self):
        return self.model.document["modules"]

    @property
    def programs(self):
        return {name: set(program.children) for name, program in self.model.programs.items()}


def test_nothing_is_sent_when_nothing_changed():
    assert Live("web>db").sync("db web>db").ops == []


def test_only_the_difference_is_sent():
    live = Live("web>api api>db,old")
    assert live.sync("web>api api>db,new").summary == {
        "link": ["new into web"],
        "add module": ["new"],
        "remove module": ["old"],
    }
    assert live.programs == {"web": {"web", "api", "db", "new"}}


def test_tuned_figures_stay_and_untuned_ones_follow_the_source():
    live = Live("web>db")
    live.patch(budgets={"cost": 77}, modules={"db": {"reliability": 0.9, "uses": {"ram": 4}}})
    live.sync("web>db db", db={"reliability": 0.8, "cost": 5}, web={"replicas": 3})
    assert (live.modules["db"]["reliability"], live.model.budgets) == (0.9, {"cost": 77})
    assert live.modules["db"]["uses"] == {"cost": 5, "ram": 4}
    assert live.modules["web"]["replicas"] == {"min": 3, "max": 6}
    assert live.modules["web"]["current"] == {"replicas": 3}


def test_a_tuned_reliability_is_not_joined_by_another_kind_of_unit():
    live = Live("db")
    live.patch(modules={"db": {"reliability": 0.9}})
    live.sync("db", db={"faults": 9, "rate": 0.1})
    assert "testing" not in live.modules["db"]


def test_a_module_stays_while_any_source_declares_it():
    live = Live("web>db")
    live.sync("reports>db", "b")
    live.sync("web")
    assert live.programs == {"web": {"web"}, "reports": {"reports", "db"}}
    live.sync("", "b")
    assert set(live.modules) == {"web"}


def test_a_program_reaches_through_other_sources_declarations():
    live = Live("web>orders")
    live.sync("orders>db", "b")
    assert live.programs == {"web": {"web", "orders", "db"}}


def test_what_was_made_by_hand_outlives_the_source_that_also_declared_it():
    modules = {"web": {"reliability": 0.9}, "db": {"reliability": 0.8}}
    start = {"modules": modules, "programs": {"web": {"modules": ["web", "db"]}}}
    live = Live(start)
    live.sync("web>db,cache")
    assert live.programs == {"web": {"web", "db", "cache"}}
    live.sync("")
    assert live.model.document == start


def test_links_made_and_cut_by_hand_are_respected():
    live = Live("web>db,otel cron>mail")
    live.apply(
        {"op": "unlink", "program": "web", "name": "otel"},
        {"op": "link", "program": "web", "name": "mail"},
    )
    live.sync("web>db,otel,mail,cache cron>mail")
    live.sync("web>db,otel cron>mail")
    assert live.programs["web"] == {"web", "db", "mail"}


def test_a_new_front_door_replaces_a_drafted_program_but_not_a_tuned_one():
    live = Live("web>db admin>db")
    live.patch(programs={"admin": {"target": 0.9}})
    live.sync("proxy>web,admin web>db admin>db")
    live.sync("proxy>web,admin web>db admin>db,audit")
    assert live.programs.keys() == {"proxy", "admin"}
    assert live.programs["admin"] == {"admin", "db", "audit"}


def test_a_renamed_module_is_still_the_one_that_the_source_means():
    live = Live("web>db")
    for name, to in (("web", "site"), ("db", "postgres")):
        live.apply({"op": "rename_module", "name": name, "to": to})
    assert live.sync("web>db").ops == []
    live.sync("web>db db>disk")
    live.sync("cron>db", "b")
    assert live.programs == {
        "web": {"site", "postgres", "disk"},
        "cron": {"cron", "postgres", "disk"},
    }


def test_a_source_that_follows_a_rename_keeps_the_tuned_module():
    live = Live("web>db")
    live.patch(modules={"db": {"reliability": 0.9}})
    live.apply({"op": "rename_module", "name": "db", "to": "postgres"})
    live.sync("web>postgres")
    assert (set(live.modules), live.modules["postgres"]["reliability"]) == (
        {"web", "postgres"},
        0.9,
    )


def test_the_first_sync_claims_what_a_plain_import_wrote_and_keeps_its_figures():
    live = Live(draft_model(declare("web>db db other", db={"cost": 9}).declared, None))
    assert "other" in live.sync("web>db").warnings[0]
    assert live.modules["db"]["uses"] == {"cost": 9}
    live.sync("web")
    assert set(live.modules) == {"web", "other"}


def test_an_api_s_stand_in_gives_way_to_a_provider_from_another_source():
    live = Live(draft_model({"web": Declaration("web", consumes={"pay"})}, "a"))
    live.apply({"op": "rename_module", "name": "pay", "to": "someone"})
    live.sync(Architecture({"bank": Declaration("bank", provides={"pay"})}), "b")
    assert (live.programs, set(live.modules)) == ({"web": {"web", "bank"}}, {"web", "bank"})
    live.sync("", "b")
    assert live.programs == {"web": {"web", "pay"}}


def test_a_model_with_a_structure_takes_new_modules_in_series():
    modules = {name: {"reliability": 0.9} for name in "xy"}
    live = Live({"modules": modules, "structure": {"parallel": ["x", "y"]}})
    architecture = declare("x>db job")
    architecture.declared["job"].entry = False
    live.sync(architecture)
    assert live.model.document["structure"] == {"series": [{"parallel": ["x", "y"]}, "db"]}
    assert "job" not in live.modules


def test_a_new_program_that_no_function_lists_is_pointed_out():
    live = Live("web>db")
    live.patch(functions={"buy": {"programs": ["web"]}}, software={"s": {"functions": ["buy"]}})
    assert "cron counts only once" in live.sync("web>db cron>db").warnings[0]


def test_a_record_that_import_did_not_write_is_named():
    live = Live({"modules": {"x": {"reliability": 0.9, "sources": {"b": ["x"]}}}})
    with pytest.raises(InvalidError, match=r"modules\.x\.sources\.b"):
        live.sync("web")


LETTERS = st.sampled_from("mnopqr")
DECLARATIONS = st.builds(
    Declaration,
    name=LETTERS,
    needs=st.sets(LETTERS, max_size=2),
    consumes=st.sets(st.sampled_from("rx"), max_size=1),
    provides=st.sets(st.sampled_from("rx"), max_size=1),
    figures=st.dictionaries(st.sampled_from(["cost", "replicas"]), st.integers(1, 3)),
    entry=st.sampled_from([None, None, None, True, False]),
)
SYNCS = st.tuples(st.sampled_from("abc"), st.lists(DECLARATIONS, min_size=1, max_size=4))


@settings(max_examples=200)
@given(st.lists(SYNCS, min_size=1, max_size=6))
def test_any_history_of_syncs_ends_where_one_import_of_the_latest_files_would(history):
    live, latest = Live("m"), {"a": declare("m")}
    for source, declarations in history:
        latest[source] = Architecture()
        for declaration in declarations:
            latest[source].add(declaration)
        latest[source].close()
        live.sync(latest[source], source)
    whole = Architecture()
    for source in sorted(latest):
        for declaration in latest[source].declared.values():
            whole.add(declaration)
    fresh = Live(draft_model(whole.declared, None))

    def shape(system):
        # A stand-in keeps the name that it was first given.
        return (
            {
                program.removeprefix("api:"): sorted(name.removeprefix("api:") for name in members)
                for program, members in system.programs.items()
            },
            sorted(
                (name.removeprefix("api:"), str(module["replicas"]), module["uses"]["cost"])
                for name, module in system.modules.items()
            ),
        )

    assert shape(live) == shape(fresh)


def test_a_sync_names_the_changes_that_lost_to_a_hand_edit():
    live = Live("web>db")
    tuned = {"reliability": 0.9, "common_cause": 0.1, "uses": {"cost": 3}}
    live.patch(modules={"db": tuned, "web": tuned})
    sync = live.sync("web>db", db={"cost": 3}, web={"reliability": 0.8, "cost": 2, "replicas": 2})
    assert sync.kept == {"web": ["reliability", "uses.cost"]}


def test_a_second_name_for_the_same_files_is_questioned(read):
    live = Live("web>db,old")
    assert "give the source a" in live.sync("web>db,old", "b").warnings[0]
    live.sync(read("services: {}"), "a")
    live.sync("web>db", "b")
    assert set(live.modules) == {"web", "db"}
    assert Live("web>db").sync("cron>db", "b").warnings == []


def test_a_stand_in_is_assumed_and_gets_no_replicas_unless_an_earlier_release_allowed_them():
    web = Declaration("web", consumes={"pay"})
    live = Live(draft_model({"web": web}, "a"))
    assert live.modules["pay"]["replicas"] == 1
    assert assumed_in_module(live.modules["pay"]) == ["reliability", "common_cause", "cost"]
    live.apply({"op": "set", "path": ["modules", "pay", "replicas"], "value": {"min": 1, "max": 4}})
    assert live.sync(Architecture({"web": web})).ops == []
    live.sync(
        Architecture({"pay": Declaration("pay", provides={"pay"}, figures={"replicas": 2})}), "b"
    )
    assert live.modules["pay"]["replicas"] == {"min": 2, "max": 4}
