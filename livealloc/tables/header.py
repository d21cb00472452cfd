"""Finding the row that names a table's columns."""

import re
import unicodedata
from collections.abc import Sequence

from livealloc.tables.cells import Line

# Titles and notes may fill this many rows above the header.
HEADER_WITHIN = 30

# Each is a column's name, or a tuple of names of which any one will do.
Required = Sequence[str | tuple[str, ...]]


def column_key(heading: str) -> str:
    """`Max Replicas`, `max-replicas` and `maxReplicas` are all `max_replicas`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading))
    return "_".join(re.findall(r"[^\s_\-()\[\]*:#\"]+", spaced.casefold()))


def header_place(lines: Sequence[Line], required: Required) -> int | None:
    """The widest of the first rows to name every required column: a title may name one, too."""
    best, most = None, 0
    for place, (_, cells) in enumerate(lines[:HEADER_WITHIN]):
        keys = {column_key(str(cell)) for cell in cells} - {""}
        if all(keys.intersection(alternatives(wanted)) for wanted in required) and len(keys) > most:
            best, most = place, len(keys)
        if best is not None and most > 1:
            break
    return best


def alternatives(wanted: str | tuple[str, ...]) -> tuple[str, ...]:
    return (wanted,) if isinstance(wanted, str) else wanted
