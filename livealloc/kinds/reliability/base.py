"""What a form of reliability defines."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker
from livealloc.fields.shapes import Shape
from livealloc.kinds.units.base import Unit


class ReliabilityForm(ABC):
    kind: ClassVar[str]
    # Whether it reads as a `Known`. Only such a form can stand in an option.
    known: ClassVar[bool] = True
    # Whether it is written as a map. Its shape is then a `Record`.
    is_map: ClassVar[bool] = False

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
