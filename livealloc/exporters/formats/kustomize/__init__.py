"""A plan as a Kustomize overlay."""

from livealloc.exporters.base import Exporter
from livealloc.exporters.formats.kustomize.overlay import export_overlay

EXPORTER = Exporter(title="a Kustomize overlay", export=export_overlay, writes_folder=True)
