"""The cells of an xlsx workbook."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from livealloc.errors import Finding, InvalidError, LiveallocError, TooLargeError
from livealloc.tables.cells import Cell, Line, trimmed

# A small archive can unpack to gigabytes.
_MAX_UNPACKED_BYTES = 64 * 2**20
_MAX_COLUMNS = 256
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    try:
        # A pipe can be read only once, and a workbook cannot be read from one.
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(4)
    except OSError:
        return False  # The text reader words the error.
    if start == _OLD_OFFICE:
        message = "this workbook is in the old xls format, or has a password: save it as plain xlsx"
        raise InvalidError(message, str(path))
    return start == _ZIP


def read_sheets(path: Path, max_rows: int) -> dict[str, list[Line]]:
    """The rows that hold anything, for each visible sheet."""
    # Imported late: they are slow to load, and most tables are CSV.
    import zipfile

    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise TooLargeError(f"{path}: a workbook may unpack to 64 MiB at most")
        # Given a path, openpyxl would judge the file by its suffix.
        with path.open("rb") as first, path.open("rb") as second, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions.
            values = openpyxl.load_workbook(first, read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(second, read_only=True)
            return {
                sheet.title: list(_lines(path, sheet, formulas[sheet.title], max_rows))
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
    except LiveallocError:
        raise
    except Exception as error:  # A damaged archive raises errors of many kinds in openpyxl.
        message = f"cannot be read as a workbook ({error}): save it again as xlsx or CSV"
        raise InvalidError(message, str(path)) from None


def _lines(path: Path, sheet: Any, formulas: Any, max_rows: int) -> Iterator[Line]:
    # Some programs state a sheet's size wrongly.
    sheet.reset_dimensions()
    formulas.reset_dimensions()
    filled = 0
    for line, (row, written) in enumerate(zip(sheet.rows, formulas.rows, strict=True), 1):
        cells = []
        for cell, formula in zip(row[:_MAX_COLUMNS], written, strict=False):
            # A formula that gives empty text is saved with the type "str".
            if cell.value is None and formula.data_type == "f" and cell.data_type != "str":
                message = "its formula has no saved result: open the workbook and save it again"
                raise InvalidError([Finding((formula.coordinate,), message, line)], str(path))
            cells.append(_cell(cell.value))
        if any(cell != "" for cell in cells):
            filled += 1
            if filled > max_rows:
                raise TooLargeError(f"{path}: a table may have {max_rows:,} rows at most")
            yield line, cells


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        # Spreadsheets show 15 digits; those beyond are noise from their arithmetic.
        return float(f"{value:.15g}")
    return "" if value is None else trimmed(str(value))
