"""Users' names, as identifiers and as text in a query."""

import hashlib
import json
import re
import unicodedata

LONGEST_NAME = 63


def identifier(*parts: str) -> str:
    """An RFC 1123 name. It depends on nothing but `parts`, so it lasts from export to export."""
    whole = "-".join(parts)
    letters = unicodedata.normalize("NFKD", whole).encode("ascii", "ignore").decode()
    slug = "-".join(re.findall("[a-z0-9]+", letters.lower()))
    if slug == whole and len(slug) <= LONGEST_NAME:
        return slug
    digest = hashlib.sha256("|".join(parts).encode()).hexdigest()[:8]
    return f"{slug[: LONGEST_NAME - 9].rstrip('-')}-{digest}".lstrip("-")


def escaped(text: str) -> str:
    """For between double quotes in PromQL, even where that is first read as a Go template."""
    inner = json.dumps(text, ensure_ascii=False)[1:-1].replace("{{", r"\x7b\x7b")
    return "".join(sign if sign.isprintable() else f"\\U{ord(sign):08x}" for sign in inner)


def pattern(text: str) -> str:
    """The regular expression that matches just this, in RE2."""
    return re.sub(r"[\\.+*?()|\[\]{}^$]", r"\\\g<0>", text)
