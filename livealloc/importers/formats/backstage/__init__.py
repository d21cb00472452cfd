"""Backstage catalogs: a module for each Component and Resource."""

import re

from livealloc.importers.base import DocumentImporter, deferred
from livealloc.importers.formats.backstage.files import is_entity

IMPORTER = DocumentImporter(
    detect=is_entity,
    read=deferred(f"{__name__}.modules", "read_catalog"),
    name="Backstage",
    one_file="a Backstage catalog",
    files="Backstage catalogs",
    lacking="it has no `apiVersion: backstage.io/...`",
    declares=("component", "resource"),
    dependency_key="dependsOn",
    signature=re.compile(r"""(?m)^apiVersion:[ \t]*["']?[\w.]*backstage\.io/"""),
)
