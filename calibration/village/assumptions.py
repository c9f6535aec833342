"""What a fitted scenario still takes from Caió, in a planner's words."""

from collections.abc import Collection

from hiv2sim.calibration.village.likelihood import BETA, LATE_RATIO, LEVEL
from hiv2sim.data.village.parameters import VillageScenario

_INPUTS = {
    "the level of HIV-2 at the start": (LEVEL, "population.hiv2_prevalence"),
    "the age profile of HIV-2 at the start": ("population.hiv2_prevalence",),
    "the age structure at the start": ("population.age_shares",),
    "deaths and migration by age": ("mortality.background",),
    "partner change and mixing by age": ("transmission.partner_change", "transmission.age_mixing"),
    "the year in which partner change falls, {late_from}": ("transmission.late_from",),
    "mortality with HIV": ("mortality.hiv1", "mortality.hiv2", "mortality.hiv_scale"),
    "HIV-1 prevalence": ("hiv1.prevalence",),
    "the ages of people with HIV-1": ("hiv1.age_shares",),
    "therapy coverage": ("therapy.hiv2", "therapy.start_year", "therapy.coverage_scale"),
}
_BORROWED = {BETA: "transmission per partnership (β)", LATE_RATIO: "the fall in partner change (c̃)"}


def still_caios(
    given: VillageScenario, own: Collection[str], borrowed: Collection[str]
) -> list[str]:
    """Of the inputs that the user's scenario left as Caió's, those not among the data's `own`."""
    caio = VillageScenario()

    def is_caios(key: str) -> bool:
        return key not in own and given.value_of(key) == caio.value_of(key)

    return [
        *(
            f"{_BORROWED[key]}, which these surveys cannot tell"
            + ("" if is_caios(key) else " (only its spread, around the scenario's own value)")
            for key in borrowed
        ),
        *(
            words.format(late_from=given.transmission.late_from)
            for words, keys in _INPUTS.items()
            if all(map(is_caios, keys))
        ),
    ]
