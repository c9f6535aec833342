"""Whether a user's `Person` acts only in part, or not at all: a run has no people in some years.

The class is never run to find out, as it may count or collect things while it runs.
"""

import dis
from collections.abc import Iterator
from dataclasses import replace
from types import CodeType

import numpy as np

from hiv2sim.abm.village.subclasses import own_methods
from hiv2sim.scenarios.running.replay import first_mismatch
from hiv2sim.scenarios.running.runner import run_job
from hiv2sim.scenarios.storage.results import Results
from hiv2sim.scenarios.summaries.milestones import numbers


def person_warnings(results: Results) -> list[str]:
    job = replace(results.job, engine="compiled", person=None)
    plain = run_job(job, len(results.replicates), jobs=1)
    found = [each for each in (_too_early(results, plain), _too_late(results)) if each]
    return found or [each for each in [_no_effect(results, plain)] if each]


def _no_effect(results: Results, plain: Results) -> str | None:
    person = results.job.person
    if person is None or not any(own_methods(person)):
        return None
    columns = {str(name): numbers(column) for name, column in plain.replicates.items()}
    if first_mismatch(results.replicates, columns) or _differs(results, plain, "adults_mean"):
        return None
    return (
        f"{person.__name__} changed nothing: every replicate is that of plain people. If it should "
        "have, check that its conditions are ever met, and that it assigns on_therapy, hiv1 or "
        "hiv2 by those very names."
    )


def _too_late(results: Results) -> str | None:
    """A warning if the class can bring the virus back, and some replicates stopped without it."""
    person, ends = results.job.person, results.replicates["extinction_year"].dropna()
    if person is None or ends.empty or results.scenario.imports_to_the_end:
        return None
    if not any(_infects(code) for name, code in own_methods(person) if name != "catch_hiv2"):
        return None
    return (
        f"{person.__name__} can bring in HIV-2, but a replicate stops at its first year with no "
        f"carrier ({ends.min()} at the earliest), and so leaves out any later case. To follow "
        "those, set importation.cases_per_year, or step a Village yourself."
    )


def _infects(code: CodeType) -> bool:
    assigned = {op.argval for op in dis.get_instructions(code) if op.opname == "STORE_ATTR"}
    return "hiv2" in assigned or bool({"catch_hiv2", "add_person"} & set(code.co_names))


def _too_early(results: Results, plain: Results) -> str | None:
    """A warning if the class names a deterministic year, or already acts in the first one after."""
    person, scenario = results.job.person, results.scenario
    # A survey at the start says how things stood then, whatever came before.
    if person is None or scenario.last_survey.year:
        return None
    first, start = scenario.start_year, scenario.stochastic_from
    # The last of those years may stand in "year > 2006", which leaves nothing out.
    if named := set(_numbers_beside_year(person)) & set(range(first, start - 1)):
        sign = f"names the year {min(named)}"
    elif first < start and _differs_at_once(results, plain):
        sign = f"already acts in {start}"
    else:
        return None
    return (
        f"{person.__name__} {sign}, but people exist only from stochastic_from, {start}. Earlier "
        "years follow the deterministic model, as if your class did nothing. For it to act in "
        f"them, add settings={{'stochastic_from': {first}}}."
    )


def _numbers_beside_year(person: type) -> Iterator[int]:
    """The whole numbers written in those of the user's methods that read a `year`."""
    for _, code in own_methods(person):
        if "year" in code.co_names:
            yield from (value for value in code.co_consts if isinstance(value, int))


def _differs_at_once(results: Results, plain: Results) -> bool:
    """Whether the first year ends otherwise than for plain people with the same draws."""
    start = results.scenario.stochastic_from
    checks = {"new_infections_mean": start, "infected_mean": start + 1, "adults_mean": start + 1}
    return any(_differs(results, plain, name, year) for name, year in checks.items())


def _differs(results: Results, plain: Results, column: str, year: int | None = None) -> bool:
    both = results.yearly.merge(plain.yearly, on=["year", "age_group"], suffixes=("", "_plain"))
    rows = both if year is None else both[both["year"] == year]
    return not np.allclose(rows[column], rows[f"{column}_plain"], rtol=1e-9, equal_nan=True)
