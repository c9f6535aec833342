"""The village in Mesa: it counts its people, sets the year's rates, and lets each one step."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import partial
from itertools import count
from typing import TYPE_CHECKING, Any, Self

import mesa

from hiv2sim.abm.village import draws, records
from hiv2sim.abm.village.adult import ADD_A_PERSON, Adult
from hiv2sim.abm.village.chance import LifetimeDraws
from hiv2sim.abm.village.guards import fixed, true_or_false, whole
from hiv2sim.abm.village.ledger import Ledger, Row
from hiv2sim.abm.village.person import Person
from hiv2sim.abm.village.plan import plan_for
from hiv2sim.abm.village.risks import Risks
from hiv2sim.abm.village.seeds import LARGEST, seed_from, warn_if_repeated
from hiv2sim.abm.village.subclasses import skipped_warning, uncalled_warnings
from hiv2sim.aggregate.streams import replicate_key, subkey
from hiv2sim.aggregate.village import counts
from hiv2sim.aggregate.village.inputs import N_AGES
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.curves import FIRST_AGE, LAST_AGE
from hiv2sim.data.errors import InputError
from hiv2sim.data.relay import warn_or_hold
from hiv2sim.data.village.parameters import VillageScenario

if TYPE_CHECKING:
    from hiv2sim.abm.village.guards import Guarded


def _total(kinds: tuple[int, ...], village: "Village") -> int:
    return village.total(*kinds)


_REPORTERS = {  # Not lambdas, which cannot be pickled
    "adults": partial(_total, (counts.ADULTS,)),
    "infected": partial(_total, (counts.INFECTED,)),
    "hiv1": partial(_total, (counts.HIV1_ALONE, counts.DUALLY_INFECTED)),
    "on_therapy": partial(_total, (counts.TREATED_HIV1_ALONE, counts.TREATED_INFECTED)),
}
_REBUILD = (
    "Build a new Village from scenario.changed({...}), with the same seed and replicate. Date the "
    "change, as in {'transmission.contact_trend': {2029: 1, 2030: 0.5}}, and the two share every "
    "life until then."
)


class Village(mesa.Model):  # type: ignore[misc]
    """One replicate of a village scenario (by default Caió), from its stochastic start.

    Each `step()` lives through `year`. `running` turns false once HIV-2 has died out or the
    horizon is past. The `datacollector` has one row for the start of each year. The seed is 1 and
    the replicate 0, unless given; `rng` is Mesa's name for the seed.
    """

    parameters: "Guarded[VillageScenario]" = fixed("parameters", _REBUILD)
    rates = fixed("rates", _REBUILD, "_risks.this_year")
    year: "Guarded[int]" = fixed("year", "step() moves it on.", "_ledger.year")
    tally = fixed("tally", "It follows from what happens to the people.", "_ledger.tally")

    def __init__(
        self,
        parameters: VillageScenario | None = None,
        *,
        seed: int | None = None,
        replicate: int | None = None,
        person: type[Person] = Person,
        rng: Any = None,
    ) -> None:
        if not isinstance(parameters, VillageScenario | None):
            raise InputError("Village takes a village scenario, as from hiv2sim.scenario('caio').")
        if not (isinstance(person, type) and issubclass(person, Person)):
            raise InputError(f"person must be a subclass of hiv2sim.Person, not {person!r}.")
        if type(self).step is Village.step:  # Another step may call any method.
            for message in uncalled_warnings(person):
                warn_or_hold(message)
        scenario = parameters or VillageScenario()
        if seed is None and rng is None and replicate is None:
            warn_if_repeated((type(self), scenario, person))
        self._replicate = whole("replicate", 0 if replicate is None else replicate, 0, LARGEST)
        self._key = replicate_key(seed_from(seed, rng), self._replicate)
        self._people: dict[Person, None] = {}
        self._other_agents = self._last_number = 0
        self._added: Counter[int] = Counter()
        super().__init__(rng=self._key % 2**63)
        Person._ids[self] = count(1)
        self._person = person
        self._parameters = scenario.for_replicate(self._replicate)
        plan = plan_for(self._parameters)
        self._inputs, self._group_entering = plan.inputs, 0
        self._risks = Risks(plan)
        years = self._parameters.stochastic_from, self._parameters.horizon
        self._ledger = Ledger(*years, len(plan.infected), self._parameters.imports_to_the_end)
        self.datacollector = mesa.DataCollector(model_reporters={"year": "year", **_REPORTERS})
        susceptible, infected = plan.start(self._key)
        for age in range(LAST_AGE, FIRST_AGE - 1, -1):
            ages = slice(age - FIRST_AGE, None, N_AGES)
            self._admit_cohort(age, susceptible[ages], infected[ages])
        self._take_census()

    def step(self) -> None:
        """Live through one year. All infection comes from those who started it as carriers."""
        self._check_ready()
        year, ledger = self.year, self._ledger
        ledger.open_year()
        self._risks.open_year(year, self.carriers, ledger.adults_by_age)

        skipped = False
        for person in list(self._people):  # As agents.do("step"), at a fraction of the cost
            if not person._has_left:
                person.step()
            if person._birth_year + person._age == year:  # A user's step may skip the birthday.
                skipped |= not person._has_left
                person._grow_older()
        if skipped:
            warn_or_hold(skipped_warning(self._person))

        self._risks.close_year()
        ledger.year += 1
        entrants = self._inputs.births[self.year - ledger.first_year] * self._inputs.group_shares
        self._admit_cohort(FIRST_AGE, entrants, 0 * entrants)
        self._take_census()

    def add_person(
        self, age: int, *, hiv2: bool = False, hiv1: bool = False, core_group: bool = False
    ) -> Person:
        """Bring in someone of this age, who is counted and steps from the coming year on."""
        age = whole("age", age, FIRST_AGE, LAST_AGE)
        hiv2, hiv1 = true_or_false("hiv2", hiv2), true_or_false("hiv1", hiv1)
        group = int(true_or_false("core_group", core_group))
        if group >= len(self._inputs.group_shares):
            raise InputError("This village has no core group. Set risk.high_share in its scenario.")
        year = self._ledger.year_lived + 1
        self._added[year] += 1
        key = subkey(subkey(self._key, draws.ADDED), year)
        person = self._admit(age, group, draws.lifetime_draws(key, self._added[year]))
        if not person.has_left:
            self.record(person, records.ARRIVED, year)
        person.hiv2 |= hiv2
        person.hiv1 |= hiv1
        return person

    @property
    def carriers(self) -> list[Person]:
        """Those who start this year with HIV-2, in order of infection."""
        carriers: Any = self._ledger.carriers
        return sorted(carriers, key=lambda person: (person._hiv2_year or 0, person._number))

    @property
    def log(self) -> list[Row]:
        """The events of everyone with either virus, as `records.LOG_COLUMNS`."""
        return self._ledger.log()

    def total(self, *kinds: int) -> int:
        """The sum of these counts at the start of this year."""
        return int(self._ledger.counts_of(self.year)[list(kinds)].sum())

    def record(self, person: Person, event: int, year: int) -> None:
        """Add an event to the log."""
        self._ledger.record(person, event, year)

    def _admit(self, age: int, group: int, lifetime: LifetimeDraws) -> Person:
        self._last_number += 1
        self._group_entering = group  # Not an argument, as users' own __init__ would lack it
        return self._person(self, self._last_number, age, lifetime)

    def _admit_cohort(self, age: int, susceptible: FloatArray, infected: FloatArray) -> None:
        """From the expected counts by risk group."""
        for group, expected in enumerate(zip(susceptible, infected, strict=True)):
            key, size, carriers = draws.cohort_members(self._key, self.year - age, group, *expected)
            for member in range(size):
                person = self._admit(age, group, draws.lifetime_draws(key, member))
                if member < carriers:
                    person.hiv2 = True
                person.start_year(self._risks.this_year[age + person._offset])

    def _take_census(self) -> None:
        self._ledger.take_census(self._people)
        self._set_running()
        self.datacollector.collect(self)

    def _set_running(self) -> None:
        importing = self.year - self._ledger.first_year < self._inputs.import_years
        self.running = (
            importing or bool(self._ledger.carriers)
        ) and self.year <= self.parameters.horizon

    @contextmanager
    def _recounting(self, person: Adult) -> Iterator[None]:
        """Keep the census true to a person who changes, comes or goes between two steps."""
        ledger = self._ledger
        if ledger.census_due:
            yield
            return
        had_carriers = bool(ledger.carriers)
        if person in self._people:
            ledger.amend_census(person, -1)
        yield
        if person in self._people:
            ledger.amend_census(person, 1)
        if bool(ledger.carriers) != had_carriers:
            self._set_running()
        for name, reporter in self.datacollector.model_reporters.items():
            rows = self.datacollector.model_vars[name]
            if rows and getattr(reporter, "func", None) is _total:
                rows[-1] = reporter(self)

    def _check_ready(self) -> None:
        if self._ledger.census_due:
            raise InputError(
                f"The village is part-way through {self._ledger.year_lived}, so cannot step. If an "
                "error or an interrupt stopped it there, build it again."
            )
        if self.year > self.parameters.horizon:
            raise InputError(f"The village is past its horizon, {self.parameters.horizon}.")
        if len(self.agents) != len(self._people) + self._other_agents:
            raise InputError(
                "village.agents was changed in place, which the records cannot follow. Build the "
                f"village again, and take people out with person.leave(). {ADD_A_PERSON}"
            )

    # What Mesa calls

    def _wrapped_step(self, *arguments: Any, **options: Any) -> None:
        self._check_ready()  # After an error, Mesa 3.5 would skip every later step in silence.
        super()._wrapped_step(*arguments, **options)

    def register_agent(self, agent: mesa.Agent) -> None:
        if not isinstance(agent, Person):
            self._other_agents += agent not in self.agents
        elif agent.has_left or agent.model is not self or agent in self._people:
            raise InputError(f"Person {agent.number} cannot be registered again. {ADD_A_PERSON}")
        elif self._ledger.census_due:  # Whole cohorts come this way, so it is kept short.
            self._people[agent] = None
        else:
            with self._recounting(agent):
                self._people[agent] = None
        super().register_agent(agent)

    def deregister_agent(self, agent: mesa.Agent) -> None:
        super().deregister_agent(agent)
        if not isinstance(agent, Person):
            self._other_agents -= 1
            return
        with self._recounting(agent):
            del self._people[agent]
            agent._has_left = True
            self._ledger.note_exit(agent)

    def reset_rng(self, rng: Any = None) -> None:
        """With a seed, give everyone new draws from here on, so that a copy goes its own way."""
        super().reset_rng(rng)
        self._draw_again(rng)

    def reset_randomizer(self, seed: int | None = None) -> None:
        """As `reset_rng`."""
        super().reset_randomizer(seed)
        self._draw_again(seed)

    def _draw_again(self, seed: Any) -> None:
        if seed is None:
            return
        # Keyed by the year too: a threshold that has been survived so far is no fresh draw.
        branch = subkey(replicate_key(seed_from(seed), self._replicate), draws.RESEEDED)
        self._key = subkey(branch, self.year)
        for person in self._people:
            person._take_draws(
                draws.lifetime_draws(subkey(self._key, draws.RESEEDED), person.number)
            )

    def __copy__(self) -> Self:
        return deepcopy(self)  # Two villages cannot share their people.

    def __setstate__(self, state: Any) -> None:
        attributes, slots = state if isinstance(state, tuple) else (state, {})
        self.__dict__.update(attributes)
        for name, value in slots.items():
            setattr(self, name, value)
        Person._ids[self] = count(self._last_number + 1)
