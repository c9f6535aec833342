"""Which of β and c̃ a place's surveys can tell, and Caió's posterior as the prior of the rest."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from hiv2sim.calibration.estimation import NINETY_FIVE, Surface, Values
from hiv2sim.calibration.village.fitting import fit_village, search
from hiv2sim.calibration.village.likelihood import BETA, LATE_RATIO
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.surveys import read_surveys
from hiv2sim.data.village.openings import Risk
from hiv2sim.data.village.parameters import VillageScenario

# Caió's deviance is nearly quadratic in β and in √c̃.
_POWERS = {BETA: 1.0, LATE_RATIO: 0.5}
# The largest standard error, relative to the value, at which the surveys tell a parameter
_TOLD_WITHIN = {BETA: 0.5, LATE_RATIO: 1.0}
# β goes before c̃, as the virus differs less between places than behaviour does.
_CHOICES = ((), (BETA,), (LATE_RATIO,), (BETA, LATE_RATIO))

Residuals = Callable[[Values], FloatArray]


@cache
def _caios_posterior(late_born_from: int, risk: Risk) -> tuple[Values, FloatArray]:
    """Its mode, and its covariance on the scales of `_POWERS`, where β and c̃ mean the same."""
    caio = VillageScenario().changed(
        {"transmission.late_born_from": late_born_from, "risk": dict(risk)}
    )
    fitted = fit_village(caio, read_surveys())
    mode, powers = np.array([(fitted.best[key], power) for key, power in _POWERS.items()]).T
    slopes = fitted.surface.slopes(fitted.best) / (powers * mode ** (powers - 1))
    return fitted.best, np.asarray(np.linalg.inv(slopes.T @ slopes))


def prior_centre(scenario: VillageScenario) -> Values:
    """Caió's estimates, but for any value above 0 that the scenario sets for itself."""
    mode, _ = _caios_posterior(scenario.transmission.late_born_from, scenario.risk)
    caio = VillageScenario()
    return {
        key: mode[key]
        if scenario.value_of(key) in (0, caio.value_of(key))
        else scenario.value_of(key)
        for key in _POWERS
    }


def caios_prior(scenario: VillageScenario, keys: Sequence[str]) -> Residuals:
    """Residuals whose squares sum to the prior's deviance.

    A value that the scenario sets for itself moves the prior with it, in proportion.
    """
    if not keys:
        return lambda _: np.empty(0)
    mode, covariance = _caios_posterior(scenario.transmission.late_born_from, scenario.risk)
    places = [list(_POWERS).index(key) for key in keys]
    whiten = np.linalg.inv(np.linalg.cholesky(covariance[np.ix_(places, places)]))
    moved = {key: value / mode[key] for key, value in prior_centre(scenario).items()}

    def residuals(values: Values) -> FloatArray:
        gaps = [(values[k] / moved[k]) ** _POWERS[k] - mode[k] ** _POWERS[k] for k in keys]
        return np.asarray(whiten @ gaps)

    return residuals


def with_priors(surface: Surface, scenario: VillageScenario, keys: Sequence[str]) -> Surface:
    prior = caios_prior(scenario, keys)
    return Surface(lambda at: np.append(surface.residuals(at), prior(at)), surface.bounds)


def choose_borrowed(
    surface: Surface, design: Surface, scenario: VillageScenario, start: Values
) -> tuple[str, ...]:
    """The parameters that take Caió's posterior as their prior.

    `design` gives the surveys' expected counts in units of their standard errors, so that their
    sizes and years decide, and not their luck. Counts that contradict Caió's value then free it.
    """
    borrowed = next(
        (keys for keys in _CHOICES if _tells_the_rest(design, scenario, keys, start)), _CHOICES[-1]
    )

    @cache
    def least_deviance(keys: tuple[str, ...]) -> float:
        own = with_priors(surface, scenario, keys)
        return own.deviance(search(own, start))

    while borrowed:
        fewer = [keys for keys in _CHOICES if len(keys) == len(borrowed) - 1]
        # Among fits that are about as good, the order of the choices decides.
        closest = min(map(least_deviance, fewer))
        freer = next(keys for keys in fewer if least_deviance(keys) < closest + 1)
        if least_deviance(borrowed) - least_deviance(freer) < NINETY_FIVE:
            break
        borrowed = freer
    return borrowed


def _tells_the_rest(
    design: Surface, scenario: VillageScenario, borrowed: Sequence[str], at: Values
) -> bool:
    keys = list(design.bounds)
    slopes = with_priors(design, scenario, borrowed).slopes(at) * [at[key] for key in keys]
    errors = np.sqrt(np.linalg.inv(slopes.T @ slopes + 1e-6 * np.eye(len(keys))).diagonal())
    return all(
        errors[keys.index(key)] <= limit
        for key, limit in _TOLD_WITHIN.items()
        if key not in borrowed
    )
