"""Writing a page as one self-contained HTML file, with its figures as files beside it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from importlib.metadata import version
from itertools import zip_longest
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from hiv2sim.report.figure_files import HeadStart, head_start, save_figures, svg_of
from hiv2sim.report.page import Block, Explorer, Heading, Page, Plot, Table

_FIGURES = "figures"


@cache
def _template(name: str) -> Template:
    environment = Environment(
        loader=PackageLoader("hiv2sim.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(name)


@contextmanager
def begin_page(early: Sequence[Plot], folder: Path) -> Iterator[Callable[[Page], None]]:
    """Start on some of a report's figures. What this gives writes the whole report."""
    with head_start(early, folder / _FIGURES) as begun:
        yield partial(write_page, folder=folder, begun=begun)


def write_page(
    page: Page, folder: Path, name: str = "report.html", begun: HeadStart | None = None
) -> None:
    images = save_figures(list(page.plots.values()), folder / _FIGURES, begun)
    html = _template("page.html").render(
        page=page, blocks=_with_kinds(page.blocks), images=images, version=version("hiv2sim")
    )
    (folder / name).write_text(html, encoding="utf-8")


def notebook_html(page: Page) -> str:
    """A page's words and open tables, as a notebook shows them under a cell."""
    kept = [
        _lives_table(block) if isinstance(block, Explorer) else block
        for block in page.blocks
        if not (isinstance(block, Plot) or (isinstance(block, Table) and block.folded))
    ]
    blocks = [
        block
        for block, after in zip_longest(kept, kept[1:])
        if not (isinstance(block, Heading) and isinstance(after, Heading | None))
    ]
    return _template("notebook.html").render(page=page, blocks=_with_kinds(blocks))


def blocks_html(blocks: Sequence[Block]) -> str:
    """Part of a page, with its figures inside it."""
    images = {block.name: svg_of(block) for block in blocks if isinstance(block, Plot)}
    return _template("part.html").render(blocks=_with_kinds(blocks), images=images)


def _lives_table(explorer: Explorer) -> Table:
    people = (person for replicate in explorer.data for person in replicate["people"])
    rows = [(person["label"], "; ".join(person["story"])) for person in people]
    return Table(pd.DataFrame(rows, columns=["Person", "Life"]))


def _with_kinds(blocks: Sequence[Block]) -> list[tuple[str, Block]]:
    return [(type(block).__name__, block) for block in blocks]
