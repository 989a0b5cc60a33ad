"""Users' labels in a figure: how wide they are, and how they are wrapped or cut to fit."""

import re
from collections.abc import Iterable
from functools import cache

import matplotlib as mpl
from matplotlib.font_manager import FontProperties, findfont, get_font

from gldbench.tables import escape

#: The size of titles and of the axes' labels, and that of all other type, in points.
TYPE_SIZE, TICK_SIZE = 9, 8.5
#: The height of a line of type, in inches.
LINE = 0.15
# No figure is wide enough for a line of more characters than this.
_LONGEST_LINE = 99


def short_label(text: str, limit: int) -> str:
    """A user's label, made safe for a figure and cut in the middle to ``limit`` characters."""
    text, half = _drawable(text), (limit - 1) // 2
    return escape.plot_label(text if len(text) <= limit else f"{text[:half]}…{text[-half:]}")


def wrapped(text: str, room: float, lines: int = 2) -> str:
    """A user's label on a few lines of ``room`` inches. An equation stays on one line."""
    parts: list[str] = []
    for paragraph in text.split("\n"):
        first, *words = re.split("(?<!=) (?!=)", _drawable(paragraph))
        parts.append(first)
        for word in words:
            if inches(f"{parts[-1]} {word}") <= room:
                parts[-1] += f" {word}"
            else:
                parts.append(word)
    parts[lines - 1 :] = [" ".join(parts[lines - 1 :])]
    return "\n".join(_cut(part, room) for part in parts if part)


def evenly_wrapped(text: str, room: float, lines: int) -> str:
    """As `wrapped`, but with lines of like length, so that the last is not a lone word."""
    widest = wrapped(text, room, lines)
    for share in (0.6, 0.7, 0.8, 0.9):
        narrower = wrapped(text, share * room, lines)
        if narrower.count("\n") == widest.count("\n") and "…" not in narrower:
            return narrower
    return widest


def wrapped_sentences(sentences: Iterable[str], room: float) -> str:
    """Sentences on lines of ``room`` inches. One that does not fit on a line starts the next."""
    lines: list[str] = []
    for sentence in sentences:
        if lines and inches(f"{lines[-1]} {sentence}") <= room:
            lines[-1] += f" {sentence}"
        else:
            lines += evenly_wrapped(sentence, room, lines=3).split("\n")
    return "\n".join(lines)


def inches(text: str, size: float = TYPE_SIZE) -> float:
    """The width of the longest line."""
    return size / 72 * max(sum(map(_ems, line)) for line in text.split("\n"))


def _cut(text: str, room: float) -> str:
    labels = (short_label(text, limit) for limit in range(min(len(text), _LONGEST_LINE), 2, -1))
    return next((label for label in labels if inches(label) <= room), short_label(text, 3))


def _drawable(text: str) -> str:
    """With the code point in place of each character that the fonts lack, as in a LaTeX table.

    Matplotlib would draw the same empty box for all of those, and warn.
    """
    text = escape.one_line(text)
    if text.isascii():
        return text
    files = [findfont(FontProperties(family=[name])) for name in mpl.rcParams["font.family"]]
    return "".join(
        character
        if any(get_font(file).get_char_index(ord(character)) for file in files)
        else f"[U+{ord(character):04X}]"
        for character in text
    )


@cache
def _ems(character: str) -> float:
    """A character's width in matplotlib's default font."""
    font = get_font(findfont("DejaVu Sans"))
    font.set_size(72, 72)  # At 72 points and 72 dots an inch, an em is 72 pixels.
    glyph = font.load_glyph(font.get_char_index(ord(character)))
    return glyph.linearHoriAdvance / 65536 / 72  # FreeType counts in 65536ths of a pixel.
