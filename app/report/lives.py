"""Lives in pictures: the Lexis diagram, the last chain of transmission, and the explorer."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from hiv2sim.abm.histories import History
from hiv2sim.data.curves import FIRST_AGE, LAST_AGE
from hiv2sim.report import stories
from hiv2sim.report.page import Block, Explorer, Heading, Page, Plot, Text
from hiv2sim.report.style import BLUE, GREY, INK, VERMILION, panels
from hiv2sim.scenarios.running.replay import replay, typical_replicates
from hiv2sim.scenarios.storage.results import Results

_LOOKS: dict[str, dict[str, Any]] = {
    "uninfected": {"color": GREY, "linewidth": 0.9},
    "undated": {"color": GREY, "linewidth": 0.9, "linestyle": ":"},
    "infected": {"color": VERMILION, "linewidth": 1.9},
    "treated": {"color": BLUE, "linewidth": 3.6},
}
_MARKS: dict[str, dict[str, Any]] = {
    "hiv2_year": {"marker": "o", "color": VERMILION, "label": "catches HIV-2"},
    "hiv1_year": {"marker": "^", "color": INK, "label": "catches HIV-1"},
}
_PEOPLE_IN_A_REPORT = 5


def _draw_life(axes: Axes, history: History, person: int, height: Any) -> int:
    """Draw a lifeline at `height(year)`, and return the year in which it ends."""
    spans = stories.spans(history, person)
    for state, start, end in spans:
        axes.plot(
            [start, end], [height(start), height(end)], solid_capstyle="butt", **_LOOKS[state]
        )
    life = history.facts(person)
    for column, look in _MARKS.items():
        if not pd.isna(life[column]):
            axes.plot(life[column], height(life[column]), markersize=4.5, zorder=3, **look)
    return spans[-1].end


def _states(history: History, people: Iterable[int]) -> list[tuple[str, str]]:
    """The states that these lives pass through, each with its words for a legend."""
    seen = {span.state for person in people for span in stories.spans(history, person)}
    return [
        (state, text.format(virus=history.virus_name))
        for state, text in stories.STATES.items()
        if state in seen
    ]


def _finish(figure: Figure, axes: Axes, history: History, people: Iterable[int]) -> Figure:
    marks = _MARKS.values() if history.virus == "hiv2" else [_MARKS["hiv1_year"]]
    keys = [Line2D([], [], label=text, **_LOOKS[state]) for state, text in _states(history, people)]
    keys += [Line2D([], [], linestyle="none", markersize=4.5, **look) for look in marks]
    figure.legend(handles=keys, loc="outside lower center", ncols=3)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel("Year")
    return figure


def lexis(history: History, count: int) -> Figure:
    figure, (axes,) = panels(height=4.4)
    labelled: list[tuple[int, int]] = []
    people = dict.fromkeys(history.last_carriers(count) + history.last_infected(count))
    for person in people:
        born = int(history.facts(person)["birth_year"])
        end = _draw_life(axes, history, person, lambda year, born=born: year - born)
        crowded = sum(abs(end - x) < 9 and abs(end - born - y) < 3 for x, y in labelled)
        labelled.append((end, end - born))
        offset = (2, 2 + 7 * crowded)
        axes.annotate(f"no. {person}", labelled[-1], offset, textcoords="offset points", fontsize=7)
    axes.set_ylabel("Age")
    axes.margins(x=0.09)
    axes.set_ylim(FIRST_AGE - 2, max(axes.get_ylim()[1], LAST_AGE + 8))
    return _finish(figure, axes, history, people)


def chain_to(history: History, last: int) -> Figure:
    chain = history.chain(last)
    figure, (axes,) = panels(height=min(1.5 + 0.4 * len(chain), 9))
    for row, person in enumerate(chain):
        _draw_life(axes, history, person, lambda _, row=row: row)
        if row:
            year = int(history.facts(person)[history.infection_year])
            arrow = {"arrowstyle": "->", "color": INK, "shrinkB": 3}
            axes.annotate("", (year, row), (year, row - 1), arrowprops=arrow)
            axes.annotate(
                str(year),
                (year, row - 0.5),
                (4, 0),
                textcoords="offset points",
                va="center",
                fontsize=7,
            )
    axes.set_yticks(range(len(chain)), [f"Person {person}" for person in chain])
    axes.set_ylim(len(chain) - 0.5, -0.5)
    return _finish(figure, axes, history, chain)


def explorer(histories: Mapping[str, History], count: int) -> list[Block]:
    """The picker of these replicates, less those in which no one is infected."""
    data = [
        _replicate(name, history, count)
        for name, history in histories.items()
        if len(history.first_spell)
    ]
    return [Explorer(data)] if data else []


def _replicate(name: str, history: History, count: int) -> dict[str, Any]:
    people: list[dict[str, Any]] = [
        {
            "person": person,
            "label": f"No. {person}: {role}",
            "title": stories.title(history, person),
            "birth_year": int(history.facts(person)["birth_year"]),
            "story": stories.story(history, person),
            "spans": stories.spans(history, person),
        }
        for person, role in stories.roles(history, count).items()
    ]
    return {
        "name": name,
        "label": f"{name.capitalize()} (no. {history.replicate})",
        "summary": stories.summary(history),
        "legend": _states(history, (person["person"] for person in people)),
        "first_year": min(person["spans"][0].start for person in people) - 1,
        "last_year": max(person["spans"][-1].end for person in people) + 1,
        "oldest": max(LAST_AGE + 1, *(p["spans"][-1].end - p["birth_year"] for p in people)),
        "people": people,
    }


def typical_lives(results: Results, engine: str | None = None) -> list[Block]:
    """The explorer of a run's early, median and late replicate."""
    chosen = typical_replicates(results)
    replays = {number: replay(results, number, engine) for number in set(chosen.values())}
    blocks = explorer(
        {name: replays[number] for name, number in chosen.items()}, _PEOPLE_IN_A_REPORT
    )
    introduction = Text(
        "Pick the replicate at the 5th, 50th or 95th percentile, then a person or a line. These "
        "are simulated people. 'hiv2sim last' tells the lives of any replicate."
    )
    return [Heading("Three replicates, life by life"), introduction, *blocks] if blocks else []


def page(history: History, count: int, scenario_name: str) -> Page:
    blocks: list[Block] = []
    if len(history.first_spell):
        who = f"The {'oldest' if history.oldest_first else 'last'} to carry {history.virus_name}"
        caption = f"{who} and the last to catch it, by person number."
        blocks.append(Plot("lexis", partial(lexis, history, count), caption))
    if history.last_infected(1):
        caption = "The chain of transmission to the last infection, from its first known link."
        blocks.append(
            Plot("last-chain", partial(chain_to, history, history.last_infected(1)[0]), caption)
        )
    if lives := explorer({"replayed": history}, count):
        blocks += [Heading("Life by life"), *lives]
    return Page(f"{scenario_name}: the last infected people", stories.summary(history), blocks)
