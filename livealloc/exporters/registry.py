"""Every value of `export --format`."""

from importlib import import_module

from livealloc.exporters.base import Exporter

# Each is the name of a module of `formats/`.
_FORMATS = (
    "csv",
    "kustomize",
    "markdown",
    "openslo",
    "prometheus",
    "sloth",
)

EXPORTERS: dict[str, Exporter] = {
    name: import_module(f"livealloc.exporters.formats.{name}").EXPORTER for name in _FORMATS
}
