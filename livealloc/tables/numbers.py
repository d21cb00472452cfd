"""Numbers as people and spreadsheets spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

CURRENCY_SIGNS = "$€£¥₹₩"
_LONGEST = 64
_SHAPE = re.compile(r"(?P<sign>[-+]?)(?P<digits>[0-9.,' ]+?)(?P<power>[eE][-+]?[0-9]{1,3})? ?(%?)")
# "1,234" and "1.234" are each a little over one in some countries, and over a thousand in others.
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_OTHER_MARK = {".": ",", ",": "."}
_LOOKALIKES = str.maketrans("−’٫٬", "-'.'")


def parse_number(text: str, decimal_mark: str | None = ".") -> float:
    """Read `0.5`, `0,5`, `50%` or `1 200,5`. Raises ValueError with a sentence for the user.

    `decimal_mark` matters only for a spelling that can be read in two ways; None refuses those.
    """
    shape = _shape(text)
    readings = _readings(shape) if shape else {}
    if not shape or not readings:
        raise ValueError(f"{text[:_LONGEST]!r} is not a number")
    if len(set(readings.values())) == 1:
        digits = next(iter(readings.values()))
    elif decimal_mark:
        digits = readings[decimal_mark]
    else:
        whole, fraction = sorted(readings.values(), key=len)
        raise ValueError(f"{text!r} can be read in two ways: write {whole} or {fraction}0")
    # In decimal arithmetic 99.9% is exactly 0.999.
    exact = Decimal(shape["sign"] + digits + (shape["power"] or ""))
    number = float(exact.scaleb(-2) if shape[4] else exact)
    if not math.isfinite(number):
        raise ValueError(f"{text!r} is too large")
    return number


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that some text uses, beyond doubt, as its decimal mark."""
    shapes = filter(None, map(_shape, texts))
    return {next(iter(readings)) for readings in map(_readings, shapes) if len(readings) == 1}


def _shape(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST:
        return None
    if not text.isascii():
        text = "".join(str(unicodedata.decimal(sign, sign)) for sign in text)
        text = text.replace("％", "%").replace("．", ".").replace("，", ",")
        text = " ".join(text.translate(_LOOKALIKES).split())
    return _SHAPE.fullmatch(text.strip(f" {CURRENCY_SIGNS}"))


def _readings(shape: re.Match[str]) -> dict[str, str]:
    """The plain digits that the text stands for, under each decimal mark that makes sense of it."""
    digits = shape["digits"]
    doubtful = _EITHER_WAY.fullmatch(digits)
    # Nobody groups the thousands of a percentage or of a mantissa.
    marks = doubtful[1] if doubtful and (shape[4] or shape["power"]) else ".,"
    readings = {}
    for mark in marks:
        whole, point, fraction = digits.partition(mark)
        gap = f"[{_OTHER_MARK[mark]}' ]"
        # Groups of two before the last are the Indian way.
        grouped = f"[1-9][0-9]{{0,2}}(?:(?:{gap}[0-9]{{3}})*|(?:{gap}[0-9]{{2}})+){gap}[0-9]{{3}}"
        well_formed = re.fullmatch(f"[0-9]*|{grouped}", whole) and re.fullmatch("[0-9]*", fraction)
        if well_formed and (whole or fraction):
            readings[mark] = re.sub(gap, "", whole) + ("." if point else "") + fraction
    return readings
