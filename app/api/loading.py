"""`hiv2sim.load`."""

from pathlib import Path
from typing import TYPE_CHECKING

from hiv2sim.api.output import Folder
from hiv2sim.api.runs import Results
from hiv2sim.scenarios.storage import results as stored

if TYPE_CHECKING:
    from hiv2sim.api.fits import Fit


def load(folder: Folder) -> "Results | Fit":
    """Open a results folder as `Results`, or a fit's folder as `Fit`."""
    if (Path(folder) / "fit.json").is_file():
        from hiv2sim.api.fits import load_fit

        return load_fit(Path(folder))
    return Results(stored.Results.read(Path(folder)))
