"""Saving a page's figures as SVG, PDF and PNG."""

import base64
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from hiv2sim.report.fonts import font_families
from hiv2sim.report.page import Plot
from hiv2sim.report.style import house_style

# Without a date, the same results give the same files.
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_DOTS_PER_INCH = 200


def load_backends() -> None:
    """Import now what saving would import later."""
    for suffix in _UNDATED:
        import_module(f"matplotlib.backends.backend_{suffix}")
    for module in ("hiv2sim.report.frame", "scipy.special"):
        import_module(module)


def save_figures(plots: Iterable[Plot], folder: Path) -> dict[str, str]:
    """Write each figure in every format, and return the SVGs in base 64, by name."""
    images, compressing = {}, []
    with ThreadPoolExecutor(1) as other_core, house_style():
        for plot in plots:
            folder.mkdir(exist_ok=True)
            matplotlib.rcParams["font.family"] = font_families()
            figure = laid_out(plot.draw())
            compressing.append(_start_png(figure, folder / f"{plot.name}.png", other_core))
            for suffix, metadata in _UNDATED.items():
                figure.savefig(folder / f"{plot.name}.{suffix}", metadata=metadata)
            svg = (folder / f"{plot.name}.svg").read_bytes()
            images[plot.name] = base64.b64encode(svg).decode()
    for each in compressing:
        each.result()
    return images


def laid_out(figure: Figure) -> Figure:
    """Otherwise each format would lay the figure out again."""
    figure.set_dpi(_DOTS_PER_INCH)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    return figure


def _start_png(figure: Figure, path: Path, pool: ThreadPoolExecutor) -> Future[None]:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    image = Image.fromarray(np.array(canvas.buffer_rgba()))  # type: ignore[no-untyped-call]
    return pool.submit(image.save, path, dpi=(_DOTS_PER_INCH, _DOTS_PER_INCH))
