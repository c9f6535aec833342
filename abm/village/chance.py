"""How a Mesa person's probabilities become events. `draws` explains the thresholds."""

from typing import TYPE_CHECKING, Any, ClassVar
from weakref import WeakKeyDictionary
from zlib import crc32

import mesa

from hiv2sim.abm.village import draws
from hiv2sim.abm.village.guards import bad_return
from hiv2sim.aggregate.streams import subkey

if TYPE_CHECKING:
    from hiv2sim.abm.village.village import Village

LifetimeDraws = tuple[int, float, float, float]
_PROBABILITY = (
    "a probability, from 0 to 1: fill any gap in your inputs, and cap it with min(1, ...)"
)


class KeyedAgent(mesa.Agent):  # type: ignore[misc]
    """An agent with random numbers of its own. Each question below is asked once a year."""

    model: "Village"
    # Before Mesa 3.4.2, Agent._ids would keep every finished village alive.
    _ids: ClassVar[WeakKeyDictionary[Any, Any]] = WeakKeyDictionary()

    def draw(self, decision: str) -> float:
        """A uniform draw that depends on the seed, replicate, person, year and this name alone."""
        own_key = subkey(self._key, draws.USERS_OWN)
        return draws.yearly_draw(own_key, crc32(decision.encode()), self.model.year)

    def _take_draws(self, lifetime: LifetimeDraws) -> None:
        self._key, self._removal_threshold, self._hiv1_threshold, self._hiv2_threshold = lifetime
        # The chance of having escaped each event so far, given this person's own past.
        self._unremoved = self._without_hiv1 = self._without_hiv2 = 1.0

    def _leaves(self, probability: float) -> bool:
        if probability is None or not 0.0 <= probability <= 1.0:
            raise bad_return(self, "removal_probability", probability, _PROBABILITY)
        self._unremoved *= 1.0 - probability
        return self._unremoved <= self._removal_threshold

    def _catches_hiv2(self, probability: float) -> bool:
        if probability is None or not 0.0 <= probability <= 1.0:
            raise bad_return(self, "infection_probability", probability, _PROBABILITY)
        self._without_hiv2 *= 1.0 - probability
        return self._without_hiv2 <= self._hiv2_threshold

    def _catches_hiv1(self, probability: float) -> bool:
        self._without_hiv1 *= 1.0 - probability
        return self._without_hiv1 <= self._hiv1_threshold

    def _switches_therapy(self, probability: float, year: int) -> bool:
        return draws.yearly_draw(self._key, draws.THERAPY, year) < probability
