"""Units of failure rates as people and spreadsheets spell them."""

import re
import unicodedata

# 10⁶, 10^6 and 10^-6 are all `106` by the time that they are looked up.
_HOURS = {"": "rate"} | {
    count: key
    for key, counts in {"per_million_hours": "million m 106 1e6", "fit": "billion 109 1e9"}.items()
    for count in counts.split()
}
_SHORT = {"fit": "fit", "fits": "fit", "fpmh": "per_million_hours"}
_PER_HOURS = re.compile(r"(?:failures|f|1)?(?:per|/)(.*?)(?:hours?|hrs?|h)")
_SCALED = re.compile(r"[x×]?((?:10|1e)[69])(?:per|/)(?:hour|hr|h)")
_NUMBER_AND_UNIT = re.compile(r"(.*?\d) *((?:[/×]|[^\W\de]).*)", re.IGNORECASE)


def rate_unit(text: str) -> str | None:
    """A model's own key for a spelling such as `FIT`, `1/h` or `failures per 10^6 hours`."""
    bare = re.sub(r"[-−\s_^()\[\]]", "", unicodedata.normalize("NFKC", text).casefold())
    found = _PER_HOURS.fullmatch(bare) or _SCALED.fullmatch(bare)
    return _HOURS.get(found[1]) if found else _SHORT.get(bare)


def split_rate(text: str) -> tuple[str, str]:
    """The number, and whatever is written after it."""
    found = _NUMBER_AND_UNIT.fullmatch(text)
    return (found[1], found[2]) if found else (text, "")
