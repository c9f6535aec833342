"""Taking in a survey file, and finding what its menus should offer."""

import re
import shutil
import tempfile
from contextlib import chdir, suppress
from dataclasses import dataclass
from importlib.machinery import all_suffixes
from pathlib import Path
from typing import Any

from hiv2sim.data.errors import InputError
from hiv2sim.data.tables.cells import as_text
from hiv2sim.data.tables.choices import Flag
from hiv2sim.data.tables.files import grids_of
from hiv2sim.data.tables.headers import find_header, match_columns
from hiv2sim.data.tables.layouts import SURVEYS
from hiv2sim.data.text import refuse_if_too_large

_MOST_VALUES, _MOST_FILTERS, _LONGEST_NAME = 300, 40, 60


@dataclass(frozen=True)
class Upload:
    file: Path
    sheets: list[str]


@dataclass(frozen=True)
class Menus:
    """`recognised` has the header of each of our columns, and `values` those under each header."""

    headers: list[str]
    recognised: dict[str, str]
    values: dict[str, list[str]]


def take_in(sent: Any, uploads: Path, folder: Path) -> Upload:
    """Keep a file under its own name. A browser can claim any path, so it must be in `uploads`."""
    try:
        name, size, path = str(sent[0]["name"]), int(sent[0]["size"]), Path(sent[0]["datapath"])
        genuine = path.resolve(strict=True).is_relative_to(uploads.resolve()) and path.is_file()
    except (LookupError, TypeError, ValueError, OSError):
        genuine = False
    if not genuine:
        raise InputError("The upload did not arrive. Choose the file again.")
    name = re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name)[-_LONGEST_NAME:].lstrip("-. ") or "surveys"
    name += ".txt" * name.lower().endswith(tuple(all_suffixes()))  # Python must never import it.
    file = Path(shutil.move(path, Path(tempfile.mkdtemp(dir=folder), name)))
    try:
        refuse_if_too_large(name, size)
        with chdir(file.parent):
            sheets = [grid.sheet for grid in grids_of(name) if grid.sheet]
        if len(sheets) < 2:
            menus_of(file, "")
    except InputError:
        shutil.rmtree(file.parent)
        raise
    return Upload(file, sheets if len(sheets) > 1 else [])


def menus_of(file: Path, sheet_name: str) -> Menus:
    picked = [Flag("where", "sheet", sheet_name)] if sheet_name else []
    with chdir(file.parent):
        sheet = find_header(grids_of(file.name), SURVEYS, picked)
    recognised = {}
    with suppress(InputError):  # Reading the rows will say what is wrong.
        recognised = {ours: sheet.headers[at] for ours, at in match_columns(sheet).items()}
    seen: list[dict[str, None]] = [{} for _ in sheet.headers]
    for _, cells in sheet.body():
        for values, cell in zip(seen, cells, strict=False):
            if cell is not None and len(values) <= _MOST_VALUES:
                values[as_text(cell)] = None
    counts = {recognised.get(column) for column in ("positive", "tested", "person_years")}
    filters = [
        (header, list(values))
        for header, values in zip(sheet.headers, seen, strict=True)
        if header and header not in counts and 1 < len(values) <= _MOST_VALUES
    ]
    headers = list(dict.fromkeys(filter(None, sheet.headers)))
    return Menus(headers, recognised, dict(filters[:_MOST_FILTERS]))
