"""What one Compose file says of a service, as far as it bears on reliability.

Each value is kept under its path of keys. The list and mapping spellings then look alike, and
merging two files is one dictionary update.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from livealloc.importers.addresses import names_an_address
from livealloc.importers.formats.compose.variables import interpolate
from livealloc.importers.settings import Setting
from livealloc.model.syntax.yaml.nodes import Node

Keys = tuple[str, ...]
Service = dict[Keys, Setting]

LABEL_PREFIX = "livealloc."
REPLACING = ("!reset", "!override")
_STATED = ("depends_on", "deploy", "labels", "label_file", "scale", "network_mode", "ipc", "pid")
_LISTS = ("links", "volumes_from", "profiles")
_MAPPINGS = (("depends_on",), ("environment",), ("networks",), ("labels",), ("deploy", "labels"))
_COMMANDS = (("command",), ("entrypoint",), ("healthcheck", "test"))
# These only hint at who calls whom. A pipeline has none of the secrets that they often require.
_HINTS = (
    *("image", "container_name", "hostname", "networks", "ports", "environment", "env_file"),
    *("expose", "command", "entrypoint", "healthcheck", "restart", "volumes"),
)


@dataclass(frozen=True, slots=True)
class File(Setting):
    """An env file or a label file, by its path."""

    is_required: bool = True
    is_raw: bool = False


class Unset(Setting):
    """A variable that was to be passed on, and has no value, not even an empty one."""


def under(service: Service, *start: str) -> dict[str, Setting]:
    """The values that lie directly under these keys."""
    return {keys[-1]: value for keys, value in service.items() if keys[:-1] == start}


def text_of(service: Service, *keys: str) -> str:
    return service[keys].text if keys in service else ""


def _assignment(text: str, node: Node) -> tuple[str, str, str]:
    name, sign, value = text.partition("=")
    if re.search(r":\s", name):
        raise node.error("write NAME=value in a list, or `NAME: value` with a plain space")
    return name, sign, value


@dataclass(frozen=True, slots=True)
class Scope:
    """What the paths and variables of a file are resolved against."""

    folder: Path
    variables: Mapping[str, str]
    # Those of the project that includes all others.
    outermost: Mapping[str, str]
    warnings: list[str]
    # The variables for want of which a port or an address may be missed, each with whether
    # Compose requires it.
    unset: dict[str, bool]

    def text(self, node: Node) -> str:
        def on_unset(name: str, fault: str | None) -> None:
            if fault:
                raise node.error(fault)
            self.warnings.append(str(node.error(f"{name} is not set, so is empty")))

        return interpolate(node.text(), self.variables, on_unset)

    def merged(self, base: Service, own: Service) -> Service:
        """Compose merges two environments into a list, whose variables this project passes on."""
        service = base | own
        if under(base, "environment") and under(own, "environment"):
            for name, value in under(service, "environment").items():
                if isinstance(value, Unset) and name in self.variables:
                    service["environment", name] = Setting(self.variables[name], value.error)
        return service

    def values(
        self, node: Node, keys: Keys = (), *, obeys_tags: bool = True
    ) -> Iterator[tuple[Keys, Setting | None]]:
        """Each value that matters under `node`. None clears all that lies under its keys."""
        tag = node.tag if obeys_tags else ""
        if keys and tag in REPLACING:
            yield keys, None
        if tag == "!reset":
            return
        # Compose looks for no tag inside what overrides.
        obeys_tags &= tag != "!override"
        match keys:
            case ():
                children = {key: node[key] for key in (*_STATED, *_LISTS, *_HINTS)}
            case ("deploy",):
                children = {key: node[key] for key in ("replicas", "mode", "labels")}
            case _ if keys in _MAPPINGS and node.shape == "mapping":
                children = node.entries()
            case ("depends_on", name):
                yield keys, Setting(name, node.error)
                children = {key: node[key] for key in ("condition", "required")}
            case ("healthcheck",):
                children = {"test": node["test"]}
            case ("networks", _):
                children = {"aliases": node["aliases"]}
            case ("environment", name):
                yield keys, self._variable(name, None if node.is_null else node.text(), node)
                return
            case ("labels", name) | ("deploy", "labels", name):
                yield keys, Setting(self._label(name, node), node.error)
                return
            case _:
                if not node.is_absent:
                    yield from self._leaves(node, keys)
                return
        for key, child in children.items():
            yield from self.values(child, (*keys, key), obeys_tags=obeys_tags)

    def _leaves(self, node: Node, keys: Keys) -> Iterator[tuple[Keys, Setting]]:
        items = [item for item in node.items() if item is node or item.tag != "!reset"]
        match keys:
            case ("depends_on",):
                for item in items:
                    name = self.text(item)
                    yield (*keys, name), Setting(name, item.error)
                    yield (*keys, name, "condition"), Setting("service_started", item.error)
                    yield (*keys, name, "required"), Setting("true", item.error)
            case ("environment",):
                for item in items:
                    name, sign, value = _assignment(item.text(), item)
                    name = self._hint(name)
                    yield (*keys, name), self._variable(name, value if sign else None, item)
            case ("labels",) | ("deploy", "labels"):
                for item in items:
                    name, _, value = _assignment(self._label(item.text(), item), item)
                    yield (*keys, name.strip()), Setting(value.strip(), item.error)
            case ("env_file" | "label_file",):
                for file in map(self._file, items):
                    yield (*keys, str(Path(file.text).absolute())), file
            case ("ports" | "expose" | "networks", *_):
                for item in items:
                    text = self._port(item) if keys == ("ports",) else self._hint(item.text())
                    yield (*keys, text), Setting(text, item.error)
            case ("volumes",):
                for item in items:
                    target, mode = self._mount(item)
                    yield (*keys, target), Setting(mode, item.error)
            case (key,) if key in _LISTS:
                for item in items:
                    yield (key, text := self.text(item)), Setting(text, item.error)
            case _ if keys in _COMMANDS:
                words = [item.text() for item in items if item.shape == "scalar"]
                yield keys, Setting(" ".join(map(self._hint, words)), node.error)
            case (key, *_) if not node.is_null:
                text = self._hint(node.text()) if key in _HINTS else self.text(node)
                yield keys, Setting(text, node.error)

    def _hint(self, text: str, matters: bool = False) -> str:
        def on_unset(name: str, fault: str | None) -> None:
            if name and (matters or fault):
                self.unset[name] = bool(fault) or self.unset.get(name, False)

        return interpolate(text, self.variables, on_unset)

    def _label(self, name: str, node: Node) -> str:
        if name.startswith(LABEL_PREFIX):
            return self.text(node)
        return self._hint(node.text()) if node.shape == "scalar" else ""

    def _variable(self, name: str, written: str | None, node: Node) -> Setting:
        """One without a value is passed on from the project's: in a mapping, the outermost."""
        passed = self.outermost if node.is_null else self.variables
        is_address = names_an_address(name) or "://" in (written or "")
        if written is not None:
            return Setting(self._hint(written, is_address), node.error)
        if name not in passed and is_address:
            self.unset.setdefault(name, False)
        return Setting(passed[name], node.error) if name in passed else Unset("", node.error)

    def _port(self, node: Node) -> str:
        """In the short form."""
        if node.shape != "mapping":
            return self._hint(node.text(), matters=True)
        address, host, target = (node[key].text() for key in ("host_ip", "published", "target"))
        parts = [address, host, target] if address else [host, target] if host else [target]
        return self._hint(":".join(parts), matters=True)

    def _mount(self, node: Node) -> tuple[str, str]:
        """Its path in the container, and `ro` or `rw`."""
        if node.shape == "mapping":
            is_read_only = self._hint(node["read_only"].text()).lower() == "true"
            return self._hint(node["target"].text()), "ro" if is_read_only else "rw"
        parts = self._hint(node.text()).split(":")
        modes = parts.pop().split(",") if parts[2:] and "/" not in parts[-1] else []
        return parts[-1], "ro" if "ro" in modes else "rw"

    def _file(self, node: Node) -> File:
        is_long = node.shape == "mapping"
        path = self._hint((node["path"] if is_long else node).text(), matters=True)
        return File(
            str(self.folder / path),
            node.error,
            is_required=not is_long or self._hint(node["required"].text()).lower() != "false",
            is_raw=is_long and node["format"].text() == "raw",
        )
