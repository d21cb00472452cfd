"""Compose files merged into one project: `include`, `extends`, `!reset` and `!override`."""

import os
from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from livealloc.errors import InvalidError
from livealloc.importers.base import Options
from livealloc.importers.formats.compose.values import (
    REPLACING,
    File,
    Keys,
    Scope,
    Service,
    Unset,
    under,
)
from livealloc.importers.formats.compose.variables import EnvFiles
from livealloc.importers.settings import Setting
from livealloc.model.syntax.yaml.nodes import Node, read_documents

Services = dict[str, Service]

_MAX_CHAIN = 32
_MAX_INCLUDES = 5000
# A path that is too long is no file either.
_is_file = os.path.isfile


class Project:
    def __init__(self, documents: Sequence[Node], options: Options) -> None:
        """`documents` merge in order, as with `docker compose -f`."""
        self.warnings: list[str] = []
        self.unset: dict[str, bool] = {}
        self._encoding = options.encoding
        self._env_files = EnvFiles(options.encoding, self.warnings)
        self._files: dict[Path, list[Node]] = {}
        self._included: dict[object, Services] = {}
        self._including: list[tuple[Path, ...]] = [(documents[0].file.resolve(),)]
        folder = Path() if documents[0].file.name == "-" else documents[0].file.parent
        listed = options.environment.get("COMPOSE_ENV_FILES", "").split(",")
        env_files = options.env_files or [Path(name.strip()) for name in listed if name.strip()]
        is_disabled = options.environment.get("COMPOSE_DISABLE_ENV_FILE", "").lower()
        if not env_files and is_disabled not in ("1", "t", "true"):
            env_files = _dot_env(folder)
        variables = self._env_files.variables(env_files, options.environment)
        self._profiles = {name.strip() for name in variables.get("COMPOSE_PROFILES", "").split(",")}
        self.services = self._merged(
            documents, Scope(folder, variables, variables, self.warnings, self.unset)
        )
        for service in self.services.values():
            stated = under(service, "environment").items()
            own = {name: value.text for name, value in stated if not isinstance(value, Unset)}
            self._read_files(service, "env_file", "environment", own | variables)
            self._read_files(service, "label_file", "labels", {})

    def draws_on(self, path: Path) -> bool:
        """Whether an `include` or `extends` led to this file."""
        return path.resolve() in self._files

    def is_enabled(self, service: Service) -> bool:
        profiles = under(service, "profiles")
        return not profiles or not self._profiles.isdisjoint({*profiles, "*"})

    def _merged(self, documents: Iterable[Node], scope: Scope) -> Services:
        merged: Services = {}
        for document in documents:
            included: Services = {}
            for entry in document["include"].items():
                for name, service in self._include(entry, scope).items():
                    included[name] = service | included.get(name, {})
            if document["services"].tag in REPLACING:
                merged = {}
            nodes = {} if document["services"].tag == "!reset" else document["services"].entries()
            for name in (name for name in included if name not in nodes):
                merged[name] = merged.get(name, {}) | included[name]
            for written, node in nodes.items():
                name = Setting(written, node.error).name()
                if node.tag in REPLACING:
                    merged.pop(name, None)
                if node.tag != "!reset" or name in included:
                    service, cleared = self._service(written, document, included, scope, depth=0)
                    merged[name] = scope.merged(_without(merged.get(name, {}), cleared), service)
        return merged

    def _include(self, entry: Node, scope: Scope) -> Services:
        """An included project has its own folder and variables, and merges its own files first."""
        is_long = entry.shape == "mapping"
        paths = tuple(self._locate(n, scope) for n in (entry["path"] if is_long else entry).items())
        if not paths or paths in self._including:
            return {}
        if len(self._including) > _MAX_CHAIN:
            raise entry.error(f"is nested in over {_MAX_CHAIN} other includes")
        folder, env_files = paths[0].parent, []
        if is_long:
            env_files = [self._locate(node, scope) for node in entry["env_file"].items()]
            if written := scope.text(entry["project_directory"]):
                folder = scope.folder / written
        variables = self._env_files.variables(env_files or _dot_env(folder), scope.variables)
        if (key := (paths, folder, frozenset(variables.items()))) not in self._included:
            if len(self._included) >= _MAX_INCLUDES:
                raise entry.error(f"makes over {_MAX_INCLUDES:,} includes in all")
            self._including.append(paths)
            documents = [document for path in paths for document in self._read(path)]
            inner = replace(scope, folder=folder, variables=variables)
            services = self._merged(documents, inner)
            self._included[key] = {name: _settled(each) for name, each in services.items()}
            self._including.pop()
        return self._included[key]

    def _service(
        self, name: str, document: Node, included: Services, scope: Scope, depth: int
    ) -> tuple[Service, list[Keys]]:
        """As this document has it, and the keys that it clears of earlier documents."""
        node = document["services"][name]
        service = included.get(name, {})
        if "!reset" not in (node.tag, node["extends"].tag) and not node["extends"].is_null:
            service = self._base(node["extends"], document, included, scope, depth + 1) | service
        values = list(scope.values(node))
        cleared = [keys for keys, value in values if value is None]
        own = {keys: value for keys, value in values if value}
        return scope.merged(_without(service, cleared), own), cleared

    def _base(
        self, extends: Node, document: Node, included: Services, scope: Scope, depth: int
    ) -> Service:
        if depth > _MAX_CHAIN:
            raise extends.error("goes in a circle: a service cannot extend itself")
        is_long = extends.shape == "mapping"
        name, documents = scope.text(extends["service"] if is_long else extends), [document]
        if is_long and not extends["file"].is_null:
            path = self._locate(extends["file"], scope)
            documents, included, scope = self._read(path), {}, replace(scope, folder=path.parent)
        for candidate in documents:
            if name in included or not candidate["services"][name].is_absent:
                return self._service(name, candidate, included, scope, depth)[0]
        raise extends.error(f"there is no service {name!r} to extend")

    def _read_files(
        self, service: Service, key: str, section: str, variables: dict[str, str]
    ) -> None:
        """Put the values of its env or label files under those that it states itself."""
        found: Service = {}
        earlier: dict[str, str] = {}
        for file in under(service, key).values():
            assert isinstance(file, File)
            if _is_file(file.text):
                known = ChainMap(variables, earlier)
                for name, value in self._env_files.read(Path(file.text), known, raw=file.is_raw):
                    found[section, name], earlier[name] = value, value.text
            elif file.is_required and self.is_enabled(service):
                lost = "the addresses" if key == "env_file" else "the labels"
                self.warnings.append(
                    f"there is no {key} {file.text!r}, so {lost} in it are unknown"
                )
        service |= found | service

    def _locate(self, node: Node, scope: Scope) -> Path:
        path = scope.folder / scope.text(node)
        if not _is_file(path):
            remedy = "fetch it, or import the output of `docker compose config`"
            raise node.error(f"there is no file {str(path)!r}: {remedy}")
        return path.resolve()

    def _read(self, path: Path) -> list[Node]:
        if path not in self._files:
            self._files[path] = read_documents(path, self._encoding)
        if not self._files[path]:
            raise InvalidError("is empty", str(path))
        return self._files[path]


def _dot_env(folder: Path) -> list[Path]:
    return [folder / ".env"] if _is_file(folder / ".env") else []


def _settled(service: Service) -> Service:
    """An included service has its defaults, which then override what earlier files say."""
    needs = under(service, "depends_on").items()
    return {("depends_on", n, "required"): Setting("true", at.error) for n, at in needs} | service


def _without(service: Mapping[Keys, Setting], cleared: Sequence[Keys]) -> Service:
    return {
        keys: value
        for keys, value in service.items()
        if not any(keys[: len(start)] == start for start in cleared)
    }
