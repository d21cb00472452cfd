"""Every format that `import` reads."""

from importlib import import_module
from typing import Any

from livealloc.importers.base import Importer

# Modules of `formats/`, in the order of reading. Where two disagree the later wins, so tables
# come last: one can give figures to the services of the other files.
_FORMATS = (
    "compose",
    "backstage",
    "kubernetes",
    "jaeger_dependencies",
    "traces",
    "slo",
    "open_psa",
    "module_table",
)

IMPORTERS: tuple[Importer[Any], ...] = tuple(
    import_module(f"livealloc.importers.formats.{name}").IMPORTER for name in _FORMATS
)
