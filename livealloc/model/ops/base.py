"""What an op defines."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, ClassVar, NamedTuple, Self

from livealloc.fields.records import Field, Record, record_of
from livealloc.fields.values import Choice
from livealloc.model.editing.draft import Draft
from livealloc.model.spec import Model


class Assignment(NamedTuple):
    """A value put at a place in the model; None removes it. Outputs spell paths their own way."""

    path: list[str | int]
    value: Any


class Op(ABC):
    """A dataclass whose declared fields are the op's keys. They hold the values as written."""

    kind: ClassVar[str]
    # What it did, in a few words, with fields in braces; and the dashboard's words, if they differ.
    summary: ClassVar[str]
    caption: ClassVar[str | None] = None

    @abstractmethod
    def apply(self, draft: Draft) -> None:
        """Read the document with `draft.view`, and edit only what `draft.open` returns.

        `draft.refuse` says what is wrong with the op. The result is validated afterwards.
        """

    def describe(self) -> Iterator[str | Assignment]:
        yield self.summary.format_map(vars(self))

    def is_quick(self, model: Model) -> bool:
        """Whether it is sure to take next to no time. Any new structure can be costly."""
        return False

    @classmethod
    def from_written(cls, written: Mapping[str, Any]) -> Self:
        values = {}
        for key, field in record_of(cls).fields.items():
            if field.required or written.get(key) is not None:
                values[key] = written[key]
        return cls(**values)

    @classmethod
    @cache
    def record(cls) -> Record:
        own = record_of(cls)
        return Record(f"{own.title}Op", {"op": Field(Choice([cls.kind])), **own.fields}, own.about)
