"""Sloth, Pyrra and OpenSLO specs: a target for each objective of availability."""

import re
from collections import defaultdict
from collections.abc import Sequence

from livealloc.display.text import some_of
from livealloc.importers.architecture import Architecture
from livealloc.importers.base import DocumentImporter, Options
from livealloc.importers.formats.slo import openslo, pyrra, sloth
from livealloc.importers.formats.slo.stated import LeftOut
from livealloc.model.syntax.yaml.nodes import Node

_DIALECTS = (sloth, pyrra, openslo)


def _objects(document: Node) -> list[Node]:
    """OpenSLO allows a list of them."""
    return [each for each in document.items() if each.shape == "mapping"]


def _detect(document: Node) -> bool:
    return any(dialect.is_spec(each) for each in _objects(document) for dialect in _DIALECTS)


def _read(documents: Sequence[Node], options: Options, architecture: Architecture) -> None:
    objects = [each for document in documents for each in _objects(document)]
    left_out = defaultdict(list)
    for dialect in _DIALECTS:
        for found in dialect.read([each for each in objects if dialect.is_spec(each)]):
            if isinstance(found, LeftOut):
                left_out[found.reason].append(found.name)
            elif isinstance(found, str):
                architecture.warnings.append(found)
            else:
                architecture.objectives.append(found)
    for reason, names in left_out.items():
        architecture.shortfalls.append(f"{reason}, so these are left out: {some_of(names)}")
    if not (left_out or architecture.objectives):
        architecture.shortfalls.append("the SLO specs state no objective")


IMPORTER = DocumentImporter(
    detect=_detect,
    read=_read,
    name="Sloth, Pyrra or OpenSLO",
    one_file="an SLO spec",
    files="SLO specs",
    lacking="it has no `version` or `apiVersion` of Sloth, Pyrra or OpenSLO",
    declares=(),
    signature=re.compile(
        r"""(?m)^[ \t-]*"?(apiV|v)ersion"?:[ \t]*["']?(prometheus/v1|sloth\.|pyrra\.|openslo)"""
    ),
)
