"""What a newcomer mistypes, and what they are told."""

import pytest

from livealloc.errors import InvalidError
from livealloc.model import apply_change, read_model, validate

WEB = "modules:\n  web:\n    reliability: 0.9\n    uses: {cost: 2}\n"


@pytest.mark.parametrize(
    ("name", "text", "told"),
    [
        ("m.yaml", "budgets: {cost: 1,200}\n" + WEB, "line 1: budgets.cost: the comma in 1,200"),
        ("m.yaml", "budgets: {cost: 1,200,000.5}\n" + WEB, "write 1200000.5,"),
        ("m.yaml", "budgets:\n  cost: 1,200\n" + WEB, "write 1200,"),
        ("m.yaml", "modules: {web: {reliability: 0,995}}", "write 0.995,"),
        ("m.yaml", "modules: {web: {reliability: 99,5%}}", "write 99.5%,"),
        ("m.json", '{"budgets": {"cost": 1,200}}', "with no comma"),
        ("m.toml", "[budgets]\ncost = 1,200\n", "with no comma"),
        ("m.yaml", WEB.replace("cost: 2", "cost:60"), "after the colon, as in 'cost: 60'"),
        ("m.yaml", WEB.replace("{cost: 2}", "\n      cost:60"), "as in 'cost: 60'"),
        ("m.yaml", WEB.replace("y: 0.9", "y:0.9"), "put a space after the colon"),
        ("m.yaml", WEB + "  replicas: {min: 1, max: 3}", "indent it under its module"),
        ("m.yaml", WEB + "  replicas: 3", "indent it under its module"),
        ("m.yaml", WEB + "replicas: 3", "it belongs under a module"),
        ("m.yaml", WEB + "    replicas:\n    max: 3", "indent it under 'replicas'"),
        ("m.yaml", WEB + "  budgets: {cost: 3}", "move it to the top level"),
        ("m.yaml", WEB + "db: {reliability: 0.9}", "indent it under 'modules'"),
        ("m.yaml", WEB + "    db: {reliability: 0.9}", "as far as the other modules"),
        ("m.yaml", WEB + "    cost: 60", "write uses: {cost: 60}"),
        ("m.yaml", WEB + "    replcas: 2", "did you mean 'replicas'?"),
        ("m.yaml", "modules: {a: {options: {x: {reliability: 1, cost: 6}}}}", "uses: {cost: 6}"),
    ],
)
def test_a_slip_gets_one_message_with_its_remedy(tmp_path, name, text, told):
    (tmp_path / name).write_text(text)
    with pytest.raises(InvalidError) as raised:
        read_model(tmp_path / name)
    assert told in str(raised.value)
    assert len(raised.value.problems) == 1


def test_what_only_looks_like_a_slip_is_read(tmp_path):
    path = tmp_path / "m.yaml"
    path.write_text(
        "modules: {options: {reliability: 0.9,uses: {cost: [1,200]}}, db:5432: {reliability: 1}}"
    )
    model = read_model(path)
    assert list(model.modules) == ["options", "db:5432"]
    assert model.modules["options"].uses["cost"].curve.amount == (1, 200)


def using(resource, **top):
    web = {"reliability": 0.9, "uses": {"cost": 1, "cpu": 1}}
    return {"modules": {"web": web, "db": {"reliability": 0.9, "uses": {resource: 60}}}, **top}


@pytest.mark.parametrize("resource", ["cots", "Cost", "COST", "costs", "cst"])
@pytest.mark.parametrize(
    "limit", [{"budgets": {"cost": 9}}, {"objectives": ["reliability", "cost"]}, {"target": 0.5}]
)
def test_a_resource_that_escapes_its_limit_by_a_slip_gets_a_warning(resource, limit):
    [warning] = validate(using(resource, **limit)).warnings
    assert warning.path == ("modules", "db", "uses", resource)
    assert warning.message.endswith("did you mean 'cost'?")


def test_the_warning_covers_options_and_comes_and_goes_with_changes():
    model = validate(using("cost", budgets={"cost": 9}))
    module = {"options": {"big": {"reliability": 0.9, "uses": {"cots": 1}}}}
    model = apply_change(model, [{"op": "add_module", "name": "x", "module": module}]).model
    assert [found.place for found in model.warnings] == ["modules.x.options.big.uses.cots"]
    assert not apply_change(model, [{"op": "remove_module", "name": "x"}]).model.warnings


def test_a_modules_key_among_its_uses_gets_a_warning():
    [warning] = validate(using("replicas")).warnings
    assert "move it out of 'uses'" in warning.message


@pytest.mark.parametrize(
    ("resource", "budgets"),
    [("gpu", {"cpu": 9}), ("power", {"cost": 9}), ("costs", {"cost": 9, "costs": 99})],
)
def test_a_resource_of_its_own_gets_no_warning(resource, budgets):
    assert not validate(using(resource, budgets=budgets)).warnings


@pytest.mark.parametrize(
    ("path", "meant"),
    [(["budgets", "cots"], "cost"), (["budget", "cost"], "budgets"), (["modules", "wbe"], "web")],
)
def test_removing_what_is_not_there_is_refused(path, meant):
    model = validate(using("cost", budgets={"cost": 9}))
    ops = [{"op": "set", "path": path, "value": None}]
    with pytest.raises(InvalidError, match=f"nothing to remove; did you mean '{meant}'"):
        apply_change(model, ops)
