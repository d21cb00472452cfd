"""The text that a workload is configured with. Secrets are never opened."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from livealloc.importers.addresses import names_an_address
from livealloc.importers.formats.kubernetes.cluster import Workload
from livealloc.importers.formats.kubernetes.objects import Manifest, Objects, texts
from livealloc.model.syntax.yaml.nodes import Node

_VARIABLE = re.compile(r"\$\(([\w.-]+)\)")
# Variables that double each other would grow without end.
_LONGEST_EXPANSION = 2048


class Value(NamedTuple):
    # Where it stands, for people. It never quotes the text, which may hold a password.
    origin: str
    key: str
    text: str
    is_file: bool = False


@dataclass
class Configuration:
    objects: Objects
    # What may hold an address, and is not read.
    missing_maps: set[str] = field(default_factory=set)
    secret_addresses: set[str] = field(default_factory=set)
    _read: dict[Manifest, dict[str, str]] = field(default_factory=dict)

    def values(self, workload: Workload) -> Iterator[Value]:
        for container in workload.containers:
            variables = self._variables(workload, container)
            yield from variables.values()
            words = [each.text() for key in ("command", "args") for each in container[key].items()]
            for before, word in zip(["", *words], words, strict=False):
                flag, text = before if re.fullmatch(r"-[\w.-]+", before) else "", word
                if found := re.fullmatch(r"(-[\w.-]+)=(.*)", word, re.DOTALL):
                    flag, text = found.groups()
                origin = f"argument {flag}" if names_an_address(flag) else "its command"
                yield Value(origin, flag, _expanded(text, variables))
        for volume in workload.pod["volumes"].items():
            for source in (volume, *volume["projected"]["sources"].items()):
                mounted = source["configMap"]
                keys = {each["key"].text() for each in mounted["items"].items()}
                for key, text in self._data(workload, mounted).items():
                    if key in keys or not keys:
                        origin = f"{key} in ConfigMap {mounted['name'].text()}"
                        yield Value(origin, key, text, is_file=True)

    def _variables(self, workload: Workload, container: Node) -> dict[str, Value]:
        variables = {}
        for source in container["envFrom"].items():
            reference = source["configMapRef"]
            for key, text in self._data(workload, reference).items():
                name = source["prefix"].text() + key
                origin = f"variable {name} from ConfigMap {reference['name'].text()}"
                variables[name] = Value(origin, name, text)
        for variable in container["env"].items():
            name, reference = variable["name"].text(), variable["valueFrom"]["configMapKeyRef"]
            origin, text = f"variable {name}", _expanded(variable["value"].text(), variables)
            if not reference.is_null:
                origin += f" from ConfigMap {reference['name'].text()}"
                text = self._data(workload, reference).get(reference["key"].text(), "")
            if not variable["valueFrom"]["secretKeyRef"].is_null and names_an_address(name):
                self.secret_addresses.add(f"{name} of {workload.module}")
            variables[name] = Value(origin, name, text)
        return variables

    def _data(self, workload: Workload, reference: Node) -> dict[str, str]:
        if not (name := reference["name"].text()):
            return {}
        found = self.objects.find("ConfigMap", workload.manifest.namespace, name)
        if found is None and reference["optional"].text() != "true":
            self.missing_maps.add(name)
        if found and found not in self._read:
            self._read[found] = texts(found.node["data"])
        return self._read[found] if found else {}


def _expanded(text: str, variables: dict[str, Value]) -> str:
    def value(found: re.Match[str]) -> str:
        known = variables.get(found[1])
        return known.text if known and len(known.text) <= _LONGEST_EXPANSION else found[0]

    return _VARIABLE.sub(value, text)
