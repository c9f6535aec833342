"""The shipped calibration, which gives the fitted parameters their defaults."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

from hiv2sim.data.schema import parameter

FILE_NAME = "calibration.json"


@cache
def shipped_calibration() -> dict[str, Any]:
    """The `calibration.json` of `hiv2sim calibrate caio-war`."""
    text = files("hiv2sim.data.partnerships").joinpath(FILE_NAME).read_text(encoding="utf-8")
    return dict(json.loads(text))


def fitted(key: str, meaning: str, *, unit: str, low: float, high: float) -> Any:
    """Declare the parameter at this scenario key, with its calibrated value."""
    return parameter(
        float(shipped_calibration()["values"][key]),
        meaning,
        unit=unit,
        status="fitted",
        source="Calibrated to the 1990 and 1997 surveys and the behaviour in Schmidt 2008",
        low=low,
        high=high,
    )
