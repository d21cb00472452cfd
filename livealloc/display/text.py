"""Words and names within a line."""

from collections.abc import Iterable


def plain(text: object) -> str:
    """`text` on one line, with each character that a terminal would obey spelt out."""
    written = str(text)
    if written.isprintable():
        return written
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in written)


def listed(words: Iterable[str], last: str = " or ") -> str:
    """`a, b or c`, with `last` before the final word."""
    *others, final = words
    return f"{', '.join(others)}{last}{final}" if others else final


def some_of(names: Iterable[str], most: int = 10) -> str:
    """`a, b, c and 7 more`."""
    every = list(names)
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if every[most:] else "")
