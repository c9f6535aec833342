import subprocess
import sys

from hiv2sim.api import models
from hiv2sim.scenarios import model


def test_every_model_has_a_page_and_every_paper_can_be_found():
    assert list(models.MODELS) == [load().name for load in model.MODELS.values()]
    for name, offer in models.MODELS.items():
        for paper in map(models.paper_named, offer.papers):
            assert paper.reproduce.__module__.startswith("hiv2sim.calibration."), name
            assert paper.blocks.__module__.startswith("hiv2sim.report."), name


def test_a_village_run_imports_no_other_model_and_no_plotting():
    code = "import sys, hiv2sim; hiv2sim.run; hiv2sim.scenario(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "hiv2sim.scenarios.village.model" in loaded
    assert not [word for word in ("partnerships", "risk_groups", "matplotlib") if word in loaded]
