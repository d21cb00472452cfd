"""What the base of an overlay holds now, which may differ from what was imported."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from livealloc.errors import InvalidError
from livealloc.importers.formats.kubernetes.cluster import Cluster
from livealloc.importers.formats.kubernetes.objects import is_manifest
from livealloc.importers.formats.kubernetes.records import workload_records
from livealloc.importers.inputs import files_in, listed_objects
from livealloc.model.spec import Document
from livealloc.model.syntax.yaml.nodes import Node, read_documents

_NAMES = ("kustomization.yaml", "kustomization.yml", "Kustomization")
# Keys of a kustomization that change no workload's name, selector, replicas or placement.
_HARMLESS = {
    *("apiVersion", "kind", "metadata", "resources", "bases", "images", "commonAnnotations"),
    *("configMapGenerator", "secretGenerator", "generatorOptions", "sortOptions", "buildMetadata"),
}


class _OpaqueError(Exception):
    """Only Kustomize itself can tell what this kustomization yields."""


class Base:
    def __init__(self, folder: Path, output: Path, warnings: list[str]) -> None:
        if not folder.is_dir():
            raise InvalidError("--base must be a folder of manifests", str(folder))
        if output.resolve().is_relative_to(folder.resolve()):
            raise InvalidError(
                "Kustomize builds no overlay inside its base: put --output beside it"
            )
        self._records: dict[tuple[str, str], list[Document]] | None = defaultdict(list)
        try:
            for documents, namespace in _groups(folder, warnings):
                for workload, record in workload_records(Cluster(documents, [])).items():
                    record["states_replicas"] = not workload.manifest.spec["replicas"].is_null
                    self._records[record["kind"], record["name"]].append(_moved(record, namespace))
        except _OpaqueError as reason:
            self._records = None
            warnings.append(
                f"{reason}, so the patches are against the workloads as they were imported."
                f" They fit if that was from `kubectl kustomize {folder}`"
            )

    def find(self, imported: Document) -> Document | None:
        """The workload as the base has it. One with no namespace may be applied to any."""
        if self._records is None:
            return imported
        named = self._records.get((imported["kind"], imported["name"]), [])
        wanted = imported.get("namespace")
        exact = [each for each in named if each.get("namespace") == wanted]
        loose = [each for each in named if not wanted or "namespace" not in each]
        return (exact or loose)[0] if exact or len(loose) == 1 else None


def _groups(folder: Path, warnings: list[str]) -> Iterator[tuple[list[Node], str]]:
    """The base's objects, by the namespace that a kustomization moves them to."""
    groups: dict[str, list[Node]] = defaultdict(list)
    if _kustomization(folder):
        files = list(_resources(folder, "", ()))
    else:
        files = [(path, "") for path in files_in(folder)]
        warnings.append(
            f"the overlay builds only once {folder} has a kustomization.yaml that lists its"
            " manifests, as in `resources: [app.yaml]`"
        )
    for path, namespace in files:
        groups[namespace] += filter(is_manifest, listed_objects(read_documents(path)))
    if len(groups) > 1 and "" in groups:
        # A budget or an autoscaler in one group might be for a workload of another.
        raise _OpaqueError(f"{folder} sets the namespace of only some of its resources")
    return ((documents, namespace) for namespace, documents in groups.items())


def _kustomization(folder: Path) -> Path | None:
    return next((folder / name for name in _NAMES if (folder / name).is_file()), None)


def _resources(folder: Path, namespace: str, above: tuple[Path, ...]) -> Iterator[tuple[Path, str]]:
    file = _kustomization(folder)
    if file is None or folder.resolve() in above:
        raise InvalidError("has no kustomization.yaml, or is among its own resources", str(folder))
    for document in read_documents(file):
        if others := sorted(document.entries().keys() - _HARMLESS - {"namespace"}):
            raise _OpaqueError(f"{file} has `{others[0]}`, which only Kustomize can apply")
        namespace = namespace or document["namespace"].text()
        for resource in (*document["resources"].items(), *document["bases"].items()):
            path = folder / resource.text()
            if path.is_dir():
                yield from _resources(path, namespace, (*above, folder.resolve()))
            elif path.is_file():
                yield path, namespace
            else:
                raise _OpaqueError(f"{file} has a resource that is no local file")


def _moved(record: Document, namespace: str) -> Document:
    if not namespace:
        return record
    moved = {"namespace": namespace}
    if "autoscaler" in record:
        record["autoscaler"] |= moved
    return record | moved | {"budgets": [each | moved for each in record.get("budgets", ())]}
