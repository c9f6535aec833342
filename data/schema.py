"""Frozen, typed, range-checked parameters, each with its meaning, unit and source."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    Strict,
    ValidationError,
    ValidationInfo,
    field_validator,
)
from pydantic.fields import FieldInfo

from hiv2sim.data.curves import Curve
from hiv2sim.data.errors import InputError
from hiv2sim.data.plain import Labelled, plain_table

Status = Literal["published", "derived", "reconstructed", "fitted", "assumed"]
Numbers = Annotated[tuple[Annotated[float, Strict()], ...], Strict(False)]
"""A list of numbers in a file."""


@dataclass(frozen=True)
class About:
    """What a reviewer asks about a parameter. `status` and `source` describe its default."""

    meaning: str
    unit: str
    status: Status
    source: str
    low: float | None = None
    high: float | None = None


def parameter(
    default: object,
    meaning: str,
    *,
    unit: str,
    status: Status,
    source: str,
    low: float | None = None,
    high: float | None = None,
) -> Any:
    """Declare a parameter. `low` and `high` are inclusive, and bind every number of a table."""
    field: Any = Field(default=default, description=meaning)
    field.metadata.append(About(meaning, unit, status, source, low, high))
    return field


def _about(field: FieldInfo) -> About | None:
    return next((item for item in field.metadata if isinstance(item, About)), None)


def _numbers(value: object) -> Iterator[float]:
    if isinstance(value, Curve):
        value = value.written()
    if isinstance(value, Mapping | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _numbers(item)
    elif isinstance(value, int | float):
        yield value


class Section(BaseModel):
    """A table of a scenario file. A validator that spans keys raises `ValueError`."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        validate_default=True,
        protected_namespaces=(),
    )

    @field_validator("*")
    @classmethod
    def _check_range(cls, value: object, info: ValidationInfo) -> object:
        about = _about(cls.model_fields[str(info.field_name)])
        if about is None:
            return value
        for number in _numbers(value):
            if about.low is not None and number < about.low:
                raise ValueError(f"{number} is too low: it must be at least {about.low:.10g}")
            if about.high is not None and number > about.high:
                raise ValueError(
                    f"{number} is too high: it must be at most {about.high:.10g} ({about.unit})"
                )
        return value

    def parameters(self) -> Iterator[tuple[str, Any, About]]:
        """The dotted key, the value as a file holds it, and the description of each parameter."""
        written = self.model_dump(mode="json")
        for name, field in type(self).model_fields.items():
            if isinstance(section := getattr(self, name), Section):
                for key, value, inner in section.parameters():
                    yield f"{name}.{key}", value, inner
            elif about := _about(field):
                yield name, written[name], about

    def value_of(self, key: str) -> Any:
        """The value at a dotted key."""
        value: Any = self
        for name in key.split("."):
            value = getattr(value, name)
        return value


class Scenario(Section):
    """Everything that a model needs for a run. Each model has a subclass."""

    model: str
    name: str = ""
    description: str = ""
    horizon: int

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with these values, given by dotted key or in nested tables.

        A table by age or year is laid over the present one.
        """
        try:
            return self.model_validate(self._merged(self, _nested(changes), ""))
        except ValidationError as error:
            raise InputError(_explain(error)) from None

    def _merged(self, section: Section, changes: Mapping[str, Any], path: str) -> dict[str, Any]:
        values = dict(iter(section))
        for name, new in changes.items():
            key = path + name
            if name not in values:
                raise InputError(self._unknown(key, [path + valid for valid in values]))
            old = values[name]
            if isinstance(old, Section):
                if not isinstance(new, Mapping):
                    inside = ", ".join(f"{key}.{inner}" for inner in type(old).model_fields)
                    raise InputError(f"'{key}' is a section, not a value. Set one of: {inside}.")
                new = self._merged(old, new, f"{key}.")
            elif isinstance(old, Curve) and not isinstance(new, Curve):
                try:
                    new = old.overlaid(new)
                except ValueError as error:
                    raise InputError(f"{key}: {error}.") from None
            elif isinstance(old, tuple) and isinstance(new, Labelled):
                new = list(new.values())
            elif type(old) is int and isinstance(new, float) and new.is_integer():
                new = int(new)
            values[name] = new
        return values

    def _unknown(self, key: str, beside: list[str]) -> str:
        name = key.rpartition(".")[2].lower()
        keys = [valid for valid, _, _ in self.parameters()]
        by_name = {valid.rpartition(".")[2]: valid for valid in [*keys, "base", *beside]}
        nearest = [by_name[close] for close in get_close_matches(name, by_name, n=1)]
        remedy = f"Did you mean '{nearest[0]}'?" if nearest else f"Valid here: {', '.join(beside)}."
        return f"unknown key '{key}'. {remedy}"


def _nested(changes: Mapping[str, Any]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for dotted, value in plain_table(changes, "settings").items():
        *sections, name = dotted.split(".")
        node = tree
        for section in sections:
            node = node.setdefault(section, {})
            if not isinstance(node, dict):
                raise InputError(f"'{dotted}' is set twice, whole and in part. Keep one.")
        if isinstance(node.get(name), dict):
            if not isinstance(value, dict):
                raise InputError(f"'{dotted}' is set twice, whole and in part. Keep one.")
            value = node[name] | value
        node[name] = value
    return tree


def _explain(error: ValidationError) -> str:
    problem = error.errors()[0]
    key = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
    else:
        expected = problem["msg"].removeprefix("Input should be ").replace("valid ", "")
        expected = expected.replace("a integer", "a whole number").replace("a tuple", "a list")
        cause = f"{problem['input']!r} is not {expected}"
    stop = "" if cause.endswith(("?", ".")) else "."
    return f"{key}: {cause}{stop}" if key else f"{cause}{stop}"
