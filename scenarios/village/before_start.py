"""Whether a user's `Person` would have acted in the deterministic years, which have no people.

The class is never run to find out, as it may count or collect things while it runs.
"""

from collections.abc import Iterator
from dataclasses import replace
from types import CodeType

import numpy as np

from hiv2sim.scenarios.running.runner import run_job
from hiv2sim.scenarios.storage.results import Results


def person_warning(results: Results) -> str | None:
    """A warning if the class names one of those years, or already acts in the first one after."""
    person, scenario = results.job.person, results.scenario
    # A survey at the start says how things stood then, whatever came before.
    if person is None or scenario.last_survey.year:
        return None
    first, start = scenario.start_year, scenario.stochastic_from
    # The last of those years may stand in "year > 2006", which leaves nothing out.
    if named := set(_numbers_beside_year(person)) & set(range(first, start - 1)):
        sign = f"names the year {min(named)}"
    elif first < start and _differs_at_once(results):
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
    for kind in person.__mro__:
        if kind.__module__.partition(".")[0] not in ("hiv2sim", "mesa"):
            for method in vars(kind).values():
                code = getattr(method, "__code__", None)
                if isinstance(code, CodeType) and "year" in code.co_names:
                    yield from (value for value in code.co_consts if isinstance(value, int))


def _differs_at_once(results: Results) -> bool:
    """Whether the first year ends otherwise than for plain people with the same draws."""
    start = results.scenario.stochastic_from
    scenario = results.scenario.changed({"horizon": start + 1})
    job = replace(results.job, scenario=scenario, engine="compiled", person=None)
    plain = run_job(job, len(results.replicates), jobs=1)
    both = results.yearly.merge(plain.yearly, on=["year", "age_group"], suffixes=("", "_plain"))
    checks = {"new_infections_mean": start, "infected_mean": start + 1, "adults_mean": start + 1}
    return any(
        not np.allclose(rows[name], rows[f"{name}_plain"], rtol=1e-9, equal_nan=True)
        for name, year in checks.items()
        for rows in [both[both["year"] == year]]
    )
