"""Models and other tools' files are read by the same rules."""

import random
import re

import pytest
from ruamel.yaml import YAML

from livealloc.errors import InvalidError, TooLargeError
from livealloc.model import ModelLimits, read_document
from livealloc.model.syntax.yaml.nodes import read_documents


def as_data(node):
    if node.shape == "mapping":
        return {key: as_data(child) for key, child in node.entries().items()}
    if node.shape == "sequence":
        return list(map(as_data, node.items()))
    return None if node.is_null else node.text()


def read_nodes(path):
    (document,) = read_documents(path)
    return as_data(document)


either_reader = pytest.mark.parametrize("read", [read_document, read_nodes])


@either_reader
def test_nulls_anchors_and_merges_are_as_the_library_loads_them(read, write):
    text = "a: &a {x: ~, y: 'null', z: }\nb: {<<: [*a, {y: w, v: NULL}], z: !!str ~, '<<': [*a]}"
    assert read(write("f.yaml", text)) == YAML(typ="safe").load(text)


@either_reader
@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("a:\n\tb: c", 2),
        ("a: [b\nc: d", 2),
        ("a: b\nc: *d", 2),
        ("a: b\nc: \x07", 2),
        ('a: "\\UFFFFFFFF"', None),
        ("%YAML 1.9\n---\na: b", None),
    ],
)
def test_bad_syntax_is_refused_at_its_line(read, write, text, line):
    with pytest.raises(InvalidError) as raised:
        read(write("f.yaml", text))
    assert raised.value.problems[0].line == line


@either_reader
def test_nesting_has_one_limit(read, write):
    depth = ModelLimits().depth
    assert read(write("f.yaml", "[" * depth + "a" + "]" * depth))
    with pytest.raises(TooLargeError, match="nested too deeply"):
        read(write("f.yaml", "[" * (depth + 1) + "a" + "]" * (depth + 1)))


# Each `_` is a place where YAML 1.2 takes any run of spaces and tabs; each `^`, also none.
SEPARATED = """\
%YAML_1.2^
^
---_# start
^# a comment
plain:_word_# a comment
quoted^:_"x"^
^
anchored:_&a_!!str_y^
alias:_*a^
flow:_{^a:_[^b^,^c^]^,^
  ^d:_e^}_# a comment
list:^
  -_one^
  -_[two]^
  ^
  -_# a comment
    k:_v
below:
  ^three
folded:_four^
  ^five
?_explicit^
:_six
block:_|-_# a comment
  seven
...^
"""


@either_reader
def test_a_tab_separates_wherever_a_space_does(read, write):
    expected = YAML(typ="safe").load(SEPARATED.replace("_", " ").replace("^", ""))
    for seed in range(40):
        choose = random.Random(seed).choice
        gaps = ["\t", " \t", "\t\t "] + [" "] * seed
        text = re.sub("[_^]", lambda _, choose=choose, gaps=gaps: choose(gaps), SEPARATED)
        (path := write("f.yaml", "")).write_text(text)
        assert read(path) == expected, text


@either_reader
@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("x\ty", "x\ty"),
        ("'x \ty'", "x \ty"),
        ('"x\\\ty"', "x\ty"),
        ("[x\ty]", ["x\ty"]),
        ("|-\n  x\n  \t# y\n  \t\n  z", "x\n\t# y\n\t\nz"),
        ("{\n\tx: y\n}", {"x": "y"}),
    ],
)
def test_a_tab_within_a_value_is_kept(read, tmp_path, written, value):
    # libyaml refuses the first line, so that the other parser reads the rest.
    (path := tmp_path / "f.yaml").write_text(f"\t\na: {written}\n")
    assert read(path) == {"a": value}


def test_a_tab_after_a_block_s_indentation_is_part_of_its_text(write):
    assert read_document(write("f.yaml", "a: |\n  \tx\n  y\n")) == {"a": "\tx\ny\n"}


@either_reader
@pytest.mark.parametrize(
    "text",
    [
        "a:\n\tb",
        "a: b\n\t- c",
        "a:\n \tb: c",
        "a:\n  b: c\n  \td: e",
        "a:\n-\tb: c",
        "a:\n- \t- b",
        "\ta: b",
    ],
)
def test_a_tab_never_indents(read, tmp_path, text):
    (path := tmp_path / "f.yaml").write_text(text)
    with pytest.raises(InvalidError, match="spaces, not tabs") as raised:
        read(path)
    assert raised.value.problems[0].line == text.count("\n") + 1


def test_another_tool_s_file_that_was_copied_with_its_markdown_fence_says_so(write):
    with pytest.raises(InvalidError, match="remove the Markdown fence"):
        read_nodes(write("f.yaml", "```yaml\na: b\n```\n"))
