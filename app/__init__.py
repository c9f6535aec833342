"""A person-by-person simulator of HIV-2 and HIV-1.

The names in `__all__` are the public API. Everything in the sub-packages may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hiv2sim.abm.village.person import Person
    from hiv2sim.abm.village.village import Village
    from hiv2sim.api.calibrations import Calibration, calibrate
    from hiv2sim.api.comparisons import Comparison, compare
    from hiv2sim.api.fits import Fit, fit, next_survey
    from hiv2sim.api.lives import Lives, last
    from hiv2sim.api.loading import load
    from hiv2sim.api.reproductions import Reproduction, reproduce
    from hiv2sim.api.runs import Results, run
    from hiv2sim.api.scenarios import list_scenarios, scenario
    from hiv2sim.api.sensitivities import Sensitivity, sensitivity
    from hiv2sim.api.sweeps import Sweep, sweep
    from hiv2sim.api.validations import Validation, validate
    from hiv2sim.browser.serve import app
    from hiv2sim.calibration.risk_groups.assays import adjust_prevalence
    from hiv2sim.data.errors import InputError, InputWarning, RunError

__all__ = [
    "Calibration",
    "Comparison",
    "Fit",
    "InputError",
    "InputWarning",
    "Lives",
    "Person",
    "Reproduction",
    "Results",
    "RunError",
    "Sensitivity",
    "Sweep",
    "Validation",
    "Village",
    "adjust_prevalence",
    "app",
    "calibrate",
    "compare",
    "fit",
    "last",
    "list_scenarios",
    "load",
    "next_survey",
    "reproduce",
    "run",
    "scenario",
    "sensitivity",
    "sweep",
    "validate",
]

# Each name is imported on first use, so that `hiv2sim --help` is instant.
_HOMES = {
    "abm.village.person": ("Person",),
    "abm.village.village": ("Village",),
    "api.calibrations": ("Calibration", "calibrate"),
    "api.comparisons": ("Comparison", "compare"),
    "api.sensitivities": ("Sensitivity", "sensitivity"),
    "api.fits": ("Fit", "fit", "next_survey"),
    "api.lives": ("Lives", "last"),
    "api.loading": ("load",),
    "api.reproductions": ("Reproduction", "reproduce"),
    "api.runs": ("Results", "run"),
    "api.scenarios": ("list_scenarios", "scenario"),
    "api.sweeps": ("Sweep", "sweep"),
    "api.validations": ("Validation", "validate"),
    "browser.serve": ("app",),
    "calibration.risk_groups.assays": ("adjust_prevalence",),
    "data.errors": ("InputError", "InputWarning", "RunError"),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("hiv2sim")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"hiv2sim.{module}"), name)
    raise AttributeError(f"module 'hiv2sim' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
