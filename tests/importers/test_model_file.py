import pytest

import livealloc
from livealloc.errors import InvalidError
from livealloc.importers.model_file import read_model_file
from tests.cli import in_process

COMPOSE = "services:\n  web: {image: nginx}\n"
BACKSTAGE = "apiVersion: backstage.io/v1alpha1\nkind: Component\nmetadata: {name: web}\n"
MODEL = "modules: {web: {reliability: 0.9}}\n"


@pytest.mark.parametrize(
    ("name", "text", "told"),
    [
        ("m.yaml", COMPOSE, "a Compose file, not a model"),
        ("m.yaml", BACKSTAGE, "a Backstage catalog, not a model"),
        ("m.yaml", f"{BACKSTAGE}---\n{BACKSTAGE}", "`livealloc import"),
        ("m.csv", "module,cost\nweb,2\n", "`livealloc import"),
        ("m.xlsx", "PK\3\4\0", "a table, not a model"),
    ],
)
def test_a_file_to_import_gets_one_message_with_its_remedy(write, name, text, told):
    with pytest.raises(InvalidError) as raised:
        read_model_file(write(name, text))
    assert told in str(raised.value)
    assert len(raised.value.problems) == 1


def test_a_model_is_not_taken_for_another_format(write):
    assert list(read_model_file(write("m.txt", MODEL)).modules) == ["web"]
    with pytest.raises(InvalidError, match="line 2: services"):
        read_model_file(write("m.yaml", MODEL + COMPOSE))


@pytest.mark.parametrize("command", ["check", "solve", "explain", "compare", "export", "push"])
def test_each_command_that_reads_a_model_points_to_import(write, command):
    ran = in_process.livealloc(command, write("compose.yaml", COMPOSE))
    assert ran.status == 2
    assert "a Compose file, not a model" in ran.err


def test_the_library_points_to_import(write):
    with pytest.raises(InvalidError, match="a Compose file, not a model"):
        livealloc.solve(write("compose.yaml", COMPOSE))
