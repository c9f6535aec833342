"""What every result can do: print itself, draw its figures, and save itself with a page."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, overload

from hiv2sim.api.listening import ANSWER_LISTENER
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
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from hiv2sim.report.page import Page

Folder = str | os.PathLike[str]
AxesT = TypeVar("AxesT", bound="Axes | Iterable[Any]")


def paths(files: Folder | Iterable[Folder] | None) -> tuple[Path, ...]:
    """An argument that takes no file, one, or several."""
    given = [files] if isinstance(files, str) or not isinstance(files, Iterable) else list(files)
    if files is not None and not all(isinstance(each, str | os.PathLike) for each in given):
        raise InputError(
            f"Give the path of a file, or a list of them, not a {type(files).__name__}."
        )
    return tuple(Path(each) for each in given if each is not None)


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

    def _repr_html_(self) -> str:
        from hiv2sim.report.frame import notebook_html

        return notebook_html(self._page_for_notebook())

    def _page_for_notebook(self) -> "Page":
        return self._page

    @cached_property
    def _page(self) -> "Page":
        return self._make_page()

    @property
    def figures(self) -> list[str]:
        """The names that `plot` takes."""
        return list(self._page.plots)

    @overload
    def plot(self, name: str | None = ..., *, ax: None = ...) -> "Figure": ...
    @overload
    def plot(self, name: str | None = ..., *, ax: AxesT) -> AxesT: ...
    def plot(self, name: str | None = None, *, ax: Any = None) -> Any:
        """One of the report's figures, by default the first. `pyplot.show()` shows it.

        With `ax`, it is drawn there, and `ax` is returned. Give an axes for each panel, or one
        to be split among them.
        """
        from matplotlib import pyplot

        from hiv2sim.report.axes import drawing_into
        from hiv2sim.report.style import house_style

        if not self.figures:
            raise InputError("This result has nothing to draw.")
        if not isinstance(name, str | None):
            raise InputError("plot takes a figure's name first. Give your axes as plot(ax=...).")
        if name is not None and name not in self.figures:
            raise InputError(f"There is no figure '{name}'. {suggest(name, self.figures)}")
        draw = self._page.plots[name or self.figures[0]].draw
        if ax is not None:
            with house_style(over_users=True), drawing_into(ax):
                draw()
            return ax
        with house_style():
            figure = draw()
        # Hand it to pyplot, so that notebooks and windows show it. That may start the backend,
        # whose settings would be undone on leaving our style.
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

    def _announce(self) -> None:
        if listener := ANSWER_LISTENER.get():
            listener(self)

    def _save_if_asked(self, folder: Folder | None, overwrite: bool) -> None:
        if folder is not None:
            self._announce()
            self.save(folder, overwrite=overwrite)
