"""Slips of typing that a bare statement of the fault would not help anyone to find."""

import re

_GROUPED = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3}){1,6}(\.[0-9]{1,20})?")
_DECIMAL_COMMA = re.compile(r"[0-9]{1,20},[0-9]{1,20}%?")
_CRAMPED = re.compile(r"([\w-]{1,40}):([\w.%+-]{1,40})")


def comma_remedy(text: str) -> str | None:
    """How to write a number that was typed with a comma."""
    if _GROUPED.fullmatch(text):
        return f"write {text.replace(',', '')}, with no comma"
    if _DECIMAL_COMMA.fullmatch(text):
        return f"write {text.replace(',', '.')}, with a decimal point"
    return None


def colon_remedy(text: str) -> str | None:
    """How to write a key and a value that YAML took for one word."""
    cramped = _CRAMPED.fullmatch(text)
    return f"put a space after the colon, as in '{cramped[1]}: {cramped[2]}'" if cramped else None
