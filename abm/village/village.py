"""The village in Mesa: it counts its people, sets the year's rates, and lets each one step."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, count

import mesa
import numpy as np

from hiv2sim.abm.streams import replicate_key
from hiv2sim.abm.village import draws, records
from hiv2sim.abm.village.person import AgeRates, Person
from hiv2sim.abm.village.plan import plan_for
from hiv2sim.aggregate.village import counts
from hiv2sim.aggregate.village.rates import DECADE, N_DECADES, mix, new_partnerships
from hiv2sim.data.curves import FIRST_AGE, LAST_AGE
from hiv2sim.data.errors import InputError
from hiv2sim.data.village.parameters import VillageScenario

_GROUP_OF_AGE = [counts.group_of(max(age - FIRST_AGE, 0)) for age in range(LAST_AGE + 1)]


class Village(mesa.Model):  # type: ignore[misc]
    """One replicate of a village scenario (by default Caió), from its stochastic start.

    Each `step()` lives through `year`. `running` turns false once HIV-2 has died out or the
    horizon is past. The `datacollector` has one row for the start of each year.
    """

    def __init__(
        self,
        parameters: VillageScenario | None = None,
        *,
        seed: int = 1,
        replicate: int = 0,
        person: type[Person] = Person,
    ) -> None:
        if not isinstance(parameters, VillageScenario | None):
            raise InputError("Village takes a village scenario, as from hiv2sim.scenario('caio').")
        self._key = replicate_key(seed, replicate)
        self._people: dict[Person, None] = {}
        super().__init__(rng=self._key % 2**63)
        Person._ids[self] = count(1)
        self.parameters = (parameters or VillageScenario()).for_replicate(replicate)
        self.year = self.parameters.stochastic_from
        self.carriers: list[Person] = []
        self.log: list[tuple[int, int, int, int, int]] = []
        self._person = person
        self._numbers = count(1)
        self._plan = plan_for(self.parameters)
        self._removal = self._plan.inputs.removal.tolist()
        self._partnerships = new_partnerships()
        self._latest_exit = (0, 0.0)
        self.tally = records.Tally.empty(1, len(self._plan.inputs.contacts) + 1)
        self.datacollector = mesa.DataCollector(
            model_reporters={
                "year": "year",
                "adults": lambda village: village.total(counts.ADULTS),
                "infected": lambda village: village.total(counts.INFECTED),
                "hiv1": lambda village: village.total(counts.HIV1_ALONE, counts.DUALLY_INFECTED),
                "on_therapy": lambda village: village.total(
                    counts.TREATED_HIV1_ALONE, counts.TREATED_INFECTED
                ),
            }
        )
        self.rates = self._rates_of(self.year)
        susceptible, infected = self._plan.start(self._key)
        for age in range(LAST_AGE, FIRST_AGE - 1, -1):
            self._admit(age, susceptible[age - FIRST_AGE], infected[age - FIRST_AGE])
        self._take_census()

    def step(self) -> None:
        """Live through one year. All infection comes from those who started it as carriers."""
        if self.year > self.parameters.horizon:
            raise InputError(f"The village is past its horizon, {self.parameters.horizon}.")
        self._set_infection_rates()
        next_rates = self._rates_of(self.year + 1)
        for age in range(FIRST_AGE, LAST_AGE):
            rates, older = self.rates[age], next_rates[age + 1]
            rates.older, rates.uninfected_escape_hiv1 = older, 1.0 - older.hiv1[0]
        self._counts[counts.AT_RISK] = self._counts[counts.ADULTS] - self._counts[counts.INFECTED]
        if len(self.carriers) == 1:
            self.carriers[0].years_alone += 1

        for person in list(self._people):  # As agents.do("step"), at a fraction of the cost
            person.step()

        self.year, self.rates = self.year + 1, next_rates
        self._admit(FIRST_AGE, self._plan.inputs.births, 0.0)
        self._take_census()

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        if isinstance(agent, Person):
            self._people[agent] = None

    def deregister_agent(self, agent: mesa.Agent) -> None:
        super().deregister_agent(agent)
        self._people.pop(agent, None)

    def total(self, *kinds: int) -> int:
        """The sum of these counts at the start of this year."""
        return int(self._counts[list(kinds)].sum())

    def _admit(self, age: int, susceptible: float, infected: float) -> None:
        key, size, carriers = draws.cohort_members(
            self._key, self.year - age, susceptible, infected
        )
        for member in range(size):
            person = self._person(self, next(self._numbers), age, draws.lifetime_draws(key, member))
            if member < carriers:
                person.hiv2 = True
                self.record(person, records.HIV2_BEFORE_START, self.year)
            person.start_year(self.rates[age])

    def _rates_of(self, year: int) -> list[AgeRates]:
        """By age itself, so the first 15 places stay blank."""
        index = year - self._plan.inputs.first_year
        turnover = self._plan.turnover
        hiv1, switch = turnover.hiv1[index].tolist(), turnover.switch[index].tolist()
        by_age = [AgeRates() for _ in range(LAST_AGE + 1)]
        for age, rates in enumerate(by_age[FIRST_AGE:]):
            rates.year = year
            rates.removal, rates.hiv1, rates.switch = self._removal[age], hiv1[age], switch[age]
            rates.uninfected_removal = rates.removal[0][0]
        return by_age

    def _take_census(self) -> None:
        adults = [0] * (LAST_AGE + 1)
        infected = []
        for person in self._people:
            adults[person.age] += 1
            if person.hiv1 or person.hiv2:
                infected.append(person)
        table = [[0] * counts.N_GROUPS for _ in counts.COUNTS]
        for age, number in enumerate(adults):
            table[counts.ADULTS][_GROUP_OF_AGE[age]] += number
        for person in infected:
            group = _GROUP_OF_AGE[person.age]
            if person.hiv2:
                table[counts.INFECTED][group] += 1
                table[counts.INFECTED_50_PLUS][group] += person.age - FIRST_AGE >= counts.FIFTY
                table[counts.DUALLY_INFECTED][group] += person.hiv1
                table[counts.TREATED_INFECTED][group] += person.on_therapy
            else:
                table[counts.HIV1_ALONE][group] += 1
                table[counts.TREATED_HIV1_ALONE][group] += person.on_therapy
        index = self.year - self._plan.inputs.first_year
        self._counts = self.tally.counts[0, index]
        self._counts[:] = table
        self.tally.years_run[0] = min(index + 1, len(self._plan.inputs.contacts))
        self._adults = np.array(adults[FIRST_AGE:], dtype=float)
        self.carriers = sorted(
            (person for person in infected if person.hiv2),
            key=lambda person: (person.hiv2_year or 0, person.number),
        )
        self.running = bool(self.carriers) and self.year <= self.parameters.horizon
        self.datacollector.collect(self)

    def _set_infection_rates(self) -> None:
        """The paper's λ, from this year's carriers and the mixing pools."""
        inputs = self._plan.inputs
        index = self.year - inputs.first_year
        for age, contacts in enumerate(inputs.contacts[index].tolist(), FIRST_AGE):
            self.rates[age].contacts = contacts
        self._sources: list[list[Person]] = [[] for _ in range(N_DECADES)]
        for carrier in self.carriers:
            self._sources[(carrier.age - FIRST_AGE) // DECADE].append(carrier)
        self._running_totals = [
            list(accumulate(carrier.infectiousness(self.rates[carrier.age]) for carrier in sources))
            for sources in self._sources
        ]
        self._partnerships.infectious[:] = [
            sums[-1] if sums else 0 for sums in self._running_totals
        ]
        mix(inputs, index, self._adults, self._partnerships)
        exposure = self._partnerships.exposure.repeat(DECADE)[:, None, None]
        infection = np.minimum(self._plan.turnover.susceptibility[index] * exposure, 1.0)
        for age, by_state in enumerate(infection.tolist(), FIRST_AGE):
            rates = self.rates[age]
            rates.infection, rates.uninfected_infection = by_state, by_state[0][0]

    def attribute_infection(self, person: Person, age_draw: float, draw: float) -> Person | None:
        """Count a new infection, and pick its infector by the carriers' shares of that λ."""
        group = _GROUP_OF_AGE[person.age]
        self._counts[counts.NEW_INFECTIONS, group] += 1
        mixing = self._partnerships.mixing[(person.age - FIRST_AGE) // DECADE]
        shares = list(accumulate((mixing * self._partnerships.infectious).tolist()))
        if shares[-1] == 0:  # Only a subclass can infect someone who has no infectious partner.
            return None
        decade = _pick(shares, age_draw)
        infector = self._sources[decade][_pick(self._running_totals[decade], draw)]
        since_start = int(infector.hiv2_year is not None)
        self.tally.infections[0, since_start, counts.group_of(decade * DECADE), group] += 1
        return infector

    def see_off(self, person: Person, aged_out: bool) -> None:
        """Note someone's exit."""
        if not person.hiv2 and not aged_out:
            self._counts[counts.AT_RISK, _GROUP_OF_AGE[person.age]] -= 1
        if person.hiv1 or person.hiv2:
            self.record(person, records.AGED_OUT if aged_out else records.REMOVED, self.year)
        if person.hiv2 and (order := (self.year, person.tie_break())) > self._latest_exit:
            self._latest_exit = order
            self.tally.last_carrier[0] = (
                person.number,
                person.birth_year,
                person.hiv2_year or records.UNKNOWN,
                self.year,
                person.years_alone,
                person.on_therapy,
                person.hiv1,
                person.generation,
                aged_out,
            )

    def record(self, person: Person, event: int, year: int) -> None:
        """Add an event to the log."""
        infector = person.infector if event == records.CAUGHT_HIV2 else None
        self.log.append(
            (person.number, person.birth_year, year, event, infector or records.UNKNOWN)
        )


def _pick(running_totals: Sequence[float], draw: float) -> int:
    return bisect_right(running_totals, draw * running_totals[-1])
