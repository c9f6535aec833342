"""The page and the text that set any paper's claims beside ours."""

from collections.abc import Sequence
from textwrap import fill

import pandas as pd

from hiv2sim.calibration.claims import Claim, Reproduction
from hiv2sim.report.page import Block, Bullets, Heading, Page, Table, Text
from hiv2sim.report.wording import as_text, counted

_MISSES, _UNCHECKED = "Misses, by cause", "What cannot be checked"
_WIDTH = 100


def _score(claims: Sequence[Claim]) -> str:
    return f"{sum(claim.within for claim in claims)} of {len(claims)}"


def answer(reproduction: Reproduction) -> str:
    """The score. Predictions that have a naive guess are counted apart, beside it."""
    groups: dict[str, list[Claim]] = {}
    for claim in reproduction.claims:
        if claim.role == "predicted":
            groups.setdefault(claim.baseline, []).append(claim)
    scores = [
        f"{_score(claims)} predicted figures"
        + (f" (guessing {name}: {sum(bool(c.baseline_within) for c in claims)})" if name else "")
        for name, claims in groups.items()
    ]
    if fitted := [claim for claim in reproduction.claims if claim.role == "fitted"]:
        scores.append(f"{_score(fitted)} fitted ones")
    others = [claim for claim in reproduction.claims if claim.role in ("input", "arithmetic")]
    apart = f" Not counted: {len(others)} that are inputs or plain arithmetic." if others else ""
    return f"Within tolerance: {'; '.join(scores)}.{apart}"


def _shown(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"


def claims_table(reproduction: Reproduction) -> pd.DataFrame:
    rows = [
        (
            c.claim,
            *map(_shown, (c.published, c.ours, c.tolerance)),
            "yes" if c.within else "MISS",
            c.role,
            {None: "", True: "passes", False: "fails"}[c.baseline_within],
        )
        for c in reproduction.claims
    ]
    columns = ["Claim", "Published", "Ours", "Tolerance", "Within", "Role", "Naive guess"]
    return pd.DataFrame(rows, columns=columns)


def _misses(reproduction: Reproduction) -> dict[str, list[str]]:
    """The missed claims, by their cause."""
    by_cause: dict[str, list[str]] = {}
    for c in reproduction.claims:
        if not c.within:
            miss = f"{c.claim}: ours {_shown(c.ours)}, published {_shown(c.published)}"
            by_cause.setdefault(c.note or "No cause has been shown.", []).append(miss)
    return by_cause


def _caveats(reproduction: Reproduction) -> list[str]:
    if reproduction.replicates is None:
        return []
    return [
        f"Each scenario had {counted(reproduction.replicates, 'replicate')}. The tolerances and "
        "the causes of misses are meant for the default number; with fewer, chance adds misses."
    ]


def _bullets(items: Sequence[str]) -> str:
    return "\n".join(
        fill(item, _WIDTH, initial_indent="- ", subsequent_indent="  ") for item in items
    )


def text(reproduction: Reproduction) -> str:
    parts = [reproduction.citation, as_text(claims_table(reproduction))]
    if misses := _misses(reproduction):
        parts.append(f"{_MISSES}:")
        parts += [f"{fill(cause, _WIDTH)}\n{_bullets(missed)}" for cause, missed in misses.items()]
    if reproduction.unchecked:
        parts.append(f"{_UNCHECKED}:\n{_bullets(reproduction.unchecked)}")
    parts += [fill(caveat, _WIDTH) for caveat in (*_caveats(reproduction), *reproduction.remarks)]
    return "\n\n".join([*parts, fill(answer(reproduction), _WIDTH)])


def page(reproduction: Reproduction, own_blocks: Sequence[Block]) -> Page:
    blocks: list[Block] = [Text(caveat, caution=True) for caveat in _caveats(reproduction)]
    blocks += [Text(remark) for remark in reproduction.remarks]
    if misses := _misses(reproduction):
        blocks.append(Heading(_MISSES))
        for cause, missed in misses.items():
            blocks += [Text(cause), Bullets(missed)]
    if reproduction.unchecked:
        blocks += [Heading(_UNCHECKED), Bullets(reproduction.unchecked)]
    blocks += [*own_blocks, Heading("Every claim"), Table(claims_table(reproduction))]
    return Page(f"Reproducing {reproduction.citation}", answer(reproduction), blocks)
