"""Lives in words, for any model that has people."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hiv2sim.abm.histories import History
from hiv2sim.data.curves import FIRST_AGE
from hiv2sim.report.wording import counted

STATES = {
    "uninfected": "without {virus}",
    "undated": "infection undated",
    "infected": "with {virus}",
    "treated": "with {virus}, on therapy",
}
_PHRASES = {
    "entered": "entered the adult population",
    "arrived": "moved into the village",
    "hiv2_before_start": "already had HIV-2: when and from whom are unknown",
    "hiv1_before_start": "already had HIV-1: since when is unknown",
    "hiv1": "caught HIV-1",
    "therapy_at_start": "was on therapy",
    "therapy_start": "started therapy",
    "therapy_stop": "stopped therapy",
}


class Span(NamedTuple):
    state: str
    start: int
    end: int


def _events(history: History, person: int) -> list[tuple[int, int, str]]:
    rows = np.flatnonzero(history.events["person"].to_numpy() == person)
    year, age, event = (history.events[name].array[rows] for name in ("year", "age", "event"))
    return list(zip(map(int, year), map(int, age), event, strict=True))


def title(history: History, person: int) -> str:
    life = history.facts(person)
    sex = f", {life['sex']}" if "sex" in life else ""
    core = ", in the core group" if life.get("core_group") else ""
    return f"Person {person}{sex}, born {life['birth_year']}{core}"


def story(history: History, person: int, unfinished: str = "") -> list[str]:
    """One line an event. `unfinished` replaces the last line of someone who is still here."""
    life = history.facts(person)
    phrases = _PHRASES | {history.virus: _infection(history, life), "exit": life["exit_reason"]}
    lines = [
        f"{year}, age {age}: {phrases.get(event, event)}"
        for year, age, event in _events(history, person)
    ]
    if pd.isna(life["exit_year"]):
        at_the_end = (
            f"{history.last_year}: still here, with {history.virus_name}, when the simulation ends"
        )
        lines.append(unfinished or at_the_end)
    return lines


def _infection(history: History, life: Any) -> str:
    if pd.isna(life["infector"]):
        return f"caught {history.virus_name} elsewhere: an imported case, with no infector here"
    born = history.facts(life["infector"])["birth_year"]
    route = f", {life['route']}" if "route" in life else ""
    return f"caught {history.virus_name} from person {life['infector']} (born {born}{route})"


def spans(history: History, person: int) -> list[Span]:
    """A lifeline from 15, cut where infection or therapy changes. Exit ends the year."""
    life = history.facts(person)
    dated = not pd.isna(life[history.infection_year])
    entry = int(life["birth_year"]) + FIRST_AGE
    changes = {entry: "uninfected" if dated else "undated"}
    infected = treated = False
    for year, _, event in _events(history, person):
        infected |= event in (history.virus, "hiv2_before_start")
        treated = event in ("therapy_start", "therapy_at_start") or (
            treated and event != "therapy_stop"
        )
        if infected:
            changes[max(year, entry)] = "treated" if treated else "infected"
    end = int(history.last_year if pd.isna(life["exit_year"]) else life["exit_year"]) + 1
    starts = sorted(changes)
    return [Span(changes[a], a, b) for a, b in zip(starts, [*starts[1:], end], strict=True)]


def roles(history: History, count: int) -> dict[int, str]:
    """The people worth showing, and why: the last carriers, the last infected, and one chain."""
    found: dict[int, list[str]] = {}
    for rank, person in enumerate(history.last_carriers(count), 1):
        gone = not pd.isna(history.facts(person)["exit_year"])
        role = f"{_ordinal(rank)} to carry it" if gone else "still carries it"
        found.setdefault(person, []).append(role)
    latest = history.last_infected(count)
    for rank, person in enumerate(latest, 1):
        found.setdefault(person, []).append(f"{_ordinal(rank)} to catch it")
    for person in history.chain(latest[0])[:-1] if latest else ():
        found.setdefault(person, []).append("in the last chain")
    return {person: ", ".join(reasons) for person, reasons in found.items()}


def _ordinal(rank: int) -> str:
    if rank == 1:
        return "last"
    suffix = "th" if rank // 10 % 10 == 1 else {1: "st", 2: "nd", 3: "rd"}.get(rank % 10, "th")
    return f"{rank}{suffix} last"


def summary(history: History) -> str:
    """How this replicate ends, in two sentences."""
    opening, virus = f"In replicate {history.replicate}", history.virus_name
    if history.persons.empty:
        nobody = f"no one has {virus} from {history.first_year} on"
        return f"{opening} {nobody}, so there is no life to tell."
    if history.always_open and not history.outcomes["censored"]:
        return f"{opening} {_first_spell(history)}"
    remaining = int(history.persons["exit_year"].isna().sum())
    carrier = history.facts(history.last_carriers(1)[0])
    if remaining:
        left = counted(remaining, "simulated carrier" if history.virus == "hiv1" else "carrier")
        end = f"{virus} has not died out: {left} left when {history.last_year} ends."
    elif history.outcomes.get("censored"):
        end = f"the last carrier, person {carrier['person']}, leaves in the horizon year."
    else:
        end = (
            f"{virus} dies out in {carrier['exit_year'] + 1}; the last to carry it is person "
            f"{carrier['person']}."
        )
    if not (latest := history.last_infected(1)):
        return f"{opening} {end} No one catches it from {history.first_year} on."
    who = (
        "that same person"
        if not remaining and latest[0] == carrier["person"]
        else f"person {latest[0]}"
    )
    so_far = " so far" if remaining else ""
    year = history.facts(latest[0])[history.infection_year]
    return f"{opening} {end} The last to catch it{so_far} is {who}, in {year}."


def _first_spell(history: History) -> str:
    end = f"the first year with no carrier is {history.outcomes['extinction_year']:.0f}"
    if last := history.last_carriers(1):
        end += f"; the last to carry HIV-2 before it is person {last[0]}"
    later = counted(len(history.persons) - len(history.first_spell), "more carrier")
    return f"{end}. Cases keep coming in, with {later} by {history.last_year}."


def tell(history: History, count: int) -> str:
    """The stories of the last to carry the virus and the last to catch it."""
    parts = [summary(history)]
    told: set[int] = set()
    still = history.first_spell["exit_year"].isna().any()
    first = f"{'oldest' if history.oldest_first else 'youngest'} who still" if still else "last to"
    for heading, people in (
        (f"The {first} carry {history.virus_name}", history.last_carriers(count)),
        (
            f"The last to catch {history.virus_name}{' here' * history.always_open}",
            history.last_infected(count),
        ),
    ):
        if people:
            parts.append(f"{heading}\n{'-' * len(heading)}")
        for person in people:
            lines = ["(told above)"] if person in told else story(history, person)
            parts.append("\n  ".join([title(history, person), *lines]))
            told.add(person)
    return "\n\n".join(parts)
