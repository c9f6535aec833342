"""A person's state. Every change to it, by the model or by a user, reaches the village's ledger."""

from typing import TYPE_CHECKING, Any

from hiv2sim.abm.village import records
from hiv2sim.abm.village.chance import KeyedAgent, LifetimeDraws
from hiv2sim.abm.village.guards import fixed, guarded, true_or_false
from hiv2sim.abm.village.risks import AgeRates
from hiv2sim.aggregate.village.inputs import HIV1, HIV2, N_AGES, UNINFECTED
from hiv2sim.data.curves import LAST_AGE
from hiv2sim.data.errors import InputError

if TYPE_CHECKING:
    from hiv2sim.abm.village.village import Village

ADD_A_PERSON = "To bring someone into the village, call village.add_person(age)."
_SET_BY_INFECTION = "catch_hiv2() sets it, and catch_hiv2(imported=True) leaves the infector out."


class Adult(KeyedAgent):
    """What a `Person` is, apart from the year that they live. Nothing changes one who has left."""

    def __init__(
        self, model: "Village", number: int = 0, age: int = 0, lifetime: LifetimeDraws | None = None
    ) -> None:
        if lifetime is None:
            raise InputError(f"A person cannot be built directly. {ADD_A_PERSON}")
        self._first_year = model._ledger.year_lived + 1
        self._number, self._age, self._birth_year = number, age, self._first_year - age
        self._offset = N_AGES * model._group_entering  # From age to the place of their rates
        self._hiv1 = self._hiv2 = self._on_therapy = self._has_left = self._aged_out = False
        self._infection = UNINFECTED
        self._hiv2_year: int | None = None
        self._infector: int | None = None
        self._generation = self._years_alone = 0
        self.follows_coverage = True
        """Whether the scenario's coverage starts and stops this person's therapy."""
        self._take_draws(lifetime)
        super().__init__(model)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name, attribute in vars(Adult).items():
            if isinstance(attribute, property) and getattr(cls, name) is not attribute:
                raise InputError(
                    f"{cls.__name__} redefines {name}, which would hide it from the village's "
                    f"records. Assign self.{name} in a method, or choose another name."
                )

    def catch_hiv2(self, *, imported: bool = False) -> None:
        """Become a carrier, infectious from next year. An imported infection has no infector."""
        if self._hiv2 or self._has_left:
            return
        ledger = self.model._ledger
        with self.model._recounting(self):
            self._hiv2, self._infection = True, self._infection + HIV2
            if self._first_year > ledger.year_lived:
                ledger.record(self, records.HIV2_BEFORE_START, self._first_year)
                return
            self._hiv2_year = ledger.year_lived
            infector = None if imported else self.model._risks.infector_of(self, self._hiv2_year)
            if infector is not None:
                self._infector, self._generation = infector.number, infector.generation + 1
            ledger.note_infection(self, infector)

    def leave(self, *, aged_out: bool = False) -> None:
        """Die or emigrate, which the paper does not separate, or reach 85."""
        if not self._has_left:
            self._aged_out = aged_out
            self.remove()  # The village notes the exit, so Mesa's own remove() counts too.

    def _rates_this_year(self) -> AgeRates:
        village = self.model
        if self._birth_year + self._age != village._ledger.year_lived:
            raise InputError(
                f"Person {self._number} was stepped out of turn. village.step() steps everyone "
                "once a year, so call that, and call super().step() once in a step of your own."
            )
        return village._risks.this_year[self._age + self._offset]

    def _switch_therapy(self) -> None:
        if not self._has_left:
            with self.model._recounting(self):
                self._on_therapy = not self._on_therapy
            self._note(records.STARTED_THERAPY if self._on_therapy else records.STOPPED_THERAPY)

    def _note(self, event: int) -> None:
        """Date a change of HIV-1 or therapy by age: after the birthday, it is next year's."""
        ledger, year = self.model._ledger, self._birth_year + self._age
        ledger.record(self, records.MID_YEAR[event] if year == ledger.year_lived else event, year)

    def _take_back(self, event: int) -> None:
        """Undo what came with a year that this person, having left, will not start."""
        if event == records.CAUGHT_HIV1:
            self._hiv1, self._infection = False, self._infection - HIV1
        elif event in (records.STARTED_THERAPY, records.STOPPED_THERAPY):
            self._on_therapy = not self._on_therapy

    def _acquires(self, name: str, value: bool) -> bool:
        new, present = true_or_false(name, value), getattr(self, name)
        if present and not new:
            raise InputError(
                f"Person {self._number} cannot lose {name}: the model has no cure. Treat them with "
                "on_therapy = True, override infectiousness(), or let them leave()."
            )
        return new and not present and not self._has_left

    def _assign_hiv1(self, value: bool) -> None:
        if self._acquires("hiv1", value):
            with self.model._recounting(self):
                self._hiv1, self._infection = True, self._infection + HIV1
            self._note(records.CAUGHT_HIV1)

    def _assign_hiv2(self, value: bool) -> None:
        if self._acquires("hiv2", value):
            Adult.catch_hiv2(self)  # A subclass's own may be what assigns hiv2.

    def _assign_on_therapy(self, value: bool) -> None:
        treated = true_or_false("on_therapy", value)
        if treated and self._infection == UNINFECTED and not self._has_left:
            raise InputError(
                f"Person {self._number} has neither virus, so cannot be on therapy. Treat only "
                "those with hiv1 or hiv2. For prophylaxis, override infection_probability()."
            )
        self.follows_coverage = False
        if treated != self._on_therapy:
            self._switch_therapy()

    def _assign_age(self, age: int) -> None:
        if age == self._age:
            return
        # A step written from scratch may hold the birthday itself.
        if not age == self._age + 1 == self.model._ledger.year_lived + 1 - self._birth_year:
            raise InputError(f"Age follows from birth_year, so cannot be assigned. {ADD_A_PERSON}")
        if self._age == LAST_AGE:
            self.leave(aged_out=True)
        else:
            self._age += 1

    @property
    def _in_core_group(self) -> bool:
        return self._offset > 0

    in_core_group = fixed(
        "in_core_group", "It is for life. add_person(age, core_group=True) adds one."
    )
    hiv1 = guarded("_hiv1", _assign_hiv1)
    hiv2 = guarded("_hiv2", _assign_hiv2)
    on_therapy = guarded("_on_therapy", _assign_on_therapy)
    age = guarded("_age", _assign_age)
    number = fixed("number", "The records know a person by it. Give your own label another name.")
    birth_year = fixed("birth_year", ADD_A_PERSON)
    hiv2_year = fixed("hiv2_year", _SET_BY_INFECTION)
    infector = fixed("infector", _SET_BY_INFECTION)
    generation = fixed("generation", _SET_BY_INFECTION)
    years_alone = fixed("years_alone", "The village counts a carrier's years as the only one.")
    has_left = fixed("has_left", f"Call leave(), which is final. {ADD_A_PERSON}")
