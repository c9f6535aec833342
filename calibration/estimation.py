"""Maximum likelihood with profile intervals, for any model that gives deviance residuals."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, least_squares
from scipy.special import chdtrc, chdtri, kl_div

from hiv2sim.data.arrays import FloatArray

Values = dict[str, float]
Bounds = Mapping[str, tuple[float, float]]

NINETY_FIVE = float(chdtri(1, 0.05))
"""The rise in deviance that marks the ends of a 95% profile interval."""

_TINY = 1e-12
_SIGNIFICANT_DIGITS = 5
_POOR_FIT = 0.001


def rounded(value: float) -> float:
    """As many digits as a scenario file needs."""
    return round(float(f"{value:.{_SIGNIFICANT_DIGITS}g}"), 9)


def all_rounded(values: Values) -> Values:
    return {key: rounded(value) for key, value in values.items()}


def fits_poorly(deviance: float, degrees_of_freedom: int) -> bool:
    """With no degree of freedom the fit should be exact, unless a bound stops it."""
    return bool(chdtrc(max(degrees_of_freedom, 1), deviance) < _POOR_FIT)


def deviance_residuals(seen: FloatArray, expected: FloatArray, trials: FloatArray) -> FloatArray:
    """Binomial where `trials` is finite, else Poisson. Their squares sum to the deviance."""
    binomial = np.isfinite(trials)
    expected = np.clip(expected, _TINY, trials * (1 - _TINY))
    half = kl_div(seen, expected)
    half[binomial] += kl_div((trials - seen)[binomial], (trials - expected)[binomial])
    return np.asarray(np.sign(seen - expected) * np.sqrt(2 * np.maximum(half, 0)))


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% profile interval. An end that the data do not fix is the bound."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Surface:
    """A deviance over the parameters of `bounds`."""

    residuals: Callable[[Values], FloatArray]
    bounds: Bounds

    def deviance(self, values: Values) -> float:
        return float(np.sum(self.residuals(values) ** 2))

    def best(self, start: Values, **held: float) -> Values:
        """The values of least deviance near `start`, with some held."""
        free = [key for key in self.bounds if key not in held]
        if not free:
            return start | held
        low, high = np.array([self.bounds[key] for key in free]).T

        def at(point: FloatArray) -> Values:
            return start | held | dict(zip(free, point.tolist(), strict=True))

        # Offset from the bounds, as a start on one takes steps too short to leave it.
        margin = 1e-4 * (high - low)
        first = np.clip([start[key] for key in free], low + margin, high - margin)
        found = least_squares(
            lambda point: self.residuals(at(point)),
            first,
            jac=lambda point: self._slopes(at, point, low, high),
            bounds=(low, high),
            x_scale="jac",
        )
        return at(found.x)

    def slopes(self, values: Values) -> FloatArray:
        """Of the residuals, by (residual, parameter)."""
        low, high = np.array(list(self.bounds.values())).T
        return self._slopes(
            lambda point: values | dict(zip(self.bounds, point.tolist(), strict=True)),
            np.array([values[key] for key in self.bounds]),
            low,
            high,
        )

    def _slopes(
        self,
        at: Callable[[FloatArray], Values],
        point: FloatArray,
        low: FloatArray,
        high: FloatArray,
    ) -> FloatArray:
        """Forward differences, with steps wide enough for residuals that are noisy near zero."""
        steps = 1e-5 * np.maximum(np.abs(point), 1e-3 * (high - low))
        steps = np.where(point + steps > high, -steps, steps)
        here = self.residuals(at(point))
        return (
            np.column_stack([self.residuals(at(moved)) - here for moved in point + np.diag(steps)])
            / steps
        )

    def profile(self, best: Values, key: str, rise: float = NINETY_FIVE) -> Estimate:
        """Where the deviance, with the other parameters refitted, is `rise` above its least."""
        target = self.deviance(best) + rise
        low, high = (self._crossing(best, key, bound, target) for bound in self.bounds[key])
        return Estimate(best[key], low, high)

    def _crossing(self, best: Values, key: str, bound: float, target: float) -> float:
        inside = best

        def excess(value: float) -> float:
            nonlocal inside
            refitted = self.best(inside, **{key: value})
            above = self.deviance(refitted) - target
            if above < 0:
                inside = refitted
            return above

        # Walk outwards, so that each refit starts close to its answer.
        step = 0.15 * max(abs(best[key]), 1e-2 * abs(bound - best[key]))
        while inside[key] != bound:
            previous = inside[key]
            value = float(np.clip(bound, previous - step, previous + step))
            if excess(value) >= 0:
                return float(brentq(excess, previous, value, xtol=1e-9, rtol=1e-4))
            step *= 2.5
        return bound
