"""A living village's people, by age and state."""

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hiv2sim.data.curves import AGES, FIRST_AGE, LAST_AGE
from hiv2sim.report.style import BLUE, GREY, INK, VERMILION, panels

if TYPE_CHECKING:
    from hiv2sim.abm.village.village import Village

_CARRIERS = {"HIV-2": (VERMILION, "o"), "HIV-2, on therapy": (BLUE, "s")}
_COLOURS = {name: colour for name, (colour, _) in _CARRIERS.items()}
_COLOURS |= {"HIV-1 alone": GREY, "Neither": "0.87"}


def _state(person: Any) -> str:
    if person.hiv2:
        return "HIV-2, on therapy" if person.on_therapy else "HIV-2"
    return "HIV-1 alone" if person.hiv1 else "Neither"


def by_age_and_state(village: "Village", chosen: int | None = None) -> Figure:
    figure, (everyone, carriers) = panels(1, 2, height=2.9)
    counts = Counter((person.age, _state(person)) for person in village.agents)
    below, edges = np.zeros(len(AGES)), np.append(AGES, LAST_AGE + 1) - 0.5
    for state, colour in _COLOURS.items():
        above = below + [counts[age, state] for age in AGES]
        everyone.stairs(above, edges, baseline=below, fill=True, color=colour, label=state)
        below = above
    everyone.set(title="a  Everyone", xlabel="Age", ylabel="Adults", ylim=(0, None))

    stacked: Counter[int] = Counter()
    dots: dict[str, list[tuple[int, int]]] = {state: [] for state in _CARRIERS}
    for person in village.carriers:
        stacked[person.age] += 1
        dots[_state(person)].append(place := (person.age, stacked[person.age]))
        if person.number == chosen:
            carriers.plot(*place, "o", markersize=10, markerfacecolor="none", color=INK, zorder=3)
    for state, (colour, marker) in _CARRIERS.items():
        if dots[state]:
            ages, heights = zip(*dots[state], strict=True)
            carriers.plot(ages, heights, marker, color=colour, markersize=2.8)
    tallest = max([6, *stacked.values()])
    carriers.set(title="b  Each carrier", xlabel="Age", ylabel="Carriers", ylim=(0, tallest + 1))
    carriers.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    for axes in (everyone, carriers):
        axes.set_xlim(FIRST_AGE - 1, LAST_AGE + 1)
    figure.legend(loc="outside lower center", ncols=4)
    return figure
