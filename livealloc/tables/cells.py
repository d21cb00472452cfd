"""What a table's file holds, whatever its format: numbered lines of cells."""

import unicodedata

# A workbook's numbers stay numbers, so that no decimal mark need be guessed for them.
Cell = str | float
Line = tuple[int, list[Cell]]


def trimmed(text: str) -> str:
    """Without the spaces, visible or not, that pasting leaves around a value."""
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", "").strip())
