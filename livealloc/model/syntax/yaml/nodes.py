"""Other tools' YAML, read only as far as it is asked for, with the place of every value.

Scalars stay text, so a service may be called `no` or `1.10`. An alias is followed only when
its value is asked for.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path

from livealloc.errors import Finding, InvalidError, KeyPath, TooLargeError
from livealloc.fields.limits import DEFAULT_LIMITS
from livealloc.model.syntax.text import read_text
from livealloc.model.syntax.yaml.written import MERGE, Shape, Written

_MAX_BYTES = 64 * 2**20
_MAX_VALUES = DEFAULT_LIMITS.alias_expansion
_MAX_MERGE_DEPTH = 32
_ABSENT = Written("null", "", 0)


@dataclass(slots=True)
class _Reading:
    """What the nodes of one file share."""

    mappings: dict[Written, dict[str, Written]] = field(default_factory=dict)
    # Aliases let a small file give the same large value again and again.
    values_left: int = _MAX_VALUES


@dataclass(frozen=True, slots=True)
class Node:
    """A value, or the lack of one: asking a null for its entries gives none."""

    raw: Written
    file: Path
    path: KeyPath = ()
    reading: _Reading = field(default_factory=_Reading)

    @property
    def is_absent(self) -> bool:
        return self.raw is _ABSENT

    @property
    def is_null(self) -> bool:
        return self.shape == "null"

    @property
    def tag(self) -> str:
        """Such as `!reset`. Most values have none."""
        return self.raw.tag

    @property
    def shape(self) -> Shape:
        return self.raw.shape

    def __getitem__(self, key: str) -> "Node":
        return self._child(self._raw_entries().get(key, _ABSENT), key)

    def entries(self) -> dict[str, "Node"]:
        return {key: self._child(raw, key) for key, raw in self._raw_entries().items()}

    def items(self) -> list["Node"]:
        """A list's items. A lone value counts as a list of one."""
        if self.shape == "sequence":
            return [self._child(raw, place) for place, raw in enumerate(self.raw.members)]
        return [] if self.is_null else [self]

    def text(self) -> str:
        if self.shape not in ("null", "scalar"):
            raise self.error("must be a single value")
        text = "" if self.is_null else self.raw.text.strip()
        if text.isascii():
            return text
        try:
            # JSON, which is also YAML, spells a rare character as two escapes.
            return text.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeError:
            raise self.error("has an escape that stands for no character") from None

    def holding(self, text: str | None) -> "Node":
        """A text, or nothing, in this value's place."""
        shape: Shape = "null" if text is None else "scalar"
        return replace(self, raw=Written(shape, "", self.raw.line, text or ""))

    def error(self, message: str) -> InvalidError:
        return InvalidError([Finding(self.path, message, self.raw.line or None)], str(self.file))

    def _child(self, raw: Written, step: str | int) -> "Node":
        self._spend(raw is not _ABSENT)
        return Node(raw, self.file, (*self.path, step), self.reading)

    def _spend(self, values: int) -> None:
        self.reading.values_left -= values
        if self.reading.values_left < 0:
            raise TooLargeError(f"{self.file}: its aliases give more than {_MAX_VALUES:,} values")

    def _raw_entries(self, depth: int = 0) -> dict[str, Written]:
        if self.is_null:
            return {}
        if self.shape != "mapping":
            raise self.error("must be a mapping of `key: value` lines")
        if depth > _MAX_MERGE_DEPTH:
            raise self.error("its `<<` merges go in a circle, or too deep")
        if self.raw not in self.reading.mappings:
            own: dict[str, Written] = {}
            merged: dict[str, Written] = {}
            members = self.raw.members
            for raw_key, value in zip(members[::2], members[1::2], strict=True):
                key = Node(raw_key, self.file, self.path, self.reading)
                if key.tag == MERGE:
                    for base in Node(value, self.file, self.path, self.reading).items():
                        merged = base._raw_entries(depth + 1) | merged
                        self._spend(len(merged))
                    continue
                name = key.text() or raw_key.text
                if name in own:
                    raise key.error(f"{name!r} is given twice: keep one")
                own[name] = value
            self.reading.mappings[self.raw] = merged | own
        return self.reading.mappings[self.raw]


def read_documents(path: Path, encoding: str | None = None) -> list[Node]:
    """Each document of the file that is not empty."""
    # Imported late: the parser is slow to load, and not every format needs it.
    from livealloc.model.syntax.yaml.composing import compose

    text = read_text(path, encoding, limit=_MAX_BYTES)
    reading = _Reading(values_left=_MAX_VALUES + len(text))
    return [Node(raw, path, (), reading) for raw in compose(text, path) if raw.shape != "null"]
