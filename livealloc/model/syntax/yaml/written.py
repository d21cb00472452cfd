"""A YAML document as its file has it, before anything is made of its values."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

Shape = Literal["mapping", "sequence", "scalar", "null"]
MERGE = "tag:yaml.org,2002:merge"


@dataclass(slots=True, eq=False)
class Written:
    """A value as the file has it. An alias is the same object as its anchor."""

    shape: Shape
    tag: str
    line: int
    text: str = ""
    # A list's items, or a map's keys and values in turn.
    members: Sequence["Written"] = field(default=(), repr=False)
