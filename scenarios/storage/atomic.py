"""Writing folders so that a crash, a full disk or a second writer loses nothing."""

import errno
import json
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import pandas as pd
from filelock import FileLock, SoftFileLock, Timeout

from hiv2sim.data.errors import InputError, RunError

_LOOKS_LIKE_A_FORMULA = re.compile(r"\s*[=+\-@]")
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)
_ARRIVING = ".arriving"
"""Lists the files of a set while they are moved in, and stays if that is cut short."""


def write_atomically(path: Path, content: bytes) -> None:
    """The file appears whole, or not at all."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _has_locks(folder: Path) -> bool:
    """Clusters' file systems often have none, which versions of filelock take in different ways."""
    if sys.platform != "win32":
        import fcntl

        with TemporaryFile(dir=folder, prefix=".") as probe:
            try:
                fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                return error.errno not in _NO_LOCKS
    return True


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create a folder and be its only writer. The system frees the lock if we are killed."""
    marker, hint = folder / ".in-use", ""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not _has_locks(folder):
            hint = f" If that run was killed, delete {marker}."
        lock = SoftFileLock(marker) if hint else FileLock(folder / ".lock")
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: another run is writing to this folder. Wait, or choose another --out."
            + hint
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be used as a folder ({error.strerror}). Choose another --out."
        ) from None
    try:
        yield
    except OSError as error:
        name = Path(str(error.filename2 or error.filename or "")).name
        held = name and isinstance(error, PermissionError)
        remedy = f"close {name} if another program has it open" if held else "mend that"
        raise RunError(
            f"{folder}: could not write ({error.strerror or error}). Finished work is kept: "
            f"{remedy}, then run the same command again."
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
    ours = _cut_short(folder)
    for name in names:
        if (folder / name).exists() and name not in ours:
            raise InputError(
                f"{folder} already holds {name}, which is not from an earlier run of this command "
                "and would be replaced. Move it, or choose another --out."
            )


def _cut_short(folder: Path) -> list[str]:
    try:
        return (folder / _ARRIVING).read_text("utf-8", "replace").splitlines()
    except OSError:
        return []


def publish(folder: Path, write: Callable[[Path], None], *, last: str) -> None:
    """Let `write` fill a staging folder, then move its files into the locked `folder`.

    The file named `last` marks a complete set: it is the first to go, and the last to arrive.
    If one file cannot be replaced, as when Excel has it open, the old set stays whole.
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
        earlier = _cut_short(folder)
        (folder / _ARRIVING).write_text("\n".join([*earlier, *names]), "utf-8")
        with _all_or_nothing(folder, whole=not earlier) as change:
            change(last, None)
            for name in names:
                (folder / name).parent.mkdir(exist_ok=True)
                change(name, staging / name)
        (folder / _ARRIVING).unlink()
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def remove_together(folder: Path, names: Iterable[str]) -> None:
    """Remove all of these files from the locked `folder`, or none."""
    with _all_or_nothing(folder, whole=False) as change:
        for name in names:
            change(name, None)


@contextmanager
def _all_or_nothing(folder: Path, *, whole: bool) -> Iterator[Callable[[str, Path | None], None]]:
    """Gives a function that replaces or removes a file. An error undoes all that it has done."""
    backups = folder / ".replaced"
    changed: list[tuple[Path, Path]] = []

    def change(name: str, new: Path | None) -> None:
        path, backup = folder / name, backups / str(len(changed))
        if path.exists():
            shutil.copy2(path, backup)
        if new:
            new.replace(path)
        else:
            path.unlink(missing_ok=True)
        changed.append((path, backup))

    shutil.rmtree(backups, ignore_errors=True)
    backups.mkdir()
    try:
        yield change
    except OSError:
        with suppress(OSError):  # The mark of a complete set comes back last, or not at all.
            for path, backup in reversed(changed):
                if backup.exists():
                    backup.replace(path)
                else:
                    path.unlink(missing_ok=True)
            if whole:
                (folder / _ARRIVING).unlink()
        raise
    finally:
        shutil.rmtree(backups, ignore_errors=True)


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
