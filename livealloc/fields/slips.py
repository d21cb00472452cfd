"""Slips of typing that a bare statement of the fault would not help anyone to find."""

import re

_GROUPED = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3}){1,6}(\.[0-9]{1,20})?")
_DECIMAL_COMMA = re.compile(r"[0-9]{1,20},[0-9]{1,20}%?")
_CRAMPED = re.compile(r"([\w-]{1,40}):([\w.%+-]{1,40})")
_HAS_MODULES = re.compile(r"""(?m)^modules[ \t]*:|["']modules["'][ \t]*:|^\[modules""")
_IMPORTABLE = {
    "a Compose file": re.compile(r"(?m)^services[ \t]*:"),
    "a Backstage catalog": re.compile(r"""(?m)^apiVersion:[ \t]*["']?[\w.]*backstage\.io/"""),
}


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


def importable_kind(text: str) -> str | None:
    """What a text that is no model is, if `import` reads it."""
    if _HAS_MODULES.search(text):
        return None
    return next((kind for kind, sign in _IMPORTABLE.items() if sign.search(text)), None)
