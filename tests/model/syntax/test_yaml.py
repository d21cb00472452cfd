"""Models and other tools' files are read by the same rules."""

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
