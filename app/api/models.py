"""The table of what each model offers its users. Nothing is imported until it is needed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hiv2sim.api import calibrators
from hiv2sim.data.errors import InputError, suggest

if TYPE_CHECKING:
    from hiv2sim.calibration.claims import Reproduction
    from hiv2sim.calibration.runs import Runs
    from hiv2sim.report.page import Block, Page, Plot
    from hiv2sim.scenarios.storage.results import Results


@dataclass(frozen=True)
class Paper:
    """How to recompute a paper's claims, and the paper's own part of the report."""

    reproduce: Callable[["Runs"], "Reproduction"]
    blocks: Callable[["Reproduction"], Sequence["Block"]]


@dataclass(frozen=True)
class Offer:
    """A model's report of a run, the papers that it reproduces, and its calibration."""

    page: Callable[["Results"], "Page"]
    papers: Mapping[str, Callable[[], Paper]]
    calibrator: Callable[..., calibrators.Calibrated] | None = None
    printed: Callable[["Results"], Sequence[str]] = lambda _: ()
    """Paragraphs to print under a run's table."""
    early_plots: Callable[["Results"], Sequence["Plot"]] = lambda _: ()
    """Those of the page that can be drawn before `yearly` is known."""


def _village_page(results: "Results") -> "Page":
    from hiv2sim.report.village.run import page

    return page(results)


def _village_early_plots(results: "Results") -> Sequence["Plot"]:
    from hiv2sim.report.village.run import early_plots

    return early_plots(results)


def _partnerships_page(results: "Results") -> "Page":
    from hiv2sim.report.partnerships.run import page

    return page(results)


def _partnerships_printed(results: "Results") -> Sequence[str]:
    from hiv2sim.report.partnerships.run import printed

    return printed(results)


def _risk_groups_page(results: "Results") -> "Page":
    from hiv2sim.report.risk_groups.run import page

    return page(results)


def _fryer() -> Paper:
    from hiv2sim.calibration.village.reproduction import reproduce
    from hiv2sim.report.village.reproduction import blocks

    return Paper(reproduce, blocks)


def _schmidt() -> Paper:
    from hiv2sim.calibration.partnerships.reproduction import reproduce
    from hiv2sim.report.partnerships.reproduction import blocks

    return Paper(reproduce, blocks)


def _hontelez() -> Paper:
    from hiv2sim.calibration.partnerships.countries.reproduction import reproduce
    from hiv2sim.report.partnerships.region import blocks

    return Paper(reproduce, blocks)


def _maheu_giroux() -> Paper:
    from hiv2sim.calibration.risk_groups.reproduction import reproduce
    from hiv2sim.report.risk_groups.reproduction import blocks

    return Paper(reproduce, blocks)


MODELS = {
    "village": Offer(_village_page, {"fryer2015": _fryer}, early_plots=_village_early_plots),
    "partnerships": Offer(
        _partnerships_page,
        {"schmidt2008": _schmidt, "hontelez2012": _hontelez},
        calibrators.partnerships,
        _partnerships_printed,
    ),
    "risk_groups": Offer(
        _risk_groups_page, {"maheu-giroux2017": _maheu_giroux}, calibrators.risk_groups
    ),
}


def paper_named(name: str) -> Paper:
    papers = {each: load for offer in MODELS.values() for each, load in offer.papers.items()}
    if not isinstance(name, str) or name not in papers:
        raise InputError(f"unknown paper '{name}'. {suggest(str(name), papers)}")
    return papers[name]()
