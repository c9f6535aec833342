"""The state that a place's course starts from: its year, and the age profile of HIV-2."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import chdtrc

from hiv2sim.aggregate.village.deterministic import iterate
from hiv2sim.aggregate.village.inputs import build_inputs, starting_state
from hiv2sim.aggregate.village.surveyed import Surveyed
from hiv2sim.calibration.estimation import deviance_residuals, rounded
from hiv2sim.calibration.village.likelihood import LEVEL, Likelihood
from hiv2sim.data.arrays import FloatArray, share
from hiv2sim.data.curves import AGES, AgeBands, AgeShares, age_slice
from hiv2sim.data.surveys import Observation
from hiv2sim.data.village.last_survey import LastSurvey
from hiv2sim.data.village.parameters import VillageScenario

_ANOTHER_PROFILE = 0.05  # The P below which a first survey's ages contradict the scenario's
_NUDGE = 0.01


def state_in(scenario: VillageScenario, year: int) -> tuple[FloatArray, FloatArray]:
    """The susceptible and the infected by age, on the deterministic course."""
    path = iterate(build_inputs(scenario, scenario.start_year, year), *starting_state(scenario))
    return path.susceptible[-1], path.infected[-1]


def in_five_years(adults: FloatArray) -> AgeShares:
    bands = [(int(first), int(first) + 4) for first in AGES[::5]]
    return AgeShares(tuple((*band, rounded(adults[age_slice(*band)].sum())) for band in bands))


def _as_profile(prevalence: FloatArray) -> AgeBands:
    values = np.array([rounded(value) for value in prevalence.tolist()])
    firsts = np.flatnonzero(np.diff(values, prepend=-1))
    lasts = [*(firsts[1:] - 1), len(AGES) - 1]
    return AgeBands(
        tuple(
            (int(AGES[a]), int(AGES[b]), float(values[a]))
            for a, b in zip(firsts, lasts, strict=True)
        )
    )


def started_in(scenario: VillageScenario, year: int) -> VillageScenario:
    """Begun later, from where its own course is by then; or earlier, from the same state."""
    years: dict[str, Any] = {
        "start_year": year,
        "stochastic_from": max(year, scenario.stochastic_from),
    }
    years["population.births"] = scenario.births_in(year)
    if year <= scenario.start_year:
        return scenario.changed(years)
    susceptible, infected = state_in(scenario, year)
    adults = susceptible + infected
    population = {
        "adults": max(round(adults.sum()), 1),
        "age_shares": in_five_years(adults),
        "hiv2_prevalence": _as_profile(share(infected, adults)),
        "hiv2_scale": 1.0,
    }
    return scenario.changed(years | {f"population.{key}": v for key, v in population.items()})


def as_survey(rows: Sequence[Observation], adults: int) -> LastSurvey:
    """One year's prevalence rows, with those of the same ages pooled."""
    labels = list(dict.fromkeys(row.age_group for row in rows))
    pooled = [[row for row in rows if row.age_group == label] for label in labels]
    return LastSurvey().model_copy(
        update={
            "year": rows[0].year,
            "adults": adults,
            "ages": tuple(labels),
            "tested": tuple(round(float(sum(r.size for r in each)), 6) for each in pooled),
            "positive": tuple(round(float(sum(r.positive for r in each)), 6) for each in pooled),
        }
    )


def with_own_profile(
    scenario: VillageScenario, first: Sequence[Observation]
) -> VillageScenario | None:
    """Begun at the first survey, with its age profile; `None` if that fits the scenario's course.

    Each age group keeps the course's shape within it.
    """
    begun = started_in(scenario, first[0].year)
    survey, state = as_survey(first, begun.population.adults), starting_state(begun)
    surveyed = Surveyed.of(survey, *state)
    found, expected = np.array(survey.positive), surveyed.expected
    if len(found) < 2 or not (found.any() and expected.any()):
        return None
    at_found_level = expected * found.sum() / expected.sum()
    misfit = deviance_residuals(found, at_found_level, np.full(len(found), np.inf))
    variance = surveyed.variances(beyond=0.5)[
        1
    ]  # The profile is known to differ, so allow no slack.
    if chdtrc(len(found) - 1, misfit @ misfit) >= _ANOTHER_PROFILE or variance == 0:
        return None
    trusted = Surveyed.of(survey.model_copy(update={"age_variance": variance}), *state)
    profile = _as_profile(trusted.prevalence_of_untested())
    return begun.changed({"population.hiv2_prevalence": profile, LEVEL: 1.0})


def profile_directions(
    scenario: VillageScenario, first: Sequence[Observation], rows: Sequence[Observation]
) -> FloatArray:
    """By (row, direction): how residuals move as carriers shift among the first survey's ages.

    That profile is itself an estimate, so what it could explain is no evidence on transmission.
    """
    held = as_survey(first, 0).ages_by_row()
    _, piece_of = np.unique(held, axis=1, return_inverse=True)
    pieces = [piece_of == piece for piece in np.unique(piece_of[held.any(axis=0)])]
    profile, infected = scenario.population.hiv2_prevalence.by_age(), starting_state(scenario)[1]

    def counts(prevalence: FloatArray) -> FloatArray:
        bands = AgeBands(tuple(zip(AGES.tolist(), AGES.tolist(), prevalence.tolist(), strict=True)))
        nudged = scenario.changed({"population.hiv2_prevalence": bands})
        return Likelihood(nudged, rows).standardised({})

    here = counts(profile)
    slopes = np.column_stack([here - counts(profile * (1 - _NUDGE * ages)) for ages in pieces])
    carriers = np.array([infected[ages].sum() for ages in pieces])
    contrasts = slopes - np.outer(slopes.sum(axis=1), carriers / carriers.sum())
    directions, sizes, _ = np.linalg.svd(contrasts, full_matrices=False)
    return np.asarray(directions[:, sizes > 1e-6 * np.abs(slopes).max()])
