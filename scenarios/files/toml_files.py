"""Reading and writing the TOML of scenario files."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hiv2sim.data.errors import InputError
from hiv2sim.data.schema import About, Scenario
from hiv2sim.data.text import decode, read_bytes

FORMAT_VERSION = 2
"""Of scenario files, results folders and fits alike."""

_HINTS = (
    (r"=\s*-?\d+,\d+\s*(#|$)", "Write decimals with a point (0.5), and thousands without a mark."),
    (r"[“”‘’]", 'Use straight quotes ("), not curly ones.'),
    (r"=\s*[\d.]+\s*%", "Write a share as a fraction: 0.9, not 90%."),
    (r"=\s*-?\.\d", "Write a 0 before the point."),
    (r'"[^"]*\\', "Write a path with / between its folders."),
    (r"=\s*[A-Za-z]", 'Put text in quotes, as in base = "caio".'),
)


def check_format_version(version: object, path: Path) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: format_version must be a whole number from 1, not {version!r}.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version is {version}, and this hiv2sim reads up to {FORMAT_VERSION}. "
            "Upgrade hiv2sim."
        )


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path), path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: not a scenario: its lists nest too deeply.") from None
    except ValueError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1 if number else -1].strip()[:80]
        hints = [hint for pattern, hint in _HINTS if re.search(pattern, line)]
        remedy = hints[0] if hints else "'hiv2sim scenarios caio' prints a valid file."
        raise InputError(f"{path}: not valid TOML: {error}: {line!r}. {remedy}") from None


def parse_setting(setting: str) -> tuple[str, Any]:
    """The key and value of `KEY=VALUE`. The value is TOML, or else plain text."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not (key and equals and text):
        raise InputError(f"--set {setting}: write KEY=VALUE, as in transmission.beta=0.03.")
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key, float(text) if re.fullmatch(r"-?\.\d+", text) else text


def provenance(scenario: Scenario) -> list[tuple[str, Any, About, str, str]]:
    """Each parameter's key, value and description, with the status and source of that value."""
    default = type(scenario).model_validate({})
    defaults = {key: value for key, value, _ in default.parameters()}
    rows = []
    for key, value, about in scenario.parameters():
        status, source = str(about.status), about.source
        if value != defaults[key]:
            usual = toml_value(defaults[key])
            status = "set by this scenario"
            source = f"The default{f', {usual},' if len(usual) < 25 else ''} is {about.status}"
        rows.append((key, value, about, status, source))
    return rows


def to_toml(scenario: Scenario, *, named: bool = True) -> str:
    """Every parameter, under a comment with its meaning, unit and source."""
    lines = [f"format_version = {FORMAT_VERSION}", f"model = {toml_value(scenario.model)}"]
    if named:
        lines += [
            f"{key} = {toml_value(getattr(scenario, key))}" for key in ("name", "description")
        ]
    sections: dict[str, list[str]] = {"": lines}
    for key, value, about, status, source in provenance(scenario):
        section, _, name = key.rpartition(".")
        sections.setdefault(section, ["", f"[{section}]"]).extend(
            [
                "",
                f"# {about.meaning} [{about.unit}]",
                f"# {status.capitalize()}. {source}",
                f"{name} = {toml_value(value)}",
            ]
        )
    return "\n".join(line for section_lines in sections.values() for line in section_lines) + "\n"


def toml_value(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{toml_value(key)} = {toml_value(item)}" for key, item in value.items())
        return f"{{ {pairs} }}"
    if isinstance(value, list):
        if value and isinstance(value[0], list):
            return "[\n" + "".join(f"  {toml_value(item)},\n" for item in value) + "]"
        return f"[{', '.join(toml_value(item) for item in value)}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
