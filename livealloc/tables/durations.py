"""Lengths of time as people and spreadsheets spell them."""

import re
from itertools import takewhile

# A model's own letter for each spelling.
UNITS = {
    spelling: letter
    for letter, spellings in {
        "s": "sec secs second seconds",
        "m": "min mins minute minutes",
        "h": "hr hrs hour hours",
        "d": "day days",
        "w": "wk wks week weeks",
        "y": "yr yrs year years",
    }.items()
    for spelling in (letter, *spellings.split())
}
# A cell that is formatted as a time. With one colon it could be hours or minutes.
_CLOCK = re.compile(r"(?:([0-9]{1,9}) days?, )?([0-9]{1,9}):([0-5][0-9]):([0-5][0-9])")


def split_duration(text: str) -> tuple[str, str]:
    """The number, and the unit's letter if it has one. Raises ValueError with a sentence."""
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = map(int, clock.groups("0"))
        minutes += 60 * (hours + 24 * days)
        return (str(60 * minutes + seconds), "s") if seconds else (str(minutes), "m")
    word = "".join(takewhile(str.isalpha, reversed(text)))[::-1]
    number = text.removesuffix(word).strip()
    if (
        not number
        or (word and word.casefold() not in UNITS)
        or re.search(r"[:%]|[^\W\deE]", number)
    ):
        raise ValueError(
            f"{text[:40]!r} is no duration: write one number and s, m, h, d, w or y, such as 90s"
        )
    return number, UNITS.get(word.casefold(), "")
