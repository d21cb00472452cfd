"""Words and names within a line."""


def plain(text: object) -> str:
    """`text` on one line, with each character that a terminal would obey spelt out."""
    written = str(text)
    if written.isprintable():
        return written
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in written)
