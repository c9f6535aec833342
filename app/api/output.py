"""What every result can do: print itself, draw its figures, and save itself with a page."""

import os
from abc import ABC, abstractmethod
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from hiv2sim.data.errors import InputError, suggest
from hiv2sim.scenarios.storage.atomic import (
    files_in,
    locked,
    publish,
    refuse_to_overwrite,
    refuse_unrelated_files,
)
from hiv2sim.scenarios.storage.run_folder import MANIFEST

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hiv2sim.report.page import Page

Folder = str | os.PathLike[str]


class Output(ABC):
    """A result. `str()` gives what the command line prints."""

    _page_file: ClassVar[str] = "report.html"
    _main_file: ClassVar[str]
    _also_writes: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def _make_page(self) -> "Page": ...

    @abstractmethod
    def _write_tables(self, folder: Path) -> None: ...

    @abstractmethod
    def __str__(self) -> str: ...

    def __repr__(self) -> str:
        return str(self)

    @cached_property
    def _page(self) -> "Page":
        return self._make_page()

    @property
    def figures(self) -> list[str]:
        """The names that `plot` takes."""
        return list(self._page.plots)

    def plot(self, name: str | None = None) -> "Figure":
        """One of the report's figures, by default the first. `pyplot.show()` shows it."""
        from matplotlib import pyplot

        from hiv2sim.report.style import house_style

        if not self.figures:
            raise InputError("This result has nothing to draw.")
        if name is not None and name not in self.figures:
            raise InputError(f"There is no figure '{name}'. {suggest(name, self.figures)}")
        with house_style():
            figure = self._page.plots[name or self.figures[0]].draw()
            # Hand the finished figure to pyplot, so that notebooks and windows show it.
            pyplot.figure(FigureClass=lambda *_, **__: figure)  # type: ignore[arg-type]
        return figure

    def save(self, folder: Folder, *, overwrite: bool = False) -> None:
        """Write the tables, the page and the figures into a folder."""
        path = Path(folder)

        def write(staging: Path) -> None:
            from hiv2sim.report.frame import write_page

            write_page(self._page, staging, self._page_file)
            self._write_tables(staging)
            if not (path / self._main_file).exists():
                refuse_unrelated_files(path, files_in(staging))

        with locked(path):
            self._check_folder(folder, overwrite)
            publish(path, write, last=self._main_file)

    @classmethod
    def _check_folder(cls, folder: Folder | None, overwrite: bool) -> None:
        """Refuse a folder before the work, not after it."""
        if folder is None:
            return
        cls._check_place(path := Path(folder))
        if not (path / cls._main_file).exists():
            refuse_unrelated_files(path, [cls._page_file, *cls._also_writes])
        elif not overwrite:
            refuse_to_overwrite(path, [cls._main_file])

    @classmethod
    def _check_place(cls, path: Path) -> None:
        try:
            nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
        except OSError:
            nearest = Path(os.devnull)
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise InputError(f"{path}: cannot be used as a folder. Choose another --out.")
        if cls._page_file == "report.html" and (path / MANIFEST).exists():
            raise InputError(
                f"{path} holds a run, whose report this would replace. Choose another --out."
            )

    def _save_if_asked(self, folder: Folder | None, overwrite: bool) -> None:
        if folder is not None:
            self.save(folder, overwrite=overwrite)
