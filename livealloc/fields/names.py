"""What may be a name."""

import unicodedata

from livealloc.errors import Finding, InvalidError

MAX_NAME_LENGTH = 128
# Persian and the Indic scripts spell words with these, though they print nothing themselves.
_JOINERS = "\u200c\u200d"


def name_fault(name: object, forbidden: str = "") -> str | None:
    """Why this is no name, or None where it is one. `forbidden` is a sign to refuse beside `|`."""
    if not isinstance(name, str):
        return "a name must be text; put it in quotes"
    if not 0 < len(name) <= MAX_NAME_LENGTH:
        return f"a name must have 1 to {MAX_NAME_LENGTH} characters"
    if not name.isprintable() and not all(map(_prints, name)):
        return "a name must be printable text, without control characters"
    if "|" in name:
        return "a name cannot contain '|', which joins names in an opinion"
    if forbidden and forbidden in name:
        return f"this name cannot contain '{forbidden}'"
    if name.strip() != name:
        return "a name cannot start or end with a space"
    if not name.isascii() and not unicodedata.is_normalized("NFC", name):
        return "a name must be in Unicode form NFC, with its accents composed"
    return None


def _prints(letter: str) -> bool:
    return letter.isprintable() or letter in _JOINERS or unicodedata.category(letter) == "Zs"


def system_name_fault(name: object) -> str | None:
    if name in (".", ".."):
        return "a system cannot be named '.' or '..', which a URL cannot carry"
    return name_fault(name, "/")


def resource_name_fault(name: object) -> str | None:
    if name == "reliability":
        return "'reliability' cannot be the name of a resource"
    return name_fault(name, ".")


def check_system_name(name: object) -> str:
    """The name, if a system may have it. Raises InvalidError otherwise."""
    if fault := system_name_fault(name):
        raise InvalidError([Finding(("system",), fault)])
    return str(name)
