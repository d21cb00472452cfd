"""Plain numbers as people read them."""

import math


def amount(value: float, digits: int = 4) -> str:
    """At least `digits` significant digits, and every digit before the point."""
    if value == 0:
        return "0"
    if not 1e-3 <= abs(value) < 1e15:
        return f"{value:.{digits - 1}e}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text
