"""Traces of OTLP, Jaeger and Zipkin.

A file's `json_stream` gives documents, and their `dialects` give `spans`. The `corpus` keeps those
on a `shelf` and joins them into trees of `calls`. With `callees` named and `attempts` numbered, one
pass learns callers' `habits` and a second lays the `blame`. `learning` runs it all.
"""

import re
from pathlib import Path

from livealloc.importers.base import FileImporter, deferred
from livealloc.importers.formats.traces.opening import head_of

_SIGNATURE = re.compile(
    r"""\A\s*(?:
        \{\s*"data"\s*:\s*(?:\[\s*\]|null)   # Jaeger found nothing
      | (?=[\[{]) (?!.{0,2000}"(?:apiVersion|services)"\s*:\s*(?:"|\{\s*"[^"]*"\s*:\s*\{))
        .{0,65536}? "(?:resource_?(?:[sS]pans|[mM]etrics|[lL]ogs)|batches|traceI[dD])"\s*:
    )""",
    re.DOTALL | re.VERBOSE,
)


def _has_traces(path: Path) -> bool:
    """Nothing else is read through gzip, so this says what is wrong with such a file."""
    return bool(_SIGNATURE.match(head_of(path))) or path.suffix.lower() == ".gz"


IMPORTER = FileImporter(
    detect=_has_traces,
    read=deferred(f"{__name__}.learning", "read_traces"),
    name="traces",
    one_file="a file of traces",
    files="traces of OTLP, Jaeger or Zipkin",
    lacking="it is not JSON with `resourceSpans` or a `traceId`",
    declares=("span",),
    signature=_SIGNATURE,
)
