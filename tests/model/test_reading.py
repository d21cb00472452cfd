import json
import tomllib

import pytest
from ruamel.yaml import YAML

from livealloc.errors import InvalidError, TooLargeError
from livealloc.model import ModelLimits, parse_document, read_document, read_model
from livealloc.model.syntax.lines import toml_lines
from livealloc.weights import check_conflicts
from tests.cases import CASES, case

DOCUMENT = {"modules": {"café": {"reliability": "99.9%", "uses": {"cost": 1e-5}}}}
TEXTS = {
    "yaml": "modules:\n  café:\n    reliability: 99.9%\n    uses: {cost: 1e-5}\n",
    "json": json.dumps(DOCUMENT, indent=1, ensure_ascii=False),
    "toml": '[modules."café"]\nreliability = "99.9%"\nuses.cost = 1e-5\n',
}


@pytest.fixture
def saved(tmp_path):
    def save(content, syntax="yaml", encoding="utf-8"):
        path = tmp_path / f"shop.{syntax}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


def refusal(path, **options):
    with pytest.raises(InvalidError) as raised:
        read_model(path, **options)
    assert raised.value.source == str(path)
    return raised.value.problems


@pytest.mark.parametrize("path", sorted(CASES.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_case_reads_as_the_yaml_library_reads_it(path):
    assert read_model(path).document == case(path.stem)


@pytest.mark.parametrize("syntax", TEXTS)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(saved, caplog, syntax, ending, encoding):
    model = read_model(saved(TEXTS[syntax].replace("\n", ending), syntax, encoding))
    assert (model.document, model.name) == (DOCUMENT, "shop")
    assert ("read as windows-1252" in caplog.text) == (encoding == "cp1252")


def test_decomposed_accents_are_composed(saved):
    assert read_model(saved(TEXTS["yaml"].replace("é", "e\u0301"))).document == DOCUMENT


def test_utf_8_with_a_stray_byte_is_not_taken_for_a_code_page(saved):
    (problem,) = refusal(saved(TEXTS["yaml"].encode() + b"# \x92\n"))
    assert (problem.line, "not UTF-8" in problem.message) == (5, True)


def test_a_named_encoding_overrides_the_guess(saved, caplog):
    path = saved("modules: {оплата: {reliability: 0.9}}", encoding="cp1251")
    assert list(read_model(path, encoding="cp1251").modules) == ["оплата"]
    assert not caplog.text
    assert "no text encoding" in refusal(path, encoding="base64")[0].message
    assert "not ascii text" in refusal(path, encoding="ascii")[0].message


@pytest.mark.parametrize(
    ("syntax", "text"),
    [
        ("yaml", "modules:\n  a:\n    reliability: 99\nstructure:\n  series: [a,\n    b]\n"),
        (
            "json",
            '{"modules":\n{"a": {\n"reliability": 99}},\n"structure":\n{"series": ["a",\n"b"]}}',
        ),
        ("toml", "# [x]\n[modules.a]\nreliability = 99\n[structure]\nseries = ['a',\n'b']\n"),
    ],
)
def test_problems_carry_their_lines(saved, syntax, text):
    found = [(problem.place, problem.line) for problem in refusal(saved(text, syntax))]
    assert found == [("modules.a.reliability", 3), ("structure.series[1]", 6)]


def test_toml_lines_follow_every_form_of_table():
    text = 'a = """\n[no]\n"""\n[[b."c.d"]]\n[[b."c.d"]]\ne = [{}, {f . g = [\n[1, 2]]}]\n[h]\n'
    assert tomllib.loads(text)["b"]["c.d"][1]["e"][1]["f"]["g"][0][1] == 2
    lines = dict(toml_lines(text))
    assert (lines["b", "c.d", 1, "e", 1, "f", "g", 0, 1], lines[("h",)]) == (7, 8)
    assert ("no",) not in lines


def test_warnings_and_later_checks_carry_lines_too(saved):
    text = "modules:\n  a: {reliability: 0.9}\n  b: {reliability: 0.9}\n"
    assert [warning.line for warning in read_model(saved(text + "structure: a")).warnings] == [3]
    text += "programs:\n  p:\n    modules: [a, b]\n    opinions:\n"
    text += "      x: {trust: 1, weights: {a: 1}}\n      y: {trust: 1, weights: {b: 1}}\n"
    assert refusal(saved(text), admit=check_conflicts)[0].line == 7


@pytest.mark.parametrize(
    ("syntax", "text", "line", "words"),
    [
        ("yaml", "a: 1\nb: 2\na: 3", 3, "twice, first on line 1"),
        ("json", '{"a": [{"b": 1}, {"b": 1,\n"b": 2}]}', 2, "twice, first on line 1"),
        ("toml", "a = 1\na = 2\n", 2, "not valid TOML"),
        ("yaml", "a:\n\tb: 1", 2, "spaces, not tabs"),
        ("yaml", "a: [1\nb: 2", 2, "starts on line 1"),
        ("yaml", "a: 1\n404: 2", 2, "in quotes"),
        ("yaml", "a: 1\n---\nb: 1", 2, "second document"),
        ("yaml", "a: &a [*a]", 1, "no anchor"),
        ("yaml", "a: !!binary aGk=", 1, "'!!binary' is not supported"),
        ("yaml", "a: .nan", 1, "finite"),
        ("json", '{"a":\n[NaN]}', 2, "finite"),
        ("json", "[1e999]", 1, "finite"),
        ("json", '["\\ud800"]', 1, "surrogate"),
        ("json", f"[{2**64}]", 1, "64 bits"),
        ("json", "9" * 5000, None, "64 bits"),
        ("json", '{"a": 1,}', 1, "remove the comma"),
        ("json", "// note\n{}", 1, "no comments"),
        ("yaml", "```yaml\na: 1\n```", 1, "Markdown fence"),
        ("yaml", "a:\u00a01\nb: 2", 2, "no-break space"),
        ("toml", "a = 2024-01-01", 1, "type date"),
    ],
)
def test_what_json_and_msgpack_cannot_both_carry_is_refused(syntax, text, line, words):
    with pytest.raises(InvalidError, match=words) as raised:
        parse_document(text.encode(), syntax)
    assert raised.value.problems[0].line == line


def test_yaml_is_version_1_2_with_merges():
    text = (
        "a: &a {x: no, y: 1e-5, z: 010}\nb: {<<: [*a, {x: 2, w: ~}], y: '1'}\nc: [0x1f, true, -.5]"
    )
    assert parse_document(text.encode(), "yaml") == YAML(typ="safe").load(text)
    assert parse_document(b"since: 2024-01-01", "yaml") == {"since": "2024-01-01"}


@pytest.mark.parametrize(
    ("syntax", "text"),
    [
        (
            "yaml",
            "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)),
        ),
        ("yaml", "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(200))),
        ("yaml", f"a: &a {'x' * 64_000}\nb: [{'*a,' * 600}]"),
        ("yaml", "[" * 500),
        ("json", "[" * 100_000),
        ("json", "[" * 200 + "]" * 200),
        ("toml", "a = " + "[" * 100_000),
        ("toml", "a." * 100_000 + "a = 1"),
    ],
    ids=range(8),
)
def test_a_small_file_cannot_grow_huge_or_deep(syntax, text):
    with pytest.raises(TooLargeError):
        parse_document(text.encode(), syntax)


def test_a_file_past_the_size_limit_is_refused(saved):
    with pytest.raises(TooLargeError, match="limit is 10 bytes"):
        read_document(saved(TEXTS["yaml"]), limits=ModelLimits(file_bytes=10))


def test_a_missing_empty_or_binary_file_gets_a_sentence(saved, tmp_path):
    assert "No such file" in refusal(tmp_path / "none.yaml")[0].message
    assert "empty" in refusal(saved(" \n"))[0].message
    assert "not a text file" in refusal(saved(b"PK\x03\x04\0" + b"x" * 99))[0].message
