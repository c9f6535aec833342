"""A whole calibration: on several cores, saved as it goes, and written as a folder."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from hiv2sim.calibration.risk_groups.diagnostics import (
    ENOUGH_EFFECTIVE_DRAWS,
    HIGHEST_R_HAT,
    diagnose,
)
from hiv2sim.calibration.risk_groups.likelihood import Likelihood, as_log_odds, fit_table
from hiv2sim.calibration.risk_groups.moves import Problem
from hiv2sim.calibration.risk_groups.sampler import STAGE_MOVES, Effort, Progress, kept, sample
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.risk_groups.posterior import as_draws, as_text, fingerprint
from hiv2sim.data.risk_groups.priors import Priors, published_priors
from hiv2sim.data.risk_groups.scenario import RiskGroupScenario
from hiv2sim.data.risk_groups.targets import LABELS, published_targets
from hiv2sim.scenarios.files.toml_files import FORMAT_VERSION, to_toml
from hiv2sim.scenarios.risk_groups.model import MODEL
from hiv2sim.scenarios.running.limits import MAX_SEED, whole_number
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.running.runner import DEFAULT_SEED
from hiv2sim.scenarios.storage.atomic import (
    locked,
    publish,
    refuse_to_overwrite,
    write_atomically,
    write_csv,
    write_json,
)
from hiv2sim.scenarios.storage.results import SCENARIO, digest

DRAWS_A_CHAIN = 25
_RECORD, _CHECKPOINT = "calibration.json", "checkpoint.npz"
_TABLES = ("posterior", "diagnostics", "fit", "priors")
_LARGEST_BATCH = 100
_MOST_CHAIN_MOVES = 2_000_000


@dataclass(frozen=True, eq=False)
class Calibration:
    """`scenario` runs the new draws. `record` is `calibration.json`; the rest are the CSV files."""

    scenario: RiskGroupScenario
    record: dict[str, Any]
    posterior: pd.DataFrame
    diagnostics: pd.DataFrame
    fit: pd.DataFrame
    priors: pd.DataFrame

    @property
    def cautions(self) -> list[str]:
        size, r_hat = self.record["ess_kept"], self.record["r_hat"]
        if size < ENOUGH_EFFECTIVE_DRAWS or r_hat > HIGHEST_R_HAT:
            return [
                f"The chains are too short to trust: the effective sample size is {size} "
                f"({ENOUGH_EFFECTIVE_DRAWS} wanted), and R-hat {r_hat} (at most {HIGHEST_R_HAT}). "
                "Run again with more --moves, which extends them."
            ]
        return []

    def write(self, folder: Path) -> None:
        (folder / SCENARIO).write_text(to_toml(self.scenario), encoding="utf-8", newline="\n")
        for name in _TABLES:
            write_csv(getattr(self, name), folder / f"{name}.csv")
        write_json(self.record, folder / _RECORD)


@contextmanager
def _on_threads(likelihood: Likelihood, cores: int) -> Iterator[Problem]:
    """The integrator frees the GIL. No point's solution depends on the batch that it is in."""

    def solve(points: FloatArray) -> FloatArray:
        batches = min(max(cores, -(-len(points) // _LARGEST_BATCH)), len(points))
        return np.concatenate(list(pool.map(likelihood.solve, np.array_split(points, batches))))

    # joblib takes longer to hand out a batch than the batch takes to solve.
    with ThreadPoolExecutor(cores) as pool:
        parameters = len(likelihood.priors.names)
        yield Problem(parameters, solve, likelihood.judge, likelihood.pull, likelihood.place)


def _check_effort(effort: Effort) -> None:
    whole_number("chains", effort.chains, 2, 1000)
    whole_number("particles", effort.particles, effort.chains, 100_000)
    for name, least in (("warm_up", 0), ("moves", STAGE_MOVES)):
        moves = whole_number(name, getattr(effort, name), least, _MOST_CHAIN_MOVES // effort.chains)
        if moves % STAGE_MOVES:
            raise InputError(f"{name} must be a multiple of {STAGE_MOVES}, not {moves}.")


def _inputs_digest(likelihood: Likelihood, targets: pd.DataFrame, effort: Effort, seed: int) -> str:
    """All that decides the chains. Their length does not: longer ones go on from shorter."""
    keys = {key: value for key, value, _ in likelihood.scenario.parameters() if key != "posterior"}
    priors = likelihood.priors.table[["low", "high", "mode"]].to_numpy().tolist()
    fitted = targets[[*LABELS, "value", "effective_size", "lower_limit", "upper_limit"]]
    chains = asdict(replace(effort, moves=0))
    return digest([MODEL.random_scheme, keys, priors, fitted.to_numpy().tolist(), chains, seed])


def _resume(folder: Path, inputs: str) -> Progress | None:
    path = folder / _CHECKPOINT
    if not path.exists():
        refuse_to_overwrite(folder, [_RECORD, SCENARIO, *(f"{name}.csv" for name in _TABLES)])
        return None
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            theirs, done = str(saved["inputs"]), Progress.from_arrays(saved)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path} is damaged. Add --overwrite to start again.") from None
    if theirs != inputs:
        raise InputError(
            f"{folder} holds a calibration with another seed, scenario, priors, targets or "
            "effort. Choose another --out, or add --overwrite to replace it."
        )
    return done


def _save(folder: Path, inputs: str, done: Progress) -> None:
    buffer = io.BytesIO()
    arrays: dict[str, Any] = done.arrays()
    np.savez(buffer, inputs=inputs, **arrays)
    write_atomically(folder / _CHECKPOINT, buffer.getvalue())


def _conclude(
    likelihood: Likelihood, targets: pd.DataFrame, done: Progress, effort: Effort, seed: int
) -> Calibration:
    priors = likelihood.priors
    points, log_likelihood = kept(done, effort)
    times = np.arange(1, DRAWS_A_CHAIN + 1) * points.shape[1] // DRAWS_A_CHAIN - 1
    values = likelihood.values_at(points[:, times].reshape(-1, len(priors.names)))
    posterior = pd.DataFrame(values, columns=priors.names)
    chains = np.dstack([points, log_likelihood])
    diagnostics = diagnose([*priors.names, "log_likelihood"], chains, chains[:, times])
    predicted, text = likelihood.predict(as_draws(posterior)), as_text(posterior)
    record = {
        "format_version": FORMAT_VERSION,
        "fingerprint": fingerprint(text),
        "seed": seed,
        **asdict(effort),
        "solutions": done.solutions,
        "acceptance": round(done.acceptance, 3),
        "draws": len(posterior),
        "draws_within_limits": int((likelihood.judge(as_log_odds(predicted)).penalty == 0).sum()),
        **{name: int(diagnostics[name].min()) for name in ("ess_kept", "ess_bulk", "ess_tail")},
        "r_hat": float(diagnostics["r_hat"].max()),
    }
    description = f"Calibrated with seed {seed} to {len(targets)} targets"
    scenario = likelihood.scenario.changed({"posterior": text, "description": description})
    fit = fit_table(targets, predicted)
    return Calibration(scenario, record, posterior, diagnostics, fit, priors.table.reset_index())


def calibrate(
    out: Path,
    scenario: RiskGroupScenario | None = None,
    *,
    priors: Priors | None = None,
    targets: pd.DataFrame | None = None,
    effort: Effort | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Calibration:
    """Sample the posterior into `out`, going on from what it holds. `jobs` changes no result."""
    effort, seed = effort or Effort(), whole_number("seed", seed, 0, MAX_SEED)
    _check_effort(effort)
    targets = published_targets() if targets is None else targets
    likelihood = Likelihood(scenario or RiskGroupScenario(), priors or published_priors(), targets)
    inputs, cores = _inputs_digest(likelihood, targets, effort, seed), Workers(jobs).cores
    with locked(out), _on_threads(likelihood, cores) as problem:
        done = None if overwrite else _resume(out, inputs)
        moves, so_far = effort.warm_up + effort.moves, done.moves if done else 0
        if so_far > moves:
            raise InputError(
                f"{out} holds chains of {so_far - effort.warm_up} moves, more than the "
                f"{effort.moves} asked for. Choose another --out, or add --overwrite."
            )
        (out / _RECORD).unlink(missing_ok=True)
        with tqdm(total=moves, initial=so_far, unit=" moves", disable=not progress) as bar:
            for stage in sample(problem, effort, seed, done):
                _save(out, inputs, done := stage)
                bar.set_description("chains" if done.moves else f"tempering at {done.power:.3f}")
                bar.update(done.moves - bar.n)
        assert done is not None
        calibration = _conclude(likelihood, targets, done, effort, seed)
        publish(out, calibration.write, last=_RECORD)
    for message in calibration.cautions:
        warnings.warn(message, InputWarning, stacklevel=2)
    return calibration
