"""Telling when there were too few sex workers for their clients."""

import pandas as pd

_SHORT_BY = 0.1
_YEARS_RUNNING = 3  # In a small village, one who has just left is a large share for a moment.


def shortage_warning(behaviour: pd.DataFrame) -> str:
    """What to say of a lasting shortage in `behaviour.csv`, or nothing if there was none."""
    if "sex_worker_shortage" not in behaviour:
        return ""
    shortage = behaviour.set_index("year")["sex_worker_shortage"].astype(float)
    short = shortage > _SHORT_BY
    if not (short.rolling(min(_YEARS_RUNNING, len(short))).min() == 1).any():
        return ""
    years = shortage.index[short]
    return (
        f"Too few women could be recruited to sex work in {len(years)} years between {years.min()} "
        f"and {years.max()}: up to {shortage.max():.0%} of those wanted were missing. The rest "
        "took more clients than sex_work.clients_per_week; with none, no visit is made and no "
        "virus arrives. Raise sex_work.willing_women or sex_work.oldest_recruit, or lower the "
        "visits."
    )
