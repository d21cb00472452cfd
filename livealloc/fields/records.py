"""Maps with fixed keys. One table of fields gives the validator its keys, types and defaults, the
JSON Schema its properties, and the dashboard its forms."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker
from livealloc.fields.shapes import NULL, Definitions, Schema, Shape
from livealloc.fields.values import Value

# Stands for the default of a field that has none.
REQUIRED: Any = object()


@dataclass(frozen=True, slots=True)
class Field:
    shape: Shape
    about: str = ""
    # What a key that is absent or null stands for.
    default: Any = REQUIRED
    # What a form calls it, where that is not its key.
    label: str = ""

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    def schema(self, definitions: Definitions) -> Schema:
        shape = self.shape if self.required else self.shape | NULL
        about = self.about
        if type(self.default) in (int, float, str):
            default = self.default if isinstance(self.default, str) else f"{self.default:g}"
            about = f"{about} Default {default}.".lstrip()
        return shape.schema(definitions) | ({"description": about} if about else {})


def optional(shape: Shape, about: str = "", default: Any = None, label: str = "") -> Field:
    return Field(shape, about, default, label)


class Record(Shape):
    def __init__(
        self, title: str, fields: Mapping[str, Field], about: str = "", rules: Schema | None = None
    ) -> None:
        """`rules` are further keywords for the schema."""
        self.title, self.fields, self.about = title, fields, about
        self.keys = frozenset(fields)
        self._rules = rules or {}
        self._readers = [
            (key, field.shape.read, field.default)
            for key, field in fields.items()
            if isinstance(field.shape, Value)
        ]

    def get(self, check: Checker, raw: Mapping[str, Any], path: KeyPath, key: str) -> Any:
        """One field's value or default. None where it is faulty."""
        field, value = self.fields[key], raw.get(key)
        if value is None and field.default is not REQUIRED:
            return field.default
        shape: Any = field.shape
        return shape.read(check, value, path, key)

    def values(
        self, check: Checker, raw: Mapping[str, Any], path: KeyPath
    ) -> dict[str, Any] | None:
        """Every field that reads itself. None where one is faulty."""
        values, sound = {}, True
        for key, read, default in self._readers:
            value = raw.get(key)
            if value is None and default is not REQUIRED:
                values[key] = default
            else:
                values[key] = value = read(check, value, path, key)
                sound = sound and value is not None
        return values if sound else None

    def read(self, check: Checker, value: object, path: KeyPath) -> dict[str, Any] | None:
        """As `values`, and any other key is a fault."""
        raw = check.record(value, path, self.keys)
        return None if raw is None else self.values(check, raw, path)

    def extended(
        self, before: Mapping[str, Field], after: Mapping[str, Field] | None = None
    ) -> "Record":
        return Record(self.title, {**before, **self.fields, **(after or {})}, self.about)

    def schema(self, definitions: Definitions) -> Schema:
        return definitions.reference(self, self.title, lambda: self.in_full(definitions))

    def in_full(self, definitions: Definitions) -> Schema:
        required = [key for key, field in self.fields.items() if field.required]
        return {
            "title": self.title,
            **({"description": self.about} if self.about else {}),
            "type": "object",
            "properties": {key: field.schema(definitions) for key, field in self.fields.items()},
            **({"required": required} if required else {}),
            "additionalProperties": False,
            **self._rules,
        }


def declare(shape: Shape, about: str = "", default: Any = REQUIRED, label: str = "") -> Any:
    """An attribute of a dataclass that is also a key of the document.

    `shape` is usually one of the constants in `fields.values`. `about` goes into the schema, and
    `label` into forms. Without a `default`, the key is required.
    """
    metadata = {Field: Field(shape, about, default, label)}
    if default is REQUIRED:
        return dataclasses.field(metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def _record_of(kind: type) -> Record:
    declared = (field for field in dataclasses.fields(kind) if Field in field.metadata)
    fields = {field.name: field.metadata[Field] for field in declared}
    # A dataclass without a docstring is given its signature as one.
    written = kind.__doc__ and not kind.__doc__.startswith(f"{kind.__name__}(")
    about = inspect.cleandoc(kind.__doc__ or "").partition("\n\n")[0] if written else ""
    return Record(kind.__name__, fields, " ".join(about.split()))


# The fields that a dataclass declares, described by the first paragraph of its docstring.
record_of: Callable[[type], Record] = cache(_record_of)
