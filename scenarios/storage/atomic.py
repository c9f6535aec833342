"""Writing folders so that a crash, a full disk or a second writer loses nothing."""

import json
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from hiv2sim.data.errors import InputError, RunError

_LOOKS_LIKE_A_FORMULA = re.compile(r"\s*[=+\-@]")


def write_atomically(path: Path, content: bytes) -> None:
    """The file appears whole, or not at all."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create a folder and be its only writer. The system frees the lock if we are killed."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock", timeout=0)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder}: another run is writing to this folder. Wait, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be used as a folder ({error.strerror}). Choose another --out."
        ) from None
    try:
        yield
    except OSError as error:
        raise RunError(
            f"{folder}: could not write ({error.strerror or error}). Finished work is kept: "
            "mend that, then run the same command again."
        ) from error
    finally:
        lock.release()


def refuse_to_overwrite(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if (folder / name).exists():
            raise InputError(
                f"{folder} already holds {name}. Choose another --out, or add --overwrite."
            )


def refuse_unrelated_files(folder: Path, names: Iterable[str]) -> None:
    """Files that no earlier run of this command wrote are never replaced, even on request."""
    for name in names:
        if (folder / name).exists():
            raise InputError(
                f"{folder} already holds {name}, which is not from an earlier run of this command "
                "and would be replaced. Move it, or choose another --out."
            )


def publish(folder: Path, write: Callable[[Path], None], *, last: str) -> None:
    """Let `write` fill a staging folder, then move its files into the locked `folder`.

    The file named `last` marks a complete set: it is the first to go, and the last to arrive.
    """
    staging = folder / ".staging"
    shutil.rmtree(staging, ignore_errors=True)
    try:
        staging.mkdir()
        write(staging)
        names = sorted(files_in(staging), key=lambda name: name == last)
        for name in names:
            with (staging / name).open("r+b") as file:
                os.fsync(file.fileno())
        (folder / last).unlink(missing_ok=True)
        for name in names:
            (folder / name).parent.mkdir(exist_ok=True)
            (staging / name).replace(folder / name)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def files_in(folder: Path) -> list[str]:
    paths = (path for path in folder.rglob("*") if path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """A table that pandas, R and Excel read alike, and in which text never runs as a formula."""
    shown = table.copy()
    for name, column in table.items():
        if pd.api.types.is_bool_dtype(column):
            shown[name] = column.map({True: "true", False: "false"})
        elif not pd.api.types.is_numeric_dtype(column):
            shown[name] = [_as_text(cell) for cell in column]
    shown.to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


def _as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return f"'{cell}" if _LOOKS_LIKE_A_FORMULA.match(cell) else cell
    return "" if pd.isna(cell) else str(cell)


def write_json(content: object, path: Path) -> None:
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
    write_atomically(path, f"{text}\n".encode())
