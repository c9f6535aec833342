"""The columns of each kind of table, and their usual headers in English, Portuguese and French."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from hiv2sim.data.tables.cells import folded
from hiv2sim.data.tables.words import DUAL, HIV1, HIV2, split_virus

MAX_ROWS = 10_000
OWN_NAME, USUAL_NAME, VAGUE_NAME = range(3)
"""How surely a header names a column. The surest header wins."""

OUTCOMES = ("positive", "percent", "share", "prevalence")
"""`prevalence` is a share or a percent, and its header does not say which."""
PREFIX_OF_VIRUS = {HIV2: "", HIV1: "hiv1_", DUAL: "dual_"}


@dataclass(frozen=True)
class Layout:
    """`headers` gives each column's usual headers, and after a `|` the vague ones."""

    kind: str
    headers: Mapping[str, str]
    max_rows: int | None = MAX_ROWS
    stands_for: Mapping[str, str] = field(default_factory=dict)
    """Columns that make another needless, as `age_min` does `age_group`."""

    @classmethod
    def of(cls, kind: str, columns: Iterable[str], max_rows: int | None = MAX_ROWS) -> Self:
        return cls(kind, dict.fromkeys(columns, ""), max_rows)

    @cached_property
    def _known(self) -> dict[str, tuple[str, int]]:
        known = {
            word: (column, rank)
            for column, headers in self.headers.items()
            for rank, words in enumerate(headers.split("|"), USUAL_NAME)
            for word in words.split()
        }
        return known | {folded(column): (column, OWN_NAME) for column in self.headers}

    def recognise(self, header: Any) -> tuple[str, int] | None:
        """The column that a header names, and how surely."""
        word = folded(header)
        if word in self._known or "virus" not in self.headers:
            return self._known.get(word)
        virus, rest = split_virus(header)
        rest = re.sub("hiv|vih", "", rest)
        if virus and rest in ("", "n"):
            rest = "positive"
        column, rank = self._known.get(rest) or self._known.get(_plainer(rest), ("", 0))
        if not virus:
            return (column, max(rank, USUAL_NAME)) if column else None
        column = PREFIX_OF_VIRUS[virus] + column
        return (column, OWN_NAME) if column in self.headers else None


def _plainer(word: str) -> str:
    """Without the words around a header's noun, as in `number of people tested`."""
    if re.fullmatch(r"(?:\w*preval\w*|pos\w*)(?:percent|pct)|(?:percent|pct)(?:prev|pos)\w*", word):
        return "percent"
    before = r"^(?:number|numero|nombre|total|num|no|nb|n)?(?:of|de)?(?:people|pessoas|personnes)?"
    return re.sub(r"(?:count|n|de|do|du)$", "", re.sub(before, "", word))


_WHEN_AND_WHO = {
    "year": "years surveyyear censusyear startyear yearstart ano anos anodoinquerito annee annees "
    "anneedenquete anneedelenquete calendarquarter | time period periodo periode date data "
    "quarter timeperiod surveydate yr",
    "age_group": "agegroups ageband agebin agerange ageclass agecategory agecat agegrp "
    "agegroupyears grupoetario faixaetaria grupodeidade grupodeidades escalaoetario groupedage "
    "groupedages tranchedage tranchesdage classedage "
    "| age ages ageyears idade idades idadeanos ageans",
    "age_min": "minage agestart startage agefrom agelow agelower agegrpstart idademin idademinima "
    "ageminimum agedebut",
    "age_max": "maxage ageend endage ageto agehigh ageupper idademax idademaxima agemaximum agefin",
    "sex": "gender sexo sexe genero genre",
    "area": "",
}
_AGES = {"age_min": "age_group"}
_OF_OTHER_VIRUSES = {
    f"{PREFIX_OF_VIRUS[virus]}{column}": ""
    for virus in (HIV1, DUAL)
    for column in (*OUTCOMES, "tested")
}

SURVEYS = Layout(
    "surveys",
    {
        "measure": "medida mesure | indicator indicador indicateur",
        **_WHEN_AND_WHO,
        "end_year": "yearend anofinal anofim anneefin anneedefin",
        "virus": "hivtype typeofhiv tipodevih tipodehiv typedevih pathogen serotype",
        "positive": "positives pos seropositive seropositives infected positivo positivos "
        "positivas seropositivos soropositivos positif positifs seropositifs | cases casos cas "
        "infections seroconversions events",
        "negative": "negatives neg seronegative negativos negatifs",
        "tested": "samplesize sample nsample nunweighted unweightedn examined screened denominator "
        "testado testados testadas amostra tamanhodaamostra examinados teste testes testees "
        "depistes echantillon tailledelechantillon | n total count effectif participants",
        "person_years": "py pys pyar pyo personyearsatrisk pessoasano pessoaano pessoasanos "
        "personnesannees personneannees",
        "share": "proportion fraction proporcao",
        "percent": "percentage pct percentagem porcentagem percentual pourcentage",
        "prevalence": "prev seroprevalence nationalprevalence prevalencia seroprevalencia",
        "low": "lower lb lo cilo cilow cilower lowerci lower95 lcl lowerlimit lowerbound "
        "limiteinferior icinf borneinferieure limiteinferieure",
        "high": "upper ub hi cihi cihigh ciupper upperci upper95 ucl upperlimit upperbound "
        "limitesuperior icsup bornesuperieure limitesuperieure",
        "limits": "ci ci95 95ci 95percentci ci95percent ic ic95 ic95percent confidenceinterval",
        "standard_error": "se stderr stderror erropadrao erreurtype",
        "effective_size": "neff neffective effectiven effectivesamplesize ess neffkish",
        "design_effect": "deff",
        **_OF_OTHER_VIRUSES,
    },
    stands_for=_AGES,
)
CENSUS = Layout(
    "census",
    {
        **_WHEN_AND_WHO,
        "adults": "population pop people persons residents inhabitants poptotal totalpopulation "
        "adultos adultes populacao habitantes pessoas residentes habitants personnes effectif "
        "effectifs | value valor valeur count n number total bothsexes ensemble",
        "women": "female females popfemale mulheres feminino femmes feminin",
        "men": "male males popmale homens masculino hommes masculin",
    },
    stands_for=_AGES,
)

_AREA = re.compile(
    r"(?:area|site|region|regiao|district|distrito|province|provincia|zone|zona|village|aldeia"
    r"|cluster|tabanca|bairro|quartier|sector|setor|secteur|commune|departement|county"
    r"|country|pais|pays|town|city|cidade|ville|ward|place|local|lieu|location|locality"
    r"|localidade|localite|community|comunidade|residence|residencia|milieu"
    r"|meio|urbanrural|admin\d)(?:name|id|code)?"
)
_STUDY = re.compile(
    r"(?:study|survey|cohort|assay|test|method|population|group|riskgroup|estudo|inquerito|grupo"
    r"|etude|enquete|groupe)(?:name|id|type)?"
)
_REMARK = re.compile(
    r"(?:source|note|comment|remark|status|reference|fonte|nota|observacao|remarque)s?"
)


def names_an_area(header: str) -> bool:
    """Rows that differ in such a column are of different people."""
    return bool(_AREA.fullmatch(folded(header)))


def names_a_study(header: str) -> bool:
    """A row that differs in such a column is no subgroup of another."""
    return bool(_STUDY.fullmatch(folded(header)))


def names_a_remark(header: str) -> bool:
    return bool(_REMARK.fullmatch(folded(header)))
