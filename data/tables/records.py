"""What a row of a survey or of a census says."""

from dataclasses import dataclass
from typing import Literal

from hiv2sim.data.curves import age_label

Measure = Literal["prevalence", "incidence"]
BOTH_SEXES = "both"


@dataclass(frozen=True)
class Observation:
    """`positive` of `size`, which is people tested or, with `per_person_year`, person-years.

    Incidence is that of a closed cohort, of these `ages` in `year`, until `end_year` starts.
    """

    where: str
    row: int
    measure: Measure
    year: int
    end_year: int
    ages: frozenset[int]
    positive: float
    size: float
    per_person_year: bool = False
    is_remainder: bool = False
    """What is left of a total once its subgroups are taken out."""
    sex: str = BOTH_SEXES
    """`both`, `female`, `male`, or the file's own code for one sex."""
    shares_people_with: tuple[int, ...] = ()
    """The other rows in use that may count some of the same people, in the same years."""
    virus: str = "HIV-2"

    @property
    def age_group(self) -> str:
        firsts = sorted(age for age in self.ages if age - 1 not in self.ages)
        lasts = sorted(age for age in self.ages if age + 1 not in self.ages)
        return " and ".join(age_label(*band) for band in zip(firsts, lasts, strict=True))

    @property
    def exposure(self) -> float:
        """What `positive` is divided by to give a prevalence, or a yearly incidence."""
        counts_people = self.measure == "incidence" and not self.per_person_year
        return self.size * (self.end_year - self.year if counts_people else 1)

    def overlaps(self, other: "Observation") -> bool:
        """Whether the two measure the same thing, in some of the same years and birth cohorts."""
        shared_years = max(self.year, other.year) < min(self.end_year, other.end_year)
        if self.measure != other.measure or not (shared_years or self.year == other.year):
            return False
        return any(age + other.year - self.year in other.ages for age in self.ages)

    def estimate(self) -> tuple[float, float, float]:
        """The prevalence or yearly incidence, with its exact 95% interval."""
        from scipy.special import betaincinv, gammaincinv

        k, n = self.positive, self.size
        if self.per_person_year:
            low, high = gammaincinv(k, 0.025) if k else 0, gammaincinv(k + 1, 0.975)
        else:
            low = n * betaincinv(k, n - k + 1, 0.025) if k else 0
            high = n * betaincinv(k + 1, n - k, 0.975) if k < n else n
        return k / self.exposure, float(low / self.exposure), float(high / self.exposure)


@dataclass(frozen=True)
class Headcount:
    """The adults of one age group in one year."""

    where: str
    year: int
    first_age: int
    last_age: int
    adults: float
    rows: tuple[int, ...] = ()
    """The rows of the file that it sums."""
