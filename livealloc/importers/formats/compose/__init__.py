"""Docker Compose."""

import re

from livealloc.importers.base import DocumentImporter, deferred
from livealloc.importers.formats.compose.folder import project_files
from livealloc.model.syntax.yaml.nodes import Node


def _is_compose(document: Node) -> bool:
    return document.shape == "mapping" and bool(document.entries().keys() & {"services", "include"})


IMPORTER = DocumentImporter(
    detect=_is_compose,
    read=deferred(f"{__name__}.services", "read_compose"),
    name="Compose",
    one_file="a Compose file",
    files="Compose files",
    lacking="it has no `services`",
    declares=("service",),
    dependency_key="depends_on",
    is_one_system=True,
    in_folder=project_files,
    signature=re.compile(r"(?m)^services[ \t]*:"),
)
