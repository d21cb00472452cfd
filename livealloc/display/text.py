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
