"""Fault trees in the Open-PSA Model Exchange Format."""

import re
from pathlib import Path

from livealloc.importers.base import FileImporter, deferred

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


IMPORTER = FileImporter(
    detect=_is_fault_tree,
    read=deferred(f"{__name__}.drafting", "read_fault_trees"),
    name="Open-PSA",
    one_file="an Open-PSA fault tree",
    files="Open-PSA fault trees",
    lacking="it has no <opsa-mef>",
    declares=("gate",),
    signature=_SIGNATURE,
)
