"""What a form of reliability defines."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker
from livealloc.fields.records import Record, record_of
from livealloc.fields.shapes import Shape
from livealloc.kinds.units.base import Unit


class ReliabilityForm(ABC):
    kind: ClassVar[str]
    # Whether it reads as a `Known`. Only such a form can stand in an option.
    known: ClassVar[bool] = True

    @classmethod
    @abstractmethod
    def shape(cls) -> Shape: ...

    @classmethod
    @abstractmethod
    def recognises(cls, raw: object) -> bool:
        """Whether this is the form that was meant, sound or not."""

    @classmethod
    @abstractmethod
    def read(cls, check: Checker, raw: Any, path: KeyPath, key: str) -> Unit | None: ...


class MapForm(ReliabilityForm):
    """A dataclass whose declared fields are the keys of a map."""

    @abstractmethod
    def unit(self) -> Unit: ...

    def fault(self) -> str | None:
        """Why fields that are sound one by one are not so together."""
        return None

    @classmethod
    def shape(cls) -> Record:
        return record_of(cls)

    @classmethod
    def recognises(cls, raw: object) -> bool:
        return isinstance(raw, dict) and not record_of(cls).keys.isdisjoint(raw)

    @classmethod
    def read(cls, check: Checker, raw: Any, path: KeyPath, key: str) -> Unit | None:
        place = (*path, key)
        if (values := record_of(cls).read(check, raw, place)) is None:
            return None
        written = cls(**values)
        if fault := written.fault():
            check.fail(place, fault)
            return None
        return written.unit()
