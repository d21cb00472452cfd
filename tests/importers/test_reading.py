import pkgutil

import pytest

from livealloc.errors import InvalidError
from livealloc.importers import formats, reading
from livealloc.importers.architecture import Declaration
from livealloc.importers.base import FileImporter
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
