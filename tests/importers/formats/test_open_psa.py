import math

import pytest

import livealloc
from benchmarks.fault_trees.score import top_probability
from livealloc.importers.reading import read_architecture
from livealloc.model import read_model

TIME = "<system-mission-time/>"


def number(value):
    return f'<float value="{value}"/>'


def mentions(*names):
    return "".join(f'<event name="{name}"/>' for name in names)


def gate(name, formula):
    return f'<define-gate name="{name}">{formula}</define-gate>\n'


def event(name, value):
    expression = value if isinstance(value, str) else number(value)
    return f'<define-basic-event name="{name}">{expression}</define-basic-event>\n'


ABC = event("a", 0.1) + event("b", 0.2) + event("c", 0.3)


@pytest.fixture
def read(tmp_path):
    def read(*contents, **options):
        paths = [tmp_path / f"{at}.xml" for at in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_text(f"<opsa-mef>\n{content}</opsa-mef>")
        architecture = read_architecture(paths, environment={}, **options)
        (written := tmp_path / "model.yaml").write_text(architecture.whole.text)
        assert read_model(written).document == architecture.whole.document
        return architecture.whole.document, "\n".join(architecture.warnings)

    return read


@pytest.mark.parametrize(
    ("formula", "top"),
    [
        (f"<or>{mentions(*'abc')}</or>", 1 - 0.9 * 0.8 * 0.7),
        (f"<and>{mentions(*'abc')}</and>", 0.006),
        (f'<atleast min="2">{mentions(*"abc")}</atleast>', 0.02 + 0.03 + 0.06 - 2 * 0.006),
        (f"<or><and>{mentions(*'ab')}</and><and>{mentions(*'ac')}</and></or>", 0.1 * 0.44),
        (f'<atleast min="2">{mentions("a", "b", "on")}</atleast>', 0.28),
        (f'<atleast min="2">{mentions("a", "b", "off")}</atleast>', 0.02),
        (f'<or>{mentions("a")}<and>{mentions("b")}<constant value="false"/></and></or>', 0.1),
        (mentions("c"), 0.3),
    ],
)
def test_formulas_over_two_files(read, formula, top):
    houses = '<define-house-event name="on"><constant value="true"/></define-house-event>'
    document, _ = read(gate("top", formula), f'{ABC}{houses}<define-house-event name="off"/>')
    assert top_probability(document) == pytest.approx(top)


@pytest.mark.parametrize("chance", [1e-3, 1.2345678901234e-9, 3.3e-17, 1.23456789e-24])
def test_a_tiny_probability_keeps_its_digits(read, chance):
    document, _ = read(gate("top", mentions("a")) + event("a", chance))
    assert top_probability(document) == pytest.approx(chance, rel=1e-13, abs=0)


def test_parameters_and_deviates_and_what_is_left_out(read):
    deviate = f"<lognormal-deviate>{number(1e-4)}{number(3)}{number(0.95)}</lognormal-deviate>"
    document, warnings = read(
        gate("top", mentions("p"))
        + event("p", f'<exponential><parameter name="twice"/>{number(100)}</exponential>')
        + '<define-parameter name="twice"><mul><int value="2"/><parameter name="rate"/></mul>'
        + f'</define-parameter><define-parameter name="rate">{deviate}</define-parameter>'
        + f'{ABC}<define-event-tree name="t"/>'
    )
    assert top_probability(document) == pytest.approx(-math.expm1(-0.02))
    for said in ("means: rate", "left out: a, b", "<define-event-tree>"):
        assert said in warnings


@pytest.mark.parametrize(("mission", "hours"), [(None, 8760), (100.0, 100), ("2d", 48)])
def test_lifetimes_follow_the_mission(read, mission, hours):
    document, _ = read(
        gate("top", f"<or>{mentions('p', 'w')}</or>")
        + event("p", f"<exponential>{number(1e-5)}{TIME}</exponential>")
        + event("w", f"<Weibull>{number(1e5)}{number(2)}{number(0)}{TIME}</Weibull>"),
        mission=mission,
    )
    assert document["modules"]["p"]["reliability"] == {"rate": 1e-5}
    hazard = 1e-5 * hours + (hours / 1e5) ** 2
    assert top_probability(document) == pytest.approx(-math.expm1(-hazard))


def test_top_gates_are_programs_and_private_names_stay_apart(read):
    trees = (
        f'<define-fault-tree name="{tree}"><define-component name="c" role="private">'
        f"{gate('top', mentions('a'))}{event('a', chance)}</define-component></define-fault-tree>"
        for tree, chance in (("x", 0.1), ("y", 0.3))
    )
    document, _ = read(*trees)
    assert list(document["programs"]) == ["x.c.top", "y.c.top"]
    assert top_probability(document) == pytest.approx(0.2)


def test_the_equal_weights_of_top_gates_are_assumed(read):
    gates = gate("x", f"<or>{mentions(*'ab')}</or>") + gate("y", f"<or>{mentions(*'bc')}</or>")
    assert livealloc.solve(read(gates + ABC)[0])["assumed"]["counts"]["weight"] == 2


def test_a_long_chain_of_gates_is_merged(read):
    chain = (gate(f"g{at}", f"<or>{mentions(f'g{at + 1}', f'e{at}')}</or>") for at in range(1500))
    events = (event(f"e{at}", 1e-4) for at in range(1500))
    document, warnings = read("".join([*chain, *events, event("g1500", 1e-4)]))
    assert top_probability(document) == pytest.approx(1 - 0.9999**1501)
    assert "merged" in warnings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gate("g", f"<not>{mentions('a')}</not>"), "0.xml: line 2: gate 'g' has NOT"),
        (gate("g", f"<or>\n<xor>{mentions(*'ab')}</xor></or>"), "line 3: gate 'g' has XOR"),
        (gate("g", mentions("h")) + gate("h", mentions("g")), "circle"),
        (gate("g", mentions("z")), "no event 'z' is defined"),
        (gate("a", mentions("b")), "'a' is defined twice"),
        (gate("g", f'<atleast min="3">{mentions(*"ab")}</atleast>'), "`min` from 1 to 2"),
        (gate("g", "<or/>"), "is empty"),
        (gate("g", mentions("z")) + event("z", 2), "from 0 to 1"),
        (gate("g", mentions("z")) + event("z", number("nan")), "from 0 to 1"),
        (gate("g", mentions("z")) + event("z", number("0,1")), "needs a value"),
        (gate("g", mentions("z")) + event("z", ""), "must have one value"),
        (gate("g", mentions("z")) + event("z", "<histogram/>"), "<histogram> in 'z' is not read"),
        ('<define-CCF-group name="pumps"/>', "common cause"),
        (gate("g", '<constant value="true"/>'), "nothing to allocate"),
        ("<a>&x;</a>", "not valid XML"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(livealloc.InvalidError, match=message):
        read(content + ABC)


def test_entities_are_refused(tmp_path):
    (path := tmp_path / "tree.xml").write_text('<!DOCTYPE a [<!ENTITY x "y">]><opsa-mef/>')
    with pytest.raises(livealloc.InvalidError, match="defines entities"):
        read_architecture([path], environment={})
