"""Compose files merged into one project: `include`, `extends`, `!reset` and `!override`.

Only what bears on reliability is kept, each value under its path of keys. The list and mapping
spellings then look alike, and merging two files is one dictionary update.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from livealloc.errors import InvalidError
from livealloc.importers.formats.compose.variables import interpolate, project_variables
from livealloc.importers.settings import Setting
from livealloc.model.syntax.yaml.nodes import Node, read_documents

Keys = tuple[str, ...]
Service = dict[Keys, Setting]

LABEL_PREFIX = "livealloc."
_SINGLE_VALUES = ("scale", "network_mode", "ipc", "pid")
_LISTS = ("links", "volumes_from", "profiles")
_MAX_CHAIN = 32


class Project:
    def __init__(self, folder: Path, environment: Mapping[str, str], encoding: str | None) -> None:
        self.services: dict[str, Service] = {}
        self.variables = project_variables(folder, environment)
        self.warnings: list[str] = []
        self._folder = folder
        self._encoding = encoding
        self._files: dict[Path, list[Node]] = {}
        self._included: set[tuple[Path, ...]] = set()

    def merge(self, document: Node) -> None:
        for entry in document["include"].items():
            self._include(entry)
        services = document["services"]
        if services.tag in ("!reset", "!override"):
            self.services.clear()
        for name, node in ({} if services.tag == "!reset" else services.entries()).items():
            name = Setting(name, node.error).name()
            if node.tag in ("!reset", "!override"):
                self.services.pop(name, None)
            if node.tag != "!reset":
                self._overlay(self.services.setdefault(name, {}), node, document, depth=0)

    def _include(self, entry: Node) -> None:
        written = entry["path"].items() if entry.shape == "mapping" else [entry]
        paths = tuple(self._locate(node) for node in written)
        if not paths or paths in self._included:
            return
        self._included.add(paths)
        # An included project has its own folder and `.env`, and merges its own files first.
        project = Project(paths[0].parent, self.variables, self._encoding)
        project._included, project.warnings = self._included, self.warnings
        for path in paths:
            for document in self._read(path):
                project.merge(document)
        for name, service in project.services.items():
            self.services.setdefault(name, {}).update(service)

    def _overlay(self, service: Service, node: Node, document: Node, depth: int) -> None:
        if not node["extends"].is_null:
            if depth > _MAX_CHAIN:
                raise node["extends"].error("goes in a circle: a service cannot extend itself")
            self._overlay(service, *self._base(node["extends"], document), depth + 1)
        for keys, value in self._values(node, ()):
            if value is not None:
                service[keys] = value
                continue
            for stale in [known for known in service if known[: len(keys)] == keys]:
                del service[stale]

    def _base(self, extends: Node, document: Node) -> tuple[Node, Node]:
        """The service that is extended, and the document that holds it."""
        long_form = extends.shape == "mapping"
        name = self._text(extends["service"] if long_form else extends)
        documents: Sequence[Node] = [document]
        if long_form and not extends["file"].is_null:
            documents = self._read(self._locate(extends["file"], document.file.parent))
        for candidate in documents:
            if not candidate["services"][name].is_absent:
                return candidate["services"][name], candidate
        raise extends.error(f"there is no service {name!r} to extend")

    def _values(self, node: Node, keys: Keys) -> Iterator[tuple[Keys, Setting | None]]:
        """Each value that matters under `node`. None clears all that lies under its keys."""
        if keys and node.tag in ("!reset", "!override"):
            yield keys, None
        if node.tag == "!reset" or node.is_null:
            return
        match keys:
            case ():
                wanted = ("depends_on", "deploy", "labels", *_SINGLE_VALUES, *_LISTS)
                children = {key: node[key] for key in wanted}
            case ("deploy",):
                children = {key: node[key] for key in ("replicas", "mode", "labels")}
            case ("depends_on",) if node.shape == "mapping":
                children = node.entries()
                for name, child in children.items():
                    if child.is_null:
                        yield (*keys, name), Setting(name, child.error)
            case ("depends_on",):
                for item in node.items():
                    name = self._text(item)
                    yield (*keys, name), Setting(name, item.error)
                    yield (*keys, name, "condition"), Setting("service_started", item.error)
                    yield (*keys, name, "required"), Setting("true", item.error)
                return
            case ("depends_on", name):
                yield keys, Setting(name, node.error)
                children = {key: node[key] for key in ("condition", "required")}
            case (*_, "labels") if node.shape == "mapping":
                labels = node.entries().items()
                children = {key: child for key, child in labels if key.startswith(LABEL_PREFIX)}
            case (*_, "labels"):
                for item in node.items():
                    if item.text().startswith(LABEL_PREFIX):
                        key, _, value = self._text(item).partition("=")
                        yield (*keys, key.strip()), Setting(value.strip(), item.error)
                return
            case (key,) if key in _LISTS:
                for item in node.items():
                    text = self._text(item)
                    yield (key, text), Setting(text, item.error)
                return
            case _:
                yield keys, Setting(self._text(node), node.error)
                return
        for key, child in children.items():
            yield from self._values(child, (*keys, key))

    def _text(self, node: Node) -> str:
        unset: list[str] = []
        text = interpolate(node.text(), self.variables, unset)
        self.warnings += [str(node.error(f"{name} is not set, so is empty")) for name in unset]
        return text

    def _locate(self, node: Node, folder: Path | None = None) -> Path:
        path = (folder or self._folder) / self._text(node)
        if not path.is_file():
            remedy = "fetch it, or import the output of `docker compose config`"
            raise node.error(f"there is no file {str(path)!r}: {remedy}")
        return path.resolve()

    def _read(self, path: Path) -> list[Node]:
        if path not in self._files:
            self._files[path] = read_documents(path, self._encoding)
        if not self._files[path]:
            raise InvalidError("is empty", str(path))
        return self._files[path]
