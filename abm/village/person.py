"""One adult of the village. `Person.step` is the definition of the model."""

from hiv2sim.abm.village.adult import Adult
from hiv2sim.abm.village.risks import AgeRates
from hiv2sim.data.curves import LAST_AGE


class Person(Adult):
    """An adult with an age, HIV-1 and HIV-2 status, a therapy flag and a risk group.

    To change the model, subclass this and override `removal_probability`,
    `infection_probability`, `infectiousness` or `step`. Take any further chance from `draw`.
    """

    def step(self) -> None:
        """Live one year: perhaps leave, perhaps catch HIV-2, then start the next a year older."""
        if self._has_left:
            return
        rates = self._rates_this_year()
        if self._leaves(self.removal_probability(rates)):
            self.leave()
            return
        if not self._hiv2 and self._catches_hiv2(self.infection_probability(rates)):
            self.catch_hiv2()
        self._grow_older()

    def _grow_older(self) -> None:
        """Leave the model at 85, or else start the next year."""
        if self._has_left:
            return
        if self._age == LAST_AGE:
            self.leave(aged_out=True)
            return
        self._age += 1
        self.start_year(self.model._risks.next_year[self._age + self._offset])

    def start_year(self, rates: AgeRates) -> None:
        """Perhaps acquire HIV-1, which is never lost; then perhaps start or stop therapy."""
        if not self._hiv1 and self._catches_hiv1(rates.hiv1[self._hiv2]):
            self.hiv1 = True
        switching = rates.switch[self._infection][self._on_therapy]
        if switching and self.follows_coverage and self._switches_therapy(switching, rates.year):
            self._switch_therapy()

    def removal_probability(self, rates: AgeRates) -> float:
        """Of dying or leaving this year: μ, plus the excess for this person's infections."""
        return rates.removal[self._infection][self._on_therapy]

    def infection_probability(self, rates: AgeRates) -> float:
        """Of catching HIV-2 this year, having survived it: their share of λ, and of importation."""
        return rates.infection[self._hiv1][self._on_therapy]

    def infectiousness(self, rates: AgeRates) -> float:
        """A carrier's part in others' λ: partners a year (c), cut by π on therapy."""
        return rates.contacts * (
            1.0 - self.model.parameters.therapy.effectiveness * self.on_therapy
        )
