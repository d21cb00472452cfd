"""The span of time over which an objective is judged."""

import re
from dataclasses import dataclass

from livealloc.errors import InvalidError

_MINUTES = {"m": 1, "h": 60, "d": 24 * 60, "w": 7 * 24 * 60}


@dataclass(frozen=True, slots=True)
class Window:
    count: int
    unit: str

    @classmethod
    def parse(cls, text: str) -> "Window":
        """`30d`, `4w`, `12h` or `90m`. A bare number counts days."""
        found = re.fullmatch(r"([1-9][0-9]{0,5}) ?(m|minutes?|h|hours?|d|days?|w|weeks?)?", text)
        if not found:
            raise InvalidError(
                f"--window: {text!r} is not a fixed span: write a whole number of minutes, hours,"
                " days or weeks, such as 30d or 4w"
            )
        return cls(int(found[1]), (found[2] or "d")[0])

    @property
    def minutes(self) -> int:
        return self.count * _MINUTES[self.unit]

    def __str__(self) -> str:
        return f"{self.count}{self.unit}"
