"""Fitted logs as a whole model, which keeps each log so that later reports add to it."""

from collections.abc import Iterator, Mapping
from typing import Any

from livealloc.estimation.failure_record import Record
from livealloc.estimation.growth import Curve, Figures
from livealloc.estimation.region import ArrayLikelihood
from livealloc.estimation.updating import SHALLOWEST
from livealloc.evidence.growth.fit import Fit, NoEstimateError, NoGrowthError, as_periods
from livealloc.kinds.growth import GROWTH_CURVES
from livealloc.model.keys import DEFAULT_GROWTH
from livealloc.model.syntax.yaml.flow import flow

_HEADER = """\
# Written by `livealloc fit`. Give it a target, a budget, or both:
# target: 90%             # of one mission without failure; the plan is the fewest hours
# budgets: {hours: 1000}  # the plan is the best use of these
modules:"""


def testing_keys(curve: type[Curve], figures: Figures, spent: float, digits: int) -> dict[str, Any]:
    keys: dict[str, Any] = {} if curve.kind == DEFAULT_GROWTH else {"curve": curve.kind}
    keys |= {key: _short(figure, digits) for key, figure in curve.named(figures).items()}
    return keys | {"spent": _short(spent, 12)}


def _short(figure: float, digits: int) -> float:
    rounded = float(f"{figure:.{digits}g}")
    return int(rounded) if rounded.is_integer() and rounded < 1e15 else rounded


def model_text(fits: Mapping[str, tuple[Record, Fit | NoEstimateError]]) -> str:
    return "\n".join([_HEADER, *(line for each in fits.items() for line in _module(*each))])


def _module(name: str, fitted: tuple[Record, Fit | NoEstimateError]) -> Iterator[str]:
    record, found = fitted
    if isinstance(found, Fit):
        testing, assumed = testing_keys(found.curve, found.figures, record.end, 9), None
    elif isinstance(found, NoGrowthError):
        # It may be the riskiest of all, so it stays in the plan, on the terms that `observe` uses.
        curve = GROWTH_CURVES[DEFAULT_GROWTH]
        figures = ArrayLikelihood(curve, record).figures(SHALLOWEST, 0.0, record.failures)
        testing = testing_keys(curve, figures, record.end, 9)
        assumed = {"stated": testing | {"spent": 0}, "fitted": testing, "assumed": True}
    else:
        yield f"  # {flow(name)} is left out. {found}"
        return
    yield f"  {flow(name)}:"
    remark = "  # ASSUMED: the log shows no growth" if assumed else ""
    yield f"    testing: {flow(testing)}{remark}"
    yield "    observed:"
    if assumed:
        yield f"      fit: {flow(assumed)}"
    yield "      periods:"
    for period in as_periods(record):
        yield f"        - {flow({key: _short(x, 12) for key, x in period._asdict().items()})}"
