"""`hiv2sim.load`."""

from pathlib import Path
from typing import TYPE_CHECKING

from hiv2sim.api.output import Folder
from hiv2sim.api.runs import Results
from hiv2sim.scenarios.storage import results as stored
from hiv2sim.scenarios.sweeps.folder import Swept, holds_a_sweep

if TYPE_CHECKING:
    from hiv2sim.api.fits import Fit
    from hiv2sim.api.sweeps import Sweep


def load(folder: Folder) -> "Results | Fit | Sweep":
    """Open a results folder as `Results`, a fit's folder as `Fit`, or a sweep's as `Sweep`."""
    if (Path(folder) / "fit.json").is_file():
        from hiv2sim.api.fits import load_fit

        return load_fit(Path(folder))
    if holds_a_sweep(Path(folder)):
        from hiv2sim.api.sweeps import Sweep

        return Sweep(Swept.read(Path(folder)))
    return Results(stored.Results.read(Path(folder)))
