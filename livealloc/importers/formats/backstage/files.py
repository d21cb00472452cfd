"""The other files that a catalog names: the targets of Locations, and placeholders' values.

As in Backstage, one that cannot be had is reported and the rest are read.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from livealloc.errors import InvalidError, TooLargeError
from livealloc.importers.architecture import Architecture
from livealloc.model.syntax.text import read_bytes, read_text
from livealloc.model.syntax.yaml.nodes import Node, read_documents

_GROUP = "backstage.io/"
_MOST_ALTERNATIVES = 1000
SKELETON = "is a template for Backstage's scaffolder to fill"


def is_entity(document: Node) -> bool:
    version = document["apiVersion"] if document.shape == "mapping" else None
    return version is not None and version.shape == "scalar" and _GROUP in version.text()


def is_skeleton(path: Path) -> bool:
    """Of a file that is no YAML, as a template need not be until it is filled."""
    return path.is_file() and bool(re.search(rb"\$\{\{-?\s*values\b", _bytes_of(path)))


def _bytes_of(path: Path) -> bytes:
    """Good for a search for ASCII, even in UTF-16."""
    return read_bytes(path).replace(b"\0", b"")


class Files:
    def __init__(self, encoding: str | None, architecture: Architecture) -> None:
        self._encoding, self._architecture = encoding, architecture

    def entities(self, documents: Sequence[Node]) -> Iterator[Node]:
        """`documents` and all that their Locations lead to, less the Locations."""
        seen = {document.file.resolve() for document in documents}
        queue = list(documents)
        for entity in queue:
            if entity["kind"].text().casefold() != "location":
                yield entity
                continue
            for path in self._targets(entity):
                if path.resolve() not in seen:
                    seen.add(path.resolve())
                    queue += self._entities_in(path)

    def filled(self, node: Node) -> Node:
        """`node`, or if it is a placeholder such as `$yaml: ./file`, what that stands for."""
        entries = node.entries() if node.shape == "mapping" else {}
        if len(entries) != 1 or not (key := next(iter(entries))).startswith("$"):
            return node
        try:
            return self._value(key, entries[key])
        except (InvalidError, TooLargeError) as error:
            self._architecture.warnings.append(f"{error}; it is left out")
            return node.holding(None)

    def items(self, node: Node) -> list[Node]:
        filled = map(self.filled, self.filled(node).items())
        return [item for item in filled if not item.is_null]

    def _value(self, key: str, target: Node) -> Node:
        if key not in ("$text", "$json", "$yaml"):
            raise target.error("is none of the placeholders $text, $json and $yaml")
        if "://" in target.text():
            raise target.error("is not fetched: name a local file instead")
        repository = _repository(target.file)
        is_rooted = target.text().startswith("/")
        folder = (repository if is_rooted else None) or target.file.parent
        path = folder / target.text().lstrip("/")
        try:
            if not path.is_file():
                raise target.error(f"there is no file {path}")
        except OSError as error:
            raise target.error(f"cannot be read: {error.strerror}") from None
        # A pull request must not be able to copy the runner's files into a report.
        if repository and not path.resolve().is_relative_to(repository):
            raise target.error("leads out of the repository")
        if key == "$text":
            return target.holding(read_text(path, self._encoding))
        documents = read_documents(path, self._encoding)
        if len(documents) != 1:
            raise target.error(f"{path} must have one document, and has {len(documents)}")
        return documents[0]

    def _targets(self, location: Node) -> Iterator[Path]:
        spec = self.filled(location["spec"])
        is_optional = self.filled(spec["presence"]).text() == "optional"
        for target in (*self.items(spec["target"]), *self.items(spec["targets"])):
            if "://" in target.text():
                fault = "is not fetched: download it and give it as one more file"
            elif matches := _matches(target, location.file):
                yield from matches
                continue
            elif is_optional:
                continue
            else:
                fault = f"no file matches {target.text()!r} in {location.file.parent}"
            self._architecture.shortfalls.append(str(target.error(fault)))

    def _entities_in(self, path: Path) -> list[Node]:
        try:
            documents = read_documents(path, self._encoding)
        except InvalidError as error:
            if is_skeleton(path):
                self._architecture.warnings.append(f"{path}: {SKELETON}, so it is left out")
                return []
            # A broken catalog is an error, or a sync would remove its modules.
            if _GROUP.encode() in _bytes_of(path):
                raise
            self._architecture.warnings.append(f"{error}; the file is left out")
            return []
        if others := [document for document in documents if not is_entity(document)]:
            fault = others[0].error("this is no Backstage entity, and is left out")
            self._architecture.warnings.append(str(fault))
        return list(filter(is_entity, documents))


def _repository(file: Path) -> Path | None:
    return next((folder for folder in file.resolve().parents if (folder / ".git").exists()), None)


def _matches(target: Node, location: Path) -> list[Path]:
    """As node-glob finds them. To a code host, `/` is the top of the repository."""
    from wcmatch import glob

    places = [(location.parent, target.text())]
    if target.text().startswith("/") and (repository := _repository(location)):
        places.insert(0, (repository, target.text().lstrip("/")))
    flags = glob.GLOBSTAR | glob.BRACE | glob.EXTGLOB | glob.NODIR
    for folder, pattern in places:
        try:
            found = glob.glob(pattern, root_dir=folder, flags=flags, limit=_MOST_ALTERNATIVES)
        except Exception as error:  # The library exports none of its errors.
            raise target.error(f"cannot be used as a pattern: {error}") from None
        if found:
            return sorted(folder / match for match in found)
    return []
