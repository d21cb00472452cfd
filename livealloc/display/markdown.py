"""Markdown in which users' text stays text."""

import re
from collections.abc import Sequence

from livealloc.display.text import plain

_BOUND = re.compile(r"(?:(?<= )|^(?=.[0-9.]+%?$))[<>](?=[0-9])")


def literal(text: str) -> str:
    """Markdown that shows `text` as it is: no markup, HTML, link, emoji or mention."""
    text = plain(text)
    # A bound such as >99.99999% is no markup: text that stands alone is in a cell.
    checked = _BOUND.sub("", text)
    if re.fullmatch(r"[\w ,.;%+/'()-]*(?:: [\w ,.;%+/'()-]*)*", checked) and not re.search(
        r"\b_|_\b|www\.|^\s|^[-+]|^\d+[.)] ", text
    ):
        return text
    # Only a code span stops a forge from linking @names and #numbers.
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    padding = " " if "`" in text else ""
    return f"{fence}{padding}{text}{padding}{fence}".replace("|", r"\|")


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Cells are Markdown already. They are padded, since this is also read as plain text."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = (header, ["-" * width for width in widths], *rows)
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def filled_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """From cells of plain text. A column that is empty in every row is left out."""
    kept = [column for column in range(len(header)) if any(row[column] for row in rows)]
    head, *body = ([literal(row[column]) for column in kept] for row in (header, *rows))
    return markdown_table(head, body)
