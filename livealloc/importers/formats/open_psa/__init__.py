"""Fault trees in the Open-PSA Model Exchange Format."""

import re
from collections.abc import Sequence
from pathlib import Path

from livealloc.importers.architecture import Architecture
from livealloc.importers.base import FileImporter, Options

_SIGNATURE = re.compile(r"<(\w+:)?opsa-mef\b")
_HEAD_BYTES = 4096


def _is_fault_tree(path: Path) -> bool:
    if path.suffix.lower() in (".xml", ".opsa"):
        return True
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES).decode("ascii", "ignore").replace("\0", "")
    except (OSError, ValueError):
        return False
    return head.lstrip().startswith("<") and bool(_SIGNATURE.search(head))


def _read(paths: Sequence[Path], options: Options, architecture: Architecture) -> None:
    # Imported late: other formats have no need of an XML parser.
    from livealloc.importers.formats.open_psa.definitions import Definitions
    from livealloc.importers.formats.open_psa.drafting import draft

    definitions = Definitions(paths, options.encoding)
    architecture.whole = draft(definitions, architecture.mission)
    architecture.warnings += definitions.warnings()


IMPORTER = FileImporter(
    detect=_is_fault_tree,
    read=_read,
    name="Open-PSA",
    one_file="an Open-PSA fault tree",
    files="Open-PSA fault trees",
    lacking="it has no <opsa-mef>",
    declares=("gate",),
    signature=_SIGNATURE,
)
