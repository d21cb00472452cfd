"""Other tools' YAML, read only as far as it is asked for, with the place of every value.

Scalars stay text, so a service may be called `no` or `1.10`. An alias is followed only when
its value is asked for.
"""

import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from livealloc.errors import Finding, InvalidError, KeyPath, TooLargeError
from livealloc.model.syntax.text import read_text

_MAX_BYTES = 8 * 2**20
_MAX_VALUES = 1_000_000
_MAX_MERGE_DEPTH = 32
_MERGE, _NULL = "tag:yaml.org,2002:merge", "tag:yaml.org,2002:null"


@dataclass(slots=True)
class _Reading:
    """What the nodes of one file share."""

    mappings: dict[int, dict[str, Any]] = field(default_factory=dict)
    # Aliases let a small file give the same large value again and again.
    values_left: int = _MAX_VALUES


@dataclass(frozen=True, slots=True)
class Node:
    """A value, or the lack of one: asking a null for its entries gives none."""

    raw: Any
    file: Path
    path: KeyPath = ()
    reading: _Reading = field(default_factory=_Reading)

    @property
    def is_null(self) -> bool:
        return self.raw is None or self.tag == _NULL

    @property
    def tag(self) -> str:
        return "" if self.raw is None else str(self.raw.tag)

    @property
    def shape(self) -> str:
        """`mapping`, `sequence`, `scalar` or `null`."""
        return "null" if self.is_null else str(self.raw.id)

    def __getitem__(self, key: str) -> "Node":
        return self._child(self._raw_entries().get(key), key)

    def entries(self) -> dict[str, "Node"]:
        return {key: self._child(raw, key) for key, raw in self._raw_entries().items()}

    def items(self) -> list["Node"]:
        """A list's items. A lone value counts as a list of one."""
        if self.shape == "sequence":
            return [self._child(raw, place) for place, raw in enumerate(self.raw.value)]
        return [] if self.is_null else [self]

    def text(self) -> str:
        if self.shape not in ("null", "scalar"):
            raise self.error("must be a single value")
        text = "" if self.is_null else str(self.raw.value).strip()
        try:
            # JSON, which is also YAML, spells a rare character as two escapes.
            return text.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeError:
            raise self.error("has an escape that stands for no character") from None

    def error(self, message: str) -> InvalidError:
        line = None if self.raw is None else self.raw.start_mark.line + 1
        return InvalidError([Finding(self.path, message, line)], str(self.file))

    def _child(self, raw: Any, step: str | int) -> "Node":
        self._spend(raw is not None)
        return Node(raw, self.file, (*self.path, step), self.reading)

    def _spend(self, values: int) -> None:
        self.reading.values_left -= values
        if self.reading.values_left < 0:
            raise TooLargeError(f"{self.file}: its aliases give more than {_MAX_VALUES:,} values")

    def _raw_entries(self, depth: int = 0) -> dict[str, Any]:
        if self.is_null:
            return {}
        if self.shape != "mapping":
            raise self.error("must be a mapping of `key: value` lines")
        if depth > _MAX_MERGE_DEPTH:
            raise self.error("its `<<` merges go in a circle, or too deep")
        if id(self.raw) not in self.reading.mappings:
            own: dict[str, Any] = {}
            merged: dict[str, Any] = {}
            for raw_key, value in self.raw.value:
                key = Node(raw_key, self.file, self.path, self.reading)
                if key.tag == _MERGE:
                    for base in Node(value, self.file, self.path, self.reading).items():
                        merged = base._raw_entries(depth + 1) | merged
                        self._spend(len(merged))
                    continue
                name = key.text() or str(raw_key.value)
                if name in own:
                    raise key.error(f"{name!r} is given twice: keep one")
                own[name] = value
            self.reading.mappings[id(self.raw)] = merged | own
        return self.reading.mappings[id(self.raw)]


def read_documents(path: Path, encoding: str | None = None) -> list[Node]:
    """Each document of the file that is not empty."""
    text = read_text(path, encoding, limit=_MAX_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # An anchor may be defined again.
            documents = list(YAML(typ="safe", pure=True).compose_all(text))
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        hint = ": indent with spaces, not tabs" if r"'\t'" in problem else ""
        near = text.split("\n")[max(mark.line - 1, 0) : mark.line + 1] if mark else []
        hint += (
            ": replace the no-break space on or before this line" if "\xa0" in "".join(near) else ""
        )
        finding = Finding((), f"not valid YAML: {problem}{hint}", mark.line + 1 if mark else None)
        raise InvalidError([finding], str(path)) from None
    except (ValueError, OverflowError, KeyError, AssertionError):
        # The parser raises these for an escape beyond Unicode, and for an unknown %YAML version.
        raise InvalidError(
            "not valid YAML: look at its escapes and directives", str(path)
        ) from None
    except RecursionError:
        raise TooLargeError(f"{path}: its values are nested too deeply") from None
    reading = _Reading()
    return [node for raw in documents if not (node := Node(raw, path, (), reading)).is_null]
