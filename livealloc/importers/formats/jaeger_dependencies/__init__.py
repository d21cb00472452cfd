"""Jaeger's list of which service calls which, from `/api/dependencies`."""

import re

from livealloc.importers.base import FileImporter, deferred
from livealloc.importers.formats.traces.opening import head_of

_SIGNATURE = re.compile(
    r'\A\s*(\{[^\[]{0,200}"data"\s*:\s*)?\[\s*\{[^{}]{0,1000}"(parent|child|callCount)"\s*:'
)


IMPORTER = FileImporter(
    detect=lambda path: bool(_SIGNATURE.match(head_of(path))),
    read=deferred(f"{__name__}.links", "read_links"),
    name="Jaeger's dependencies",
    one_file="a dependency list of Jaeger's",
    files="Jaeger's dependency lists",
    lacking="it has no `parent` and `child`",
    declares=("service",),
    signature=_SIGNATURE,
)
