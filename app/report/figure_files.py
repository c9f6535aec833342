"""Saving a page's figures as SVG, PDF and PNG."""

import base64
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple, cast

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from hiv2sim.report.fonts import font_families
from hiv2sim.report.forking import begun_by_a_copy, can_share, share_out
from hiv2sim.report.page import Plot
from hiv2sim.report.style import house_style

# Without a date, the same results give the same files.
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_DOTS_PER_INCH = 200


class HeadStart(NamedTuple):
    """The figures that another process has begun, and how to see them finished."""

    names: list[str]
    finish: Callable[[], None]


def load_backends() -> None:
    """Load now what each process that saves figures would otherwise load for itself."""
    for suffix in _UNDATED:
        import_module(f"matplotlib.backends.backend_{suffix}")
    import_module("hiv2sim.report.frame")
    font_families()


@contextmanager
def head_start(plots: Sequence[Plot], folder: Path) -> Iterator[HeadStart | None]:
    """Where it can, another process saves these figures while this one goes on."""
    if not can_share(len(plots)):
        yield None
        return
    with begun_by_a_copy(partial(_save, plots, folder), len(plots)) as finish:
        yield HeadStart([plot.name for plot in plots], finish)


def save_figures(
    plots: Sequence[Plot], folder: Path, begun: HeadStart | None = None
) -> dict[str, str]:
    """Write each figure in every format, and return the SVGs in base 64, by name."""
    if rest := [plot for plot in plots if not (begun and plot.name in begun.names)]:
        share_out(partial(_save, rest, folder), len(rest))
    if begun:
        begun.finish()
    svgs = {plot.name: (folder / f"{plot.name}.svg").read_bytes() for plot in plots}
    return {name: base64.b64encode(svg).decode() for name, svg in svgs.items()}


def svg_of(plot: Plot) -> str:
    """One figure in base 64."""
    with house_style():
        _laid_out(plot.draw()).savefig(content := io.BytesIO(), format="svg")
    return base64.b64encode(content.getvalue()).decode()


def _save(plots: Sequence[Plot], folder: Path, numbers: Iterable[int]) -> None:
    compressing = []
    folder.mkdir(exist_ok=True)
    with house_style(), ThreadPoolExecutor(1) as other_thread:
        matplotlib.rcParams["font.family"] = font_families()
        for plot in (plots[number] for number in numbers):
            figure = _laid_out(plot.draw())
            compressing.append(_start_png(figure, folder / f"{plot.name}.png", other_thread))
            _pin_labels(figure)
            for suffix, metadata in _UNDATED.items():
                figure.savefig(folder / f"{plot.name}.{suffix}", metadata=metadata)
    for each in compressing:
        each.result()


def _laid_out(figure: Figure) -> Figure:
    """Otherwise each format would lay the figure out again."""
    figure.set_dpi(_DOTS_PER_INCH)
    FigureCanvasAgg(figure)  # The PNG then finds its text already measured.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    return figure


def _pin_labels(figure: Figure) -> None:
    """Keep them where the last drawing put them, so that the next need not measure the ticks."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            to_axes = axis.label.get_transform() + axes.transAxes.inverted()
            axis.set_label_coords(*to_axes.transform(axis.label.get_position()))


def _start_png(figure: Figure, path: Path, pool: ThreadPoolExecutor) -> Future[None]:
    canvas = cast(FigureCanvasAgg, figure.canvas)
    canvas.draw()  # type: ignore[no-untyped-call]
    image = Image.fromarray(np.array(canvas.buffer_rgba()))  # type: ignore[no-untyped-call]
    del canvas.renderer  # The figure's own cycles would keep these megabytes until the end.
    return pool.submit(image.save, path, dpi=(_DOTS_PER_INCH, _DOTS_PER_INCH), compress_level=3)
