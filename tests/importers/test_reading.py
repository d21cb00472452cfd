import pkgutil

import pytest

from livealloc.errors import InvalidError
from livealloc.importers import formats, reading
from livealloc.importers.architecture import Declaration
from livealloc.importers.base import FileImporter
from livealloc.importers.reading import read_architecture
from livealloc.importers.registry import IMPORTERS


def read_names(paths, options, architecture):
    for path in paths:
        for name in path.read_text().split(","):
            architecture.add(Declaration(name))


NAMES = FileImporter(
    detect=lambda path: path.suffix == ".names",
    read=read_names,
    name="lists",
    one_file="a list",
    files="lists",
    lacking="it is no .names file",
    declares=("name",),
    dependency_key="after",
)


def test_every_format_is_registered():
    assert len(IMPORTERS) == len(list(pkgutil.iter_modules(formats.__path__)))


def test_a_registered_importer_gets_its_files_and_its_place_in_messages(read, monkeypatch):
    monkeypatch.setattr(reading, "IMPORTERS", (*IMPORTERS, NAMES))
    # The first is not valid YAML, so must be claimed before it is parsed.
    found = read("a: b: c,d", "e", suffix="names")
    assert list(found.declared) == ["a: b: c", "d", "e"]
    assert found.warnings[0].endswith(" or after (lists)")
    with pytest.raises(InvalidError, match=r"\.csv\) or a list \(it is no \.names file\)$"):
        read("other: 1")


def test_a_document_of_no_known_kind_is_left_out_with_a_warning(read):
    found = read("services: {web: {}}\n---\nother: 1")
    assert list(found.declared) == ["web"]
    (warning,) = found.warnings
    assert "line 3: this document is neither Compose nor Backstage" in warning


ENTITY = "{apiVersion: backstage.io/v1alpha1, kind: Component, metadata: {%s}, spec: {%s}}"


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("services: {web: {labels: [livealloc/cost=2, livealloc-ui=x]}}", "label livealloc.cost"),
        ("services: {web: {labels: [LiveAlloc.cost=2]}}", "label livealloc.cost"),
        (ENTITY % ("name: web, annotations: {livealloc.cost: 2}", ""), "annotation livealloc/cost"),
        (
            "{apiVersion: apps/v1, kind: Deployment,"
            " metadata: {name: web, annotations: {livealloc.io/cost: '2'}}}",
            "annotation livealloc/cost",
        ),
    ],
)
def test_a_setting_with_the_wrong_prefix_is_not_dropped_in_silence(read, text, remedy):
    (warning,) = (each for each in read(text).warnings if "has no effect" in each)
    assert warning.endswith(f"write the {remedy}")


def test_a_template_s_skeleton_does_not_stop_a_folder_but_a_broken_catalog_does(write, tmp_path):
    write("catalog.yaml", ENTITY % ("name: web", ""))
    write("all.yaml", "{apiVersion: backstage.io/v1, kind: Location, spec: {target: ./s*.yaml}}")
    start = "apiVersion: backstage.io/v1alpha1\nmetadata:\n"
    write("skeleton.yaml", start + "  name: ${{ values.name }}\n  {%- if values.x %}\n")
    found = read_architecture([tmp_path], environment={})
    assert list(found.declared) == ["web"]
    assert "skeleton.yaml: is a template" in found.warnings[-1]
    write("skeleton.yaml", start + "  name: [")
    with pytest.raises(InvalidError, match="not valid YAML"):
        read_architecture([tmp_path], environment={})


def test_an_owner_is_one_however_its_reference_is_written(read):
    owners = ("core", "group:core", "default/core", "Group:default/core", "user:default/core")
    found = read(*(ENTITY % (f"name: m{n}", f"owner: '{x}'") for n, x in enumerate(owners)))
    assert [m.labels["owner"] for m in found.declared.values()] == [*["core"] * 4, "user:core"]


def test_a_quantity_beside_standby_is_questioned(read):
    found = read("part,qty,mtbf,standby\nP1,2,6000,cold\nP2,1,6000,cold\nP3,2,6000,", suffix="csv")
    (warning,) = found.warnings
    assert "line 2" in warning
    assert warning.endswith("give quantity 1 and replicas 2")


def test_a_rate_may_stand_beside_an_mtbf_that_agrees(read):
    found = read("part,FIT,MTBF,MTTR\nU1,333,3000000,\nU2,200,5000000,2", suffix="csv").declared
    assert [each.figures for each in found.values()] == [{"fit": 333}, {"mtbf": 5e6, "mttr": 2}]
    with pytest.raises(InvalidError, match="cannot stand beside"):
        read("part,FIT,MTBF\nU1,100,9000000", suffix="csv")
