"""Fitting the countries of one profile together.

Each round scatters a few runs around every country's estimate, learns one emulator from all the
runs so far, and moves each country to its own best point on it.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import least_squares

from hiv2sim.abm.partnerships.engine import Villages
from hiv2sim.calibration.partnerships.countries import inputs
from hiv2sim.calibration.partnerships.countries.emulator import Emulator
from hiv2sim.calibration.partnerships.countries.profiles import SEED
from hiv2sim.calibration.partnerships.search import Round
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.partnerships.countries.estimates import Estimates
from hiv2sim.data.partnerships.countries.published import countries
from hiv2sim.data.partnerships.scenario import PartnershipScenario

Run = dict[str, Any]
"""The `code`, `point`, `figures` and `grain` of one run, as JSON holds them."""

ROUNDS = (
    Round(runs=2, scatter=0.7, reach=1.2),
    Round(runs=2, scatter=0.6, reach=1.0),
    Round(runs=4, scatter=0.5, reach=0.8),
    Round(runs=4, scatter=0.4, reach=0.6),
    Round(runs=4, scatter=0.3, reach=0.5),
    Round(runs=6, scatter=0.25, reach=0.4),
    Round(runs=8, scatter=0.2, reach=0.3),
    Round(runs=10, scatter=0.15, reach=0.25),
    Round(runs=14, scatter=0.1, reach=0.2),
    Round(runs=16, scatter=0.1, reach=0.15),
)
"""Runs are for each country."""
_FEWEST_COUNTRIES = 8
"""A smaller group has less to share, so it makes as many runs as one of this size."""
_RUNS_APART = 100_000


def fit_countries(
    scenarios: Mapping[str, PartnershipScenario],
    estimates: Estimates,
    done: list[list[Run]],
    save: Callable[[], None],
    cores: int,
    rounds: Sequence[Round] = ROUNDS,
) -> dict[str, dict[str, Any]]:
    """Each country's values, and the figures expected of them.

    `done` holds the runs of finished rounds. Each new round is added to it, and then saved.
    """
    points = {code: np.zeros(inputs.INPUT_COUNT) for code in scenarios}
    repeats = max(1, round(_FEWEST_COUNTRIES / len(scenarios)))
    for number, this in enumerate(rounds):
        if number == len(done):
            tasks = [
                delayed(_run)(scenario, point, 1000 * number + index)
                for code, scenario in scenarios.items()
                for index, point in enumerate(_scattered(code, points[code], this, repeats, number))
            ]
            done.append(list(Parallel(cores, prefer="threads")(tasks)))
            save()
        runs = [run for each in done[: number + 1] for run in each]
        emulator = Emulator(
            np.array(
                [inputs.features_at(scenarios[r["code"]], np.array(r["point"])) for r in runs]
            ),
            np.array([run["code"] for run in runs]),
            np.array([run["figures"] for run in runs]) + inputs.FLOORS,
            np.array([run["grain"] for run in runs]),
        )
        for code, scenario in scenarios.items():
            targets = inputs.targets_for(code, estimates)
            points[code] = _best(emulator, scenario, points[code], targets, this.reach)
    fits = {}
    for code, scenario in scenarios.items():
        expected = np.exp(emulator.logs(inputs.features_at(scenario, points[code]), code))
        fits[code] = {
            "values": inputs.values_at(code, points[code]),
            "expected": np.maximum(expected - inputs.FLOORS, 0).round(2).tolist(),
            "runs": sum(run["code"] == code for run in runs),
        }
    return fits


def _scattered(code: str, centre: FloatArray, this: Round, repeats: int, number: int) -> FloatArray:
    """Points in mirrored pairs, so that they are centred exactly."""
    generator = np.random.default_rng([SEED, list(countries()).index(code), number])
    offsets = generator.normal(0, this.scatter, (repeats * this.runs // 2, len(centre)))
    return np.array([inputs.whole_year(centre + each) for each in (*offsets, *-offsets)])


def _run(scenario: PartnershipScenario, point: FloatArray, number: int) -> Run:
    code = scenario.demography.country
    trial = scenario.changed(inputs.values_at(code, point) | {"horizon": inputs.LAST_FITTED_YEAR})
    replicate = list(countries()).index(code) * _RUNS_APART + number
    figures, grain = inputs.figures_of(Villages(trial, SEED, replicate).finish(), trial.start_year)
    return {"code": code, "point": point.tolist(), "figures": figures, "grain": grain}


def _best(
    emulator: Emulator,
    scenario: PartnershipScenario,
    centre: FloatArray,
    targets: FloatArray,
    reach: float,
) -> FloatArray:
    """The point within reach with the least squared misses plus the prior's penalty."""
    known, raised = np.isfinite(targets), targets + inputs.FLOORS
    weights = raised / inputs.margins_of(targets)

    def misses(point: FloatArray) -> FloatArray:
        logs = emulator.logs(inputs.features_at(scenario, point), scenario.demography.country)
        return np.concatenate([((logs - np.log(raised)) * weights)[known], point])

    low, high = np.clip([centre - reach, centre + reach], -inputs.FURTHEST, inputs.FURTHEST)
    rough = inputs.whole_year(least_squares(misses, centre, bounds=(low, high)).x)
    # The others make up for the rounding of the year.
    rest = least_squares(
        lambda x: misses(np.r_[x, rough[-1]]), rough[:-1], bounds=(low[:-1], high[:-1])
    )
    return np.append(rest.x, rough[-1])
