"""The files of an overlay.

Each patch names its object itself and has no `target`, so Kustomize fails where it matches nothing.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from livealloc.display.figures import counted
from livealloc.display.text import plain, some_of
from livealloc.errors import Finding, InvalidError
from livealloc.exporters.base import Export, Subject
from livealloc.exporters.formats.kustomize.base import Base
from livealloc.exporters.formats.kustomize.changes import Changes, Planned
from livealloc.importers.sync.sources import read_claims
from livealloc.importers.sync.structures import modules_in
from livealloc.kinds.zones import EVERY_ZONE
from livealloc.model.spec import Document
from livealloc.model.syntax.yaml.block import block

_OVERLAY = {"apiVersion": "kustomize.config.k8s.io/v1beta1", "kind": "Kustomization"}
_COMPONENT = {"apiVersion": "kustomize.config.k8s.io/v1alpha1", "kind": "Component"}
_LONGEST_STEM = 200


def export_overlay(subject: Subject) -> Export:
    output, warnings = subject.output or Path(), list[str]()
    changes = list(_changes(subject, output, warnings))
    warnings += [f"{name} {doubt}" for name, each in changes for doubt in each.doubts]
    files: dict[str, str] = {}
    resources = [_add(files, one) for _, each in changes for one in each.additions]
    patches = [{"path": _add(files, one)} for _, each in changes for one in each.patches]
    if subject.base:
        resources.insert(
            0, Path(os.path.relpath(subject.base.resolve(), output.resolve())).as_posix()
        )
    head = _OVERLAY if subject.base else _COMPONENT
    kustomization = head | {"resources": resources} | ({"patches": patches} if patches else {})
    files["kustomization.yaml"] = block(kustomization)
    lines = [plain(f"{name}: {', '.join(each.summary)}") for name, each in changes if each.summary]
    use = (
        f"`kubectl kustomize {output}` shows the result"
        if subject.base
        else "With no --base it is a component: list it under `components` in your kustomization"
    )
    lines.append(plain(f"Wrote {output}, which changes {counted(len(lines), 'workload')}. {use}."))
    return Export("\n".join(lines), warnings, files=files)


def _changes(subject: Subject, output: Path, warnings: list[str]) -> Iterator[tuple[str, Changes]]:
    model, modules = subject.model, subject.allocation["plan"]["modules"]
    claims = read_claims(model)
    imported = {
        name: declaration.workload
        for source in sorted(claims)
        for name, declaration in claims[source].items()
        if declaration.workload
    }
    if not imported:
        raise InvalidError(
            f"no module of {subject.system} is known to be a Kubernetes workload: import the"
            " manifests, or add them to a live system with `import --sync`"
        )
    base = subject.base and Base(subject.base, output, warnings)
    used, absent = _in_programs(model), []
    for name, chosen in modules.items():
        try:
            workload = imported.get(name)
            if workload := workload and (base.find(workload) if base else workload):
                changes = Changes(workload, _planned(model, name, chosen, name in used))
                changes.work_out()
                yield name, changes
            elif name in imported or chosen["replicas"] > 1:
                absent.append(name)
        except (KeyError, TypeError, ValueError, AttributeError):
            message = "was not written by `livealloc import`: import the manifests again"
            raise InvalidError([Finding(("modules", name, "sources"), message)]) from None
    if absent:
        where = f"in {subject.base}" if base else "that was imported"
        warnings.append(f"these are no workload {where}, so are left out: {some_of(absent)}")


def _in_programs(model: Document) -> set[str]:
    used = set[str]()
    for program in (model.get("programs") or {}).values():
        used.update(program.get("modules") or (), modules_in(program.get("structure"), model))
    return used or set(model["modules"])


def _planned(model: Document, name: str, chosen: Document, is_used: bool) -> Planned:
    module, every = model["modules"][name], list(model.get("zones") or ())
    zones = every if module.get("zones") == EVERY_ZONE else list(module.get("zones") or ())
    need = chosen.get("need") or module.get("need") or 1
    running = (module.get("current") or {}).get("replicas")
    return Planned(chosen["replicas"], need, zones, set(zones) == set(every), is_used, running)


def _add(files: dict[str, str], document: Document) -> str:
    """Returns the name of its file, which is safe whatever the object is called."""
    metadata = document["metadata"]
    parts = (metadata.get("namespace"), metadata["name"], document["kind"])
    stem = re.sub(r"[^a-z0-9_-]+", "-", "_".join(map(str, filter(None, parts))).lower())
    stem = stem[-_LONGEST_STEM:]
    name = f"{stem}-{len(files)}.yaml" if f"{stem}.yaml" in files else f"{stem}.yaml"
    files[name] = block(document)
    return name
