"""Logs, the curves fitted to them and their bands, as one page of plain SVG with no script."""

import math
from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

import numpy as np

from livealloc.display.figures import amount, counted
from livealloc.estimation.failure_record import Record
from livealloc.estimation.growth import Figures
from livealloc.evidence.growth.fit import CONFIDENCE, Fit, NoEstimateError, as_periods

_WIDTH, _HEIGHT, _LEFT, _TOP, _RIGHT, _BOTTOM = 340, 220, 52, 10, 320, 184
# Curves run on to this multiple of the time tested, where they part from each other.
_AHEAD = 1.5
_STYLE = """
:root { color-scheme: light dark; --ink: #1f2933; --faint: #d5dae0; --curve: #1c64c8 }
@media (prefers-color-scheme: dark) { :root { --ink: #e4e7eb; --faint: #3e4650; --curve: #6fb1ff } }
body { font: 15px/1.45 system-ui, sans-serif; color: var(--ink); margin: 2rem auto;
  max-width: 72rem; padding: 0 1rem; overflow-wrap: anywhere }
section { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fill, minmax(18rem, 1fr)) }
figure { margin: 0; padding: .75rem; border: 2px solid var(--faint); border-radius: 8px }
figure.chosen { border-color: var(--curve) }
text { font-size: 11px; fill: var(--ink) }
line { stroke: var(--faint) }
line.now { stroke: var(--ink); stroke-dasharray: 3 3 }
.band { fill: var(--curve); opacity: .2 }
.curve { fill: none; stroke: var(--curve); stroke-width: 2 }
.data { fill: none; stroke: var(--ink); stroke-width: 1.2 }
"""

Fits = Mapping[str, Fit | NoEstimateError]


def fit_page(title: str, modules: Mapping[str, tuple[Record, Fits, Fit | NoEstimateError]]) -> str:
    """Each module has its record, every curve's fit, and the one that was chosen."""
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1>",
        "<p>Each chart counts the failures found against the time tested. The thin line is the "
        f"log, the thick one is the fitted curve, and the band is the curve's {CONFIDENCE:.0%} "
        "interval. Past the dashed line it is a forecast. A lower AIC is a better fit.</p>",
    ]
    for name, (record, fits, chosen) in modules.items():
        seen = f"{counted(int(record.failures), 'failure')} by time {amount(record.end)}"
        parts.append(f"<h2>{escape(name)}</h2><p>{seen}.</p><section>")
        parts += [_figure(kind, record, one, one is chosen) for kind, one in fits.items()]
        parts.append("</section>")
    return "\n".join([*parts, "</html>\n"])


def _figure(kind: str, record: Record, found: Fit | NoEstimateError, chosen: bool) -> str:
    if isinstance(found, Fit):
        left = "never run out" if found.remaining is None else f"left: {amount(found.remaining, 3)}"
        caption = f"{'(chosen) ' * chosen}AIC {found.aic:,.1f}; faults {left}"
    else:
        caption, chosen = escape(str(found)), False
    shapes = "".join(_chart(record, found if isinstance(found, Fit) else None))
    return (
        f'<figure class="{"chosen" * chosen}"><figcaption><b>{kind}</b> {caption}</figcaption>'
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="Failures found, and the '
        f'{kind} curve">{shapes}</svg></figure>'
    )


def _chart(record: Record, found: Fit | None) -> Iterator[str]:
    # Every chart of a module has the same axes, so that they can be compared.
    longest, most = _AHEAD * record.end, 1.1 * _AHEAD * max(record.failures, 1)

    def x_of(time: Any) -> Any:
        return _LEFT + (_RIGHT - _LEFT) * time / longest

    def y_of(count: Any) -> Any:
        return _BOTTOM - (_BOTTOM - _TOP) * count / most

    def points(times: Any, counts: Any) -> str:
        pairs = zip(x_of(times), y_of(np.minimum(counts, 10 * most)), strict=True)
        return " ".join(f"{x:.1f},{y:.1f}" for x, y in pairs)

    for tick in _ticks(most):
        y = f"{y_of(tick):.1f}"
        yield f'<line x1="{_LEFT}" x2="{_RIGHT}" y1="{y}" y2="{y}"/>'
        yield _text(_LEFT - 5, y_of(tick) + 4, f"{tick:,g}", "end")
    for tick in _ticks(longest):
        yield _text(x_of(tick), _BOTTOM + 15, f"{tick:,g}")
    yield _text((_LEFT + _RIGHT) / 2, _HEIGHT - 4, "time tested")
    now = f"{x_of(record.end):.1f}"
    yield f'<line class="now" x1="{now}" x2="{now}" y1="{_TOP}" y2="{_BOTTOM}"/>'
    if found:
        times = longest * np.linspace(0, 1, 60) ** 1.5
        plausible = Figures(*(each[:, None] for each in found.region.figures))
        counts = found.curve.found(np, plausible, 0.0, times)
        edge = np.append(times, times[::-1]), np.append(counts.min(0), counts.max(0)[::-1])
        yield f'<polygon class="band" points="{points(*edge)}"/>'
        fitted = found.curve.found(np, found.figures, 0.0, times)
        yield f'<polyline class="curve" points="{points(times, fitted)}"/>'
    starts, lengths, counts = np.array(as_periods(record)).T
    so_far = np.append(0, starts + lengths), np.append(0, np.cumsum(counts))
    yield f'<polyline class="data" points="{points(*so_far)}"/>'


def _ticks(most: float) -> list[float]:
    """From 0, in three to five steps of 1, 2 or 5 times a power of ten."""
    power = 10 ** math.floor(math.log10(most / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if most / (power * factor) < 6)
    return [at * step for at in range(int(most / step) + 1)]


def _text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{words}</text>'
