"""The usage curves that `curve` can name, under `uses`."""

from livealloc.fields.registry import load_kinds
from livealloc.kinds.usage.base import UsageCurve

USAGE_CURVES: dict[str, type[UsageCurve]] = load_kinds(
    __name__,
    UsageCurve,
    "flat",
    "linear",
    "nines",
    "exponential",
    "lifetime",
    "mettas",
    "hourly",
)
