"""Kubernetes manifests: a module for each workload."""

import re

from livealloc.importers.base import DocumentImporter, deferred
from livealloc.importers.formats.kubernetes.objects import is_manifest

IMPORTER = DocumentImporter(
    detect=is_manifest,
    read=deferred(f"{__name__}.modules", "read_kubernetes"),
    name="Kubernetes",
    one_file="a Kubernetes manifest",
    files="Kubernetes manifests",
    lacking="it has no `apiVersion` and `kind`",
    declares=("workload",),
    dependency_key="the annotation livealloc/depends-on",
    signature=re.compile(r"""(?m)^[ \t-]*"?apiVersion"?:[ \t]*["']?(apps/)?v1\b"""),
)
