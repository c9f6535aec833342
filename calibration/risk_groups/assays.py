"""True prevalence from surveys that used two imperfect, dependent assays (Text S6)."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares
from scipy.special import betainc, betaincinv, logit, logsumexp, softmax
from scipy.stats import qmc

from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.published import published_table
from hiv2sim.scenarios.summaries.milestones import QUANTILES

Interval = tuple[float, float]

PAPERS_PRIORS: dict[str, Interval] = {"general": (0.005, 0.075), "sex_workers": (0.10, 0.90)}
"""Text S6's 95% intervals for true prevalence before the surveys."""

_ASSAY_DRAWS_LOG2, _CELLS = 13, 128
_FEWEST_EFFECTIVE_DRAWS = 50


def beta_between(interval: ArrayLike, name: str = "interval") -> tuple[float, float]:
    """The parameters of the beta distribution that has this central 95% interval."""
    ends = _numbers(interval, name)
    if ends.shape != (2,) or not 0 < ends[0] < ends[1] < 1:
        raise InputError(
            f"{name} must be a 95% interval (low, high) with 0 < low < high < 1, not "
            f"{ends.tolist()}. Write shares as fractions: 0.05, not 5."
        )
    mean = ends.mean()
    size = mean * (1 - mean) / (np.ptp(ends) / 4) ** 2

    def gap(logs: FloatArray) -> FloatArray:
        reached = betaincinv(*np.exp(logs), [QUANTILES["low"], QUANTILES["high"]])
        return np.asarray(logit(reached) - logit(ends))

    a, b = np.exp(least_squares(gap, np.log([mean * size, (1 - mean) * size])).x)
    return float(a), float(b)


def _numbers(values: ArrayLike, name: str) -> FloatArray:
    try:
        return np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {values!r}.") from None


def _chances_of_reacting(own: dict[str, Interval | None]) -> tuple[FloatArray, FloatArray]:
    """Evenly spread draws of the chance that both assays react, with HIV and without."""
    shapes = {
        name: (a, b) if own[name] is None else beta_between(np.asarray(own[name]), name)
        for name, a, b, *_ in published_table("risk_groups", "assays").itertuples(index=False)
    }
    cube = iter(qmc.Sobol(6, scramble=False).random_base2(_ASSAY_DRAWS_LOG2).T)

    def draw(name: str) -> FloatArray:
        return np.asarray(betaincinv(*shapes[name], next(cube) + 2.0 ** -(_ASSAY_DRAWS_LOG2 + 1)))

    def both_react(first: FloatArray, second: FloatArray) -> FloatArray:
        # The most covariance there can be is the same for two specificities and their complements.
        return first * second + draw("dependence") * (np.minimum(first, second) - first * second)

    return (
        both_react(draw("screening_sensitivity"), draw("confirming_sensitivity")),
        both_react(1 - draw("screening_specificity"), 1 - draw("confirming_specificity")),
    )


def _log_joint(
    positive: float, tested: float, prior: Interval, found: FloatArray, false: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The edges of a grid of true prevalence, and prior times likelihood by (assay draw, cell)."""
    reacting = betaincinv(positive + 1, tested - positive + 1, [1e-12, 1 - 1e-12])
    reachable = np.clip((reacting[:, None] - false) / (found - false), 0, 1)
    edges = np.linspace(max(reachable.min() - 1e-3, 0), min(reachable.max() + 1e-3, 1), _CELLS + 1)
    chance = false[:, None] + np.outer(found - false, (edges[1:] + edges[:-1]) / 2)
    a, b = prior
    # Taken from the nearer tail, where the differences keep their digits.
    mass = np.maximum(np.diff(betainc(a, b, edges)), -np.diff(betainc(b, a, 1 - edges)))
    log_likelihood = positive * np.log(chance) + (tested - positive) * np.log(1 - chance)
    return edges, log_likelihood + np.log(np.maximum(mass, 1e-300))


def adjust_prevalence(
    positive: ArrayLike,
    tested: ArrayLike,
    *,
    prior: ArrayLike = (0.025, 0.975),
    screening_sensitivity: Interval | None = None,
    screening_specificity: Interval | None = None,
    confirming_sensitivity: Interval | None = None,
    confirming_specificity: Interval | None = None,
    dependence: Interval | None = None,
) -> pd.DataFrame:
    """Estimate true prevalence where a positive had to react on a screening and a confirming assay.

    `positive` and `tested` are one number each, or one for each survey; they may be effective
    counts. Surveys given together share their assays, and so inform each other. `prior` is a 95%
    interval for true prevalence, or one for each survey; the default is flat. The other arguments
    are 95% intervals too, and default to the ELISA and Western blot of Text S6.

    Returns one row a survey: `observed`, and the posterior `median`, `low` and `high` (95%). The
    integration has no random element.
    """
    positives, sizes = _numbers(positive, "positive"), _numbers(tested, "tested")
    if positives.shape != sizes.shape or positives.ndim != 1 or not len(sizes):
        raise InputError("positive and tested must each hold one number for each survey.")
    for number, (count, size) in enumerate(zip(positives, sizes, strict=True), start=1):
        if not (0 <= count <= size < np.inf and size > 0):
            raise InputError(
                f"Survey {number} has {count:g} positive of {size:g} tested. Someone must be "
                "tested, and the positives must be from 0 to that number."
            )
    intervals = np.atleast_2d(_numbers(prior, "prior"))
    if len(intervals) not in (1, len(sizes)):
        raise InputError(f"prior has {len(intervals)} intervals; give 1, or one for each survey.")
    priors = [beta_between(each, "prior") for each in intervals] * (len(sizes) // len(intervals))
    found, false = _chances_of_reacting(
        {
            "screening_sensitivity": screening_sensitivity,
            "screening_specificity": screening_specificity,
            "confirming_sensitivity": confirming_sensitivity,
            "confirming_specificity": confirming_specificity,
            "dependence": dependence,
        }
    )
    surveys = list(zip(positives, sizes, priors, strict=True))
    evidence = [logsumexp(_log_joint(*survey, found, false)[1], axis=1) for survey in surveys]
    weights = softmax(np.sum(evidence, axis=0))
    if 1 / (weights**2).sum() < _FEWEST_EFFECTIVE_DRAWS:
        warnings.warn(
            "These surveys fit only the far tail of the assays' priors, so the adjustment is "
            "rough. Check the intervals given for the assays and for prevalence.",
            InputWarning,
            stacklevel=2,
        )
    rows = []
    for survey in surveys:  # Worked out again, so that memory does not grow with the surveys.
        edges, log_joint = _log_joint(*survey, found, false)
        below = np.r_[0, np.cumsum(weights @ softmax(log_joint, axis=1))]
        rows.append({name: np.interp(level, below, edges) for name, level in QUANTILES.items()})
    return pd.DataFrame(rows).assign(observed=positives / sizes)[["observed", *QUANTILES]]
