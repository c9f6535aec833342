"""The words in cells, in English, Portuguese and French: totals, sexes and viruses."""

import re
from typing import Any

from hiv2sim.data.tables.cells import as_text, folded, unaccented

HIV1, HIV2, DUAL = "HIV-1", "HIV-2", "dual"

_TOTAL = re.compile(
    r"(?:(?:grand|sub|sous)[ -]?)?tota(?:l|ls|is|ux)\b.*|.*\btotal\W*"
    r"|(?:all|both|tod[oa]s|tous|toutes|amb[oa]s)(?:[ _].*)?|(?:les )?deux sexes"
    r"|overall|combined|pooled|ensemble|geral|global|national|nacional"
)
_UNKNOWN = re.compile(
    r"(?:age|idade)?(?:unknown|unk|missing|notstated|unspecified|desconhecid[ao]|ignorad[ao]"
    r"|naodeclarad[ao]|inconnue?|nondeclare|nd)(?:age)?"
)
_SEXES = {
    "female": "f w female females woman women feminino feminina fem mulher mulheres femme femmes "
    "feminin",
    "male": "m h male males man men masculino masc homem homens homme hommes masculin",
    "both": "b t mf fm hm hf btsx bothsexes persons people maleandfemale menandwomen malefemale",
    "unknown": "other outro autre",
}
_SEX_OF = {word: sex for sex, words in _SEXES.items() for word in words.split()}
_HIV = r"(?:hiv|vih)(?:type|tipo)?"
_WORD_FOR_DUAL = r"dual(?:ly)?|dupl[ao]s?|doubles?|coinfec\w*|(?:hiv|vih)d$"
_BOTH_VIRUSES = re.compile(rf"{_HIV}1(?:and|et|e)?(?:{_HIV})?2(?!\d)|{_WORD_FOR_DUAL}")
_ONE_VIRUS = re.compile(rf"{_HIV}([12])")
_WITH_DUALS = re.compile(r"incl|total|all|any")
_WITHOUT_DUALS = re.compile(r"only|alone|mono|single|excl|apenas|seul")


def is_total(cell: Any) -> bool:
    return bool(_TOTAL.fullmatch(unaccented(as_text(cell))))


def is_unknown(cell: Any) -> bool:
    return bool(_UNKNOWN.fullmatch(folded(cell)))


def sex_named(cell: Any) -> str | None:
    """`female`, `male`, `both` or `unknown`; `None` for a code such as 0 or 1."""
    if cell is None or is_total(cell):
        return "both"
    return "unknown" if is_unknown(cell) else _SEX_OF.get(folded(cell))


def split_virus(cell: Any) -> tuple[str | None, str]:
    """The virus that a header or a cell names, and the rest of its letters."""
    word = folded(cell)
    if re.search(rf"{_HIV}1o[ru](?:{_HIV})?2", word):
        return None, word
    one = _ONE_VIRUS.search(word)
    qualified = re.search("incl|excl", word)
    if _BOTH_VIRUSES.search(word) and not (one and qualified):
        return DUAL, _BOTH_VIRUSES.sub("", word)
    if one:
        rest = re.sub(rf"only|alone|mono|(?:incl|excl)\w*?(?:{_WORD_FOR_DUAL})s?", "", word)
        return f"HIV-{one[1]}", _ONE_VIRUS.sub("", rest)
    return None, word


def virus_named(cell: Any) -> str | None:
    """In a column of viruses, where `2` is enough."""
    bare = re.fullmatch(r"(?:type|tipo)?([12])0?", folded(cell))
    return f"HIV-{bare[1]}" if bare else split_virus(cell)[0]


def includes_duals(label: Any) -> bool | None:
    """What a label such as `HIV-2 only` says of dual infections, if anything."""
    word = folded(label)
    return False if _WITHOUT_DUALS.search(word) else bool(_WITH_DUALS.search(word)) or None


def is_surely_dual(label: Any) -> bool:
    """`HIV-1/2` may also mean either virus."""
    return bool(re.search(_WORD_FOR_DUAL, folded(label)))
