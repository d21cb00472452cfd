"""The growth curves as the books write them, sharing no code with livealloc's."""

from typing import NamedTuple

import numpy as np

_FOUND = {
    "goel-okumoto": lambda x, c: -np.expm1(-x),
    "delayed-s": lambda x, c: 1 - (1 + x) * np.exp(-x),
    "inflection-s": lambda x, c: -np.expm1(-x) / (1 + c * np.exp(-x)),
    "weibull": lambda x, c: -np.expm1(-(x**c)),
    "musa-okumoto": lambda x, c: np.log1p(x),
}
_SLOPE = {
    "goel-okumoto": lambda x, c: np.exp(-x),
    "delayed-s": lambda x, c: x * np.exp(-x),
    "inflection-s": lambda x, c: (1 + c) * np.exp(-x) / (1 + c * np.exp(-x)) ** 2,
    "weibull": lambda x, c: c * x ** (c - 1) * np.exp(-(x**c)),
    "musa-okumoto": lambda x, c: 1 / (1 + x),
}
CURVES = tuple(_FOUND)


class Truth(NamedTuple):
    curve: str
    faults: float
    rate: float
    shape: float | None = None

    def found(self, hours):
        return self.faults * _FOUND[self.curve](self.rate * np.asarray(hours), self.shape)

    @property
    def peak(self):
        c = self.shape
        if self.curve == "weibull":
            return max(1 - 1 / c, 1e-100) ** (1 / max(c, 1)) / self.rate
        return (np.log(max(c, 1)) if c else self.curve == "delayed-s") / self.rate

    def hazard(self, hours):
        """Of a mission of one hour."""
        x = self.rate * np.maximum(hours, self.peak)
        return self.faults * self.rate * _SLOPE[self.curve](x, self.shape)

    def testing(self, **more):
        return {key: value for key, value in self._asdict().items() if value is not None} | more

    def log(self, rng, weeks, hours=40):
        return rng.poisson(np.diff(self.found(hours * np.arange(weeks + 1)))).tolist()


def drawn(rng, curve, failures, hours):
    """A curve that expects so many failures in these hours, by when it is past its peak."""
    shapes = {"inflection-s": rng.uniform(2, 10), "weibull": rng.uniform(0.7, 2.2)}
    spans = {"delayed-s": 3.5, "inflection-s": 3.5, "weibull": 1.5, "musa-okumoto": 8}
    rate = spans.get(curve, 2) * rng.uniform(0.75, 1.3) / hours
    unit = Truth(curve, 1.0, rate, shapes.get(curve))
    return unit._replace(faults=failures / float(unit.found(hours)))


def guessed(rng, truth):
    """Figures that are each wrong by a factor of about 1.5."""
    return Truth(truth.curve, *(x and float(x * rng.lognormal(0, 0.4)) for x in truth[1:]))
