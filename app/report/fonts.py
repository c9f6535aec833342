"""A short copy of Matplotlib's own font, made once and kept in Matplotlib's cache.

A PDF embeds the letters that it uses, and to find them Matplotlib reads the whole font again for
each file. With DejaVu's 6,000 glyphs that takes as long as all the drawing.
"""

import io
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager

from hiv2sim.scenarios.storage.atomic import write_atomically

_WHOLE, _SHORT = "DejaVu Sans", "hiv2sim Sans"
_FILES = ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf")
_LETTERS = "".join(map(chr, range(32, 127))) + "óôé±×−–βγδπχ\N{COMBINING TILDE}"
_FAMILY, _FULL_NAME, _POSTSCRIPT_NAME, _TYPOGRAPHIC_FAMILY = 1, 4, 6, 16


@cache
def font_families() -> list[str]:
    """For `font.family`. Any other letter comes from the whole font, and looks the same."""
    try:
        for name in _FILES:
            font_manager.fontManager.addfont(_short_copy(name))
    except (OSError, RuntimeError):  # A cache only saves time.
        return [_WHOLE]
    return [_SHORT, _WHOLE]


def _short_copy(name: str) -> Path:
    path = Path(matplotlib.get_cachedir()) / f"hiv2sim-2-{matplotlib.__version__}-{name}"
    if path.exists():
        return path
    from fontTools import subset

    options = subset.Options(name_IDs=["*"], notdef_outline=True, glyph_names=True)
    # The font holds its kerning twice, and the older table is much the quicker to read.
    options.layout_features, options.legacy_kern = ["ccmp", "liga", "mark"], True
    options.drop_tables += ["FFTM", "MATH"]
    with subset.load_font(Path(matplotlib.get_data_path(), "fonts", "ttf", name), options) as font:
        subsetter = subset.Subsetter(options)
        subsetter.populate(text=_LETTERS)
        subsetter.subset(font)
        for record in font["name"].names:
            if record.nameID in (_FAMILY, _FULL_NAME, _POSTSCRIPT_NAME, _TYPOGRAPHIC_FAMILY):
                record.string = str(record).replace("DejaVu", "hiv2sim")
        font.save(content := io.BytesIO())
    write_atomically(path, content.getvalue())
    return path
