"""A table with one row for each module."""

from pathlib import Path

from livealloc.importers.base import FileImporter, deferred
from livealloc.tables.workbook import is_workbook

_SUFFIXES = (".csv", ".tsv", ".xlsx")
# A model with one of these is read as a model, too.
_RARER_SUFFIXES = (".tab", ".txt", ".xlsm")


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in (*_SUFFIXES, *_RARER_SUFFIXES) or is_workbook(path)


IMPORTER = FileImporter(
    detect=_is_table,
    read=deferred(f"{__name__}.rows", "read_tables"),
    name="tables",
    one_file="a table",
    files="tables in CSV or xlsx",
    lacking="its name does not end in .csv",
    declares=("row",),
    is_one_system=True,
    dependency_key="depends_on",
    suffixes=_SUFFIXES,
)
