"""A copy of matplotlib's default font that is quicker to embed in a PDF.

For each PDF, matplotlib parses the font's tables of ligatures, accents and mathematics in order to
cut the font down to the letters in use. Without them, saving a figure of three panels took 0.16 s
in place of 0.23 s. Most labels need none of those tables, and the font's plain kerning table stays.
"""

import atexit
import unicodedata
from functools import cache
from pathlib import Path

import matplotlib as mpl
from fontTools.ttLib import TTFont
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont
from matplotlib.text import Text

from gldbench._scratch import temporary_folder

_LAYOUT_TABLES = ("GDEF", "GPOS", "GSUB", "MATH")


def use_light_font(figure: Figure) -> None:
    """Give the copy to each text in the default font. It lasts only as long as this process."""
    if len(mpl.rcParams["font.family"]) > 1:  # The user has fonts to fall back on.
        return
    default = findfont("DejaVu Sans")
    for text in figure.findobj(Text):
        properties = text.get_fontproperties()
        if _is_simple(text.get_text()) and findfont(properties) == default:
            properties.set_file(_light_copy(str(default)))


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
