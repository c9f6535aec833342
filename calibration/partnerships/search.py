"""Fitting a noisy simulator by a sequence of local response surfaces.

An exploring round scatters single runs around the present estimate, regresses the log of each
target's mean on the inputs, and takes a bounded step to the best point of those surfaces. That
step follows the noise in the slopes, so the surfaces flatter the point that it reaches. A settling
round corrects this: it keeps the slopes, and measures the level afresh at the estimate itself.
That needs few inputs, each with a clear effect, or its own step would follow the noise again.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, minimize

from hiv2sim.calibration.partnerships.targets import Target
from hiv2sim.data.arrays import FloatArray

Values = dict[str, float]
Simulator = Callable[[Sequence[Values], int], Sequence[Values]]
"""Gives one run's figures for each set of inputs. The runs are numbered on from the integer."""

_LEAST_LEVEL = 1e-9  # Keeps the log finite where a virus died out in every run.


@dataclass(frozen=True)
class Unknown:
    """An input to fit. Its prior is log-normal around `guess`, with `factor` as one deviation.

    A `share` is treated so on the scale of odds, which keeps it under 1.
    """

    key: str
    guess: float
    factor: float
    share: bool = False

    def at(self, deviations: float) -> float:
        """The value this many prior deviations from the guess."""
        moved = self.guess * self.factor**deviations
        return float(moved / (moved + 1 - self.guess) if self.share else moved)


@dataclass(frozen=True)
class Round:
    """`scatter` is the runs' spread, and `reach` the longest step, in prior deviations.

    A round with no scatter is a settling round. The first round must explore.
    """

    runs: int
    scatter: float
    reach: float


@dataclass(frozen=True)
class Estimate:
    """Where a round ended, and the figures that its surfaces expect there."""

    values: Values
    expected: Values
    runs: int


def search(
    simulate: Simulator,
    unknowns: Sequence[Unknown],
    targets: Sequence[Target],
    rounds: Sequence[Round],
    seed: int,
) -> Iterator[Estimate]:
    """The estimate after each round. It minimises the squared misses plus the prior's penalty."""

    def values_at(point: FloatArray) -> Values:
        return {unknown.key: unknown.at(z) for unknown, z in zip(unknowns, point, strict=True)}

    generator = np.random.default_rng(seed)
    names = [target.name for target in targets]
    centre = np.zeros(len(unknowns))
    points, figures = np.empty((0, len(unknowns))), np.empty((0, len(targets)))
    for this in rounds:
        # In mirrored pairs, so that the runs are centred exactly.
        offsets = generator.normal(0, this.scatter, (this.runs // 2, len(unknowns)))
        new = centre + np.vstack([offsets, -offsets])
        runs = simulate([values_at(point) for point in new], len(points))
        seen = np.array([[run[name] for name in names] for run in runs])
        points, figures = np.vstack([points, new]), np.vstack([figures, seen])
        if this.scatter:
            surfaces = _surfaces(points - centre, figures, this.scatter)
        else:
            surfaces[:, 0] = np.log(np.maximum(seen.mean(axis=0), _LEAST_LEVEL))
        step = _best_step(surfaces, centre, targets, this.reach)
        centre = centre + step
        expected = np.exp(surfaces @ np.r_[1, step]).tolist()
        yield Estimate(values_at(centre), dict(zip(names, expected, strict=True)), len(points))


def _surfaces(offsets: FloatArray, figures: FloatArray, scatter: float) -> FloatArray:
    """For each figure, the intercept and slopes of its log mean. Nearer runs count for more.

    Poisson regression fits the log of the mean, not the mean of the log, and takes zeros.
    """
    distances = np.mean((offsets / scatter) ** 2, axis=1)
    weights = 1 / (1 + (distances / 3) ** 3)
    weights /= weights.sum()
    design = np.column_stack([np.ones(len(offsets)), offsets])

    def fit(figure: FloatArray) -> FloatArray:
        level = max(weights @ figure, _LEAST_LEVEL)

        def loss(coefficients: FloatArray) -> tuple[float, FloatArray]:
            linear = design @ coefficients
            mean, seen = np.exp(linear), figure / level
            return weights @ (mean - seen * linear), design.T @ (weights * (mean - seen))

        best: FloatArray = minimize(loss, np.zeros(design.shape[1]), jac=True, tol=1e-9).x
        best[0] += np.log(level)
        return best

    return np.array([fit(figure) for figure in figures.T])


def _best_step(
    surfaces: FloatArray, centre: FloatArray, targets: Sequence[Target], reach: float
) -> FloatArray:
    wanted, margins = np.array([(target.value, target.margin) for target in targets]).T

    def misses(step: FloatArray) -> FloatArray:
        logs = surfaces @ np.r_[1, step] - np.log(wanted)
        return np.concatenate([logs * wanted / margins, centre + step])

    step: FloatArray = least_squares(misses, np.zeros(len(centre)), bounds=(-reach, reach)).x
    return step
