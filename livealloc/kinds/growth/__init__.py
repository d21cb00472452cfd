"""The growth curves that `testing.curve` can name. The first is the default."""

from livealloc.fields.registry import load_kinds
from livealloc.kinds.growth.base import GrowthCurve

GROWTH_CURVES: dict[str, type[GrowthCurve]] = load_kinds(
    __name__,
    GrowthCurve,
    "goel_okumoto",
    "delayed_s",
    "inflection_s",
    "weibull",
    "musa_okumoto",
)
