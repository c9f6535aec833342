"""The risk-group model's integrator beside SciPy's, and its sampler beside the paper's.

python benchmarks/risk_groups.py speed      one 1970-2015 solution, at equal accuracy
python benchmarks/risk_groups.py imis       the paper's sampler, from the prior, on the same targets
python benchmarks/risk_groups.py readings   the shares averted, under two counterfactuals
"""

import argparse
import time
import timeit
from functools import partial

import numpy as np
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_normal

from hiv2sim.aggregate.risk_groups.integrator import solve
from hiv2sim.aggregate.risk_groups.rates import rates_of, scales_of
from hiv2sim.aggregate.risk_groups.reference import solve_with_scipy
from hiv2sim.calibration.risk_groups.likelihood import Likelihood
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.risk_groups.posterior import as_draws, posterior_table
from hiv2sim.data.risk_groups.priors import published_priors
from hiv2sim.data.risk_groups.targets import published_targets
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.running.runner import make_job, run_job
from hiv2sim.scenarios.summaries.milestones import QUANTILES, numbers, quantile

SCENARIO = load_scenario("cote-divoire")
SMALLEST_COUNT = 100
"""A compartment's error is relative to its size, or to this many people if it is smaller."""


def cpu_seconds(work: partial[FloatArray], repeats: int) -> float:
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=repeats))


def compiled(draw: dict[str, FloatArray]) -> FloatArray:
    return solve(next(rates_of(SCENARIO, draw)), scales_of(SCENARIO))


def with_scipy(draw: dict[str, FloatArray], method: str, tolerance: float) -> FloatArray:
    rates, scales = next(rates_of(SCENARIO, draw)), scales_of(SCENARIO)
    atol = tolerance * SMALLEST_COUNT
    return solve_with_scipy(rates, scales, rtol=tolerance, atol=atol, method=method)


def error(path: FloatArray, exact: FloatArray) -> float:
    return float((np.abs(path - exact) / np.maximum(exact, SMALLEST_COUNT)).max())


def speed() -> None:
    """SciPy gets its fastest method and loosest tolerance that reach 0.1%, or our own error."""
    posterior, ratios = posterior_table(SCENARIO.posterior), []
    print("draw  ours, ms  our error  SciPy, ms  its error  method  tolerance  ratio")
    for row in range(0, len(posterior), 100):
        draw = dict(as_draws(posterior.iloc[[row]]))
        exact, candidates = with_scipy(draw, "RK45", 1e-10), []
        our_error = error(compiled(draw), exact)
        for method in ("RK23", "RK45", "DOP853"):
            for tolerance in 10 ** -np.arange(3, 10, 0.5):
                work = partial(with_scipy, draw, method, tolerance)
                if (reached := error(work(), exact)) <= max(our_error, 1e-3):
                    candidates.append((cpu_seconds(work, 3), reached, method, tolerance))
                    break
        theirs, reached, method, tolerance = min(candidates)
        ours = cpu_seconds(partial(compiled, draw), 20)
        ratios.append(theirs / ours)
        print(
            f"{row:4}  {1e3 * ours:8.2f}  {our_error:9.1e}  "
            f"{1e3 * theirs:9.0f}  {reached:9.1e}  {method:6}  {tolerance:9.0e}  {ratios[-1]:5.0f}"
        )
    print(f"Median ratio {np.median(ratios):.0f}, lowest {min(ratios):.0f}; set-up is included.")


def log_likelihood(points: FloatArray) -> FloatArray:
    likelihood = Likelihood(SCENARIO, published_priors(), published_targets())
    batches = np.array_split(points, -(-len(points) // 200))
    return likelihood.judge(np.concatenate([likelihood.solve(b) for b in batches])).strictly_limited


def imis(solutions: int) -> None:
    """Raftery and Bao 2010: a quarter from the prior, then 10 points a parameter each round."""
    rng, size = np.random.default_rng(1), len(published_priors().names)
    first, each = solutions // 4, 10 * size
    prior = multivariate_normal(np.zeros(size))
    points = rng.standard_normal((first, size))
    fits, normals = log_likelihood(points), []
    log_mixture = np.log(first) + prior.logpdf(points)
    print(f"{np.isfinite(fits).sum()} of {first:,} prior draws meet every limit.")
    while True:
        weights = softmax(fits + prior.logpdf(points) - log_mixture)
        if len(points) + each > solutions:
            break
        centre = points[weights.argmax()]
        nearest = np.argsort(((points - centre) ** 2).sum(axis=1))[:each]
        shares = weights[nearest] + 1 / len(points)
        apart = points[nearest] - centre
        covariance = (apart.T * shares) @ apart / shares.sum() + 1e-6 * np.eye(size)
        normals.append(multivariate_normal(centre, covariance))
        new = normals[-1].rvs(each, random_state=rng)
        parts = [np.log(each) + normal.logpdf(new) for normal in normals]
        at_new = logsumexp([np.log(first) + prior.logpdf(new), *parts], axis=0)
        log_mixture = np.logaddexp(log_mixture, np.log(each) + normals[-1].logpdf(points))
        log_mixture, points = np.r_[log_mixture, at_new], np.vstack([points, new])
        fits = np.r_[fits, log_likelihood(new)]
    print(f"IMIS: effective size {1 / (weights**2).sum():.1f} from {len(points):,} solutions.")


def readings() -> None:
    """The shares averted if an intervention is withdrawn as the period starts, or never existed."""
    condoms = [f"condoms.{kind}_scale" for kind in ("general", "sex_work", "msm")]

    def infections(first_year: int, settings: dict[str, object]) -> FloatArray:
        settings = settings | {"counting.first_year": first_year, "counting.periods": []}
        results = run_job(
            make_job(SCENARIO.changed(settings)), len(posterior_table(SCENARIO.posterior))
        )
        return numbers(results.replicates["infections"])

    for name, keys, year in (
        ("Condoms", condoms, 1987),
        ("Condoms in sex work", ["condoms.sex_work_scale"], 1987),
        ("Starting ART", ["care.art_scale"], 2010),
    ):
        actual = infections(year, {})
        for reading, value in (("never existed", 0), (f"withdrawn in {year}", {str(year): 0})):
            averted = 1 - actual / infections(year, dict.fromkeys(keys, value))
            median, low, high = (100 * quantile(averted, level) for level in QUANTILES.values())
            print(f"{name}, {reading}: {median:.1f}% ({low:.1f}-{high:.1f})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=["speed", "imis", "readings"])
    parser.add_argument("--solutions", type=int, default=70_000, help="the budget of imis")
    options = parser.parse_args()
    {
        "speed": speed,
        "readings": readings,
        "imis": partial(imis, options.solutions),
    }[options.what]()
