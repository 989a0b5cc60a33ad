"""A copy of matplotlib's default font that is quicker to embed in a PDF.

For each PDF, matplotlib parses the font's tables of ligatures, accents and mathematics in order to
cut the font down to the letters in use. Without them, a figure of three panels saves in about three
quarters of the time. Most labels need none of those tables, and the plain kerning table stays.
"""

import atexit
import unicodedata
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import matplotlib as mpl
from fontTools.ttLib import TTFont
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.text import Text

from gldbench._scratch import temporary_folder

_LAYOUT_TABLES = ("GDEF", "GPOS", "GSUB", "MATH")


def use_light_font(figure: Figure) -> None:
    """Give the copy to each text in the default font. It lasts only as long as this process."""
    default = findfont("DejaVu Sans")
    if len(mpl.rcParams["font.family"]) > 1 or findfont(FontProperties()) != default:
        return  # The user has chosen other fonts.
    for text in _texts(figure):
        properties = text.get_fontproperties()
        is_upright = properties.get_weight() == properties.get_style() == "normal"
        if is_upright and _is_simple(text.get_text()):
            properties.set_file(_light_copy(str(default)))


def _texts(figure: Figure) -> Iterator[Text]:
    """Those that our figures draw. `Figure.findobj` would create unused ticks, which is slow."""
    yield from figure.texts
    for legend in figure.legends:
        yield from legend.get_texts()
    for ax in figure.axes:
        yield from (ax.title, *ax.texts)
        for axis in (ax.xaxis, ax.yaxis):
            yield from (axis.label, *(tick.label1 for tick in axis.majorTicks))


def _is_simple(text: str) -> bool:
    """Whether it has no script, such as Arabic, whose letters those tables join or combine."""
    # These classes are those of right-to-left letters, of Arabic ones, and of combining marks.
    return not any(unicodedata.bidirectional(c) in ("R", "AL", "NSM") for c in text)


@cache
def _light_copy(file: str) -> Path:
    folder = temporary_folder()
    atexit.register(folder.cleanup)
    copy = Path(folder.name, "light.ttf")
    # With the font's own date kept, the same figure always gives the same bytes.
    with TTFont(file, recalcTimestamp=False) as font:
        for table in set(_LAYOUT_TABLES).intersection(font.keys()):
            del font[table]
        font.save(copy)
    return copy
