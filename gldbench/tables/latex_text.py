"""Plain text as LaTeX, and how wide it will be set in Computer Modern. Widths are in ems.

The LaTeX is ASCII and needs no package. It avoids the text companion fonts, which a small TeX
installation has only as bitmaps.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

from gldbench.tables.escape import one_line

# From cmr10.tfm, rounded up.
_WIDTHS = {
    0.28: "!',.:;[]il",
    0.31: "fj",
    0.34: " -",
    0.40: "()Irst",
    0.45: "cez",
    0.50: "*/?0123456789ago",
    0.53: "Jkqvxy",
    0.56: "Sbdhnpu",
    0.66: "FLZ",
    0.73: "BCEPTw",
    0.79: "+=@ADGHKNOQRUVXY",
    0.84: "m",
    1.03: "MW",
}
_WIDTH = {character: width for width, group in _WIDTHS.items() for character in group}

_GREEK = {
    letter: "\\" + (str.lower if letter.islower() else str.title)(name.replace("MD", "MBD"))
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
    for name in unicodedata.name(letter).split()[-1:]
}
# Each of these two tables is keyed by the width that none of its signs exceeds.
_MATH = {
    0.5: {"$": r"\$", "†": r"\dagger", "‡": r"\ddagger", "↓": r"\downarrow", "↑": r"\uparrow"}
    | {"§": r"\S", "·": r"\cdot", "°": r"^\circ", "′": "'", "|": "|", "\\": r"\backslash"}
    | {"{": r"\{", "}": r"\}"}
    | {sign: f"^{digit}" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
    | {sign: f"_{digit}" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    0.78: {"−": "-", "±": r"\pm", "×": r"\times", "<": "<", ">": ">", "≤": r"\le", "≥": r"\ge"}
    | {"≈": r"\approx", "≠": r"\ne", "~": r"\sim"}
    | {letter: name for letter, name in _GREEK.items() if letter.islower()},
    1.0: {"√": r"\surd", "∞": r"\infty", "→": r"\to", "∫": r"\int"}
    | {letter: name for letter, name in _GREEK.items() if letter.isupper()},
}
_TEXT = {
    0.56: {"_": r"\_", "^": r"\^{}", "`": r"\`{}", '"': r"\texttt{\char34}", "–": "--"}
    | {"‘": "`", "’": "'", "“": "``", "”": "''", "ß": r"{\ss}", "ø": r"{\o}", "ł": r"{\l}"}
    | {"ı": r"{\i}"},
    0.84: {"#": r"\#", "%": r"\%", "&": r"\&", "Ø": r"{\O}", "Ł": r"{\L}", "æ": r"{\ae}"},
    1.02: {"—": "---", "Æ": r"{\AE}", "œ": r"{\oe}", "Œ": r"{\OE}"},
}
_SPELLED = {
    **{sign: (code, width) for width, signs in _TEXT.items() for sign, code in signs.items()},
    **{sign: (f"${code}$", size) for size, signs in _MATH.items() for sign, code in signs.items()},
    # Braces keep a label that starts a row from being read as an argument of the \\ before it.
    **{sign: (f"{{{sign}}}", _WIDTH[sign]) for sign in "[]*"},
}
_ACCENTS = {
    unicodedata.lookup(f"COMBINING {name}"): command
    for name, command in {
        **{"GRAVE ACCENT": "`", "ACUTE ACCENT": "'", "CIRCUMFLEX ACCENT": "^", "TILDE": "~"},
        **{"MACRON": "=", "BREVE": "u", "DOT ABOVE": ".", "DIAERESIS": '"', "RING ABOVE": "r"},
        **{"DOUBLE ACUTE ACCENT": "H", "CARON": "v", "CEDILLA": "c", "DOT BELOW": "d"},
    }.items()
}
# A word that is wider than this may break anywhere. It is a third of a line, chosen by eye.
_LONGEST_WORD = 12.0
# A Greek letter and its subscript, which belong in one formula.
_SUBSCRIPTED = re.compile(r"(\$\\[A-Za-z]+)\$\$(_\d\$)")


def latex(text: str, room: float = _LONGEST_WORD) -> str:
    r"""The text, in which a word wider than ``room`` may break.

    A character that pdflatex cannot set is written as its code point.

    >>> print(latex("λ₃ of Würtz at 5%, 好"))
    $\lambda_3$ of W\"{u}rtz at 5\%, {[}U+597D{]}
    """
    words = (r"\allowbreak{}".join(map(_code, _pieces(word, room))) for word in _words(text))
    return _SUBSCRIPTED.sub(r"\1\2", " ".join(words))


@lru_cache(maxsize=4096)
def width(text: str) -> float:
    """The width on one line."""
    return sum(_typeset(character)[1] for character in " ".join(_words(text)))


def longest_word(text: str) -> float:
    """The least width in which the text can be set without breaking a word."""
    return max(map(width, _words(text)))


def line_count(text: str, room: float) -> int:
    """How many lines of this width the text takes at most."""
    lines, used = 1, 0.0
    for word in _words(text):
        for piece in _pieces(word, room):
            if used and used + width(piece) > room:
                lines, used = lines + 1, 0
            used += width(piece)
        used += _WIDTH[" "]
    return lines


def _words(text: str) -> list[str]:
    return unicodedata.normalize("NFC", one_line(text)).split() or [""]


def _pieces(word: str, room: float) -> Iterator[str]:
    """The word if it fits. Else its parts between punctuation, or at worst its characters."""
    if width(word) <= room:
        yield word
        return
    for part in re.findall(r"[^\W_]+[\W_]?|.", word):
        yield from [part] if width(part) <= room else part


def _code(word: str) -> str:
    # Two hyphens would be set as a dash.
    return "-{}".join(
        "".join(_typeset(character)[0] for character in part) for part in re.split("-(?=-)", word)
    )


@lru_cache(maxsize=1024)
def _typeset(character: str) -> tuple[str, float]:
    """One character's LaTeX and width."""
    if character in _SPELLED:
        return _SPELLED[character]
    if character in _WIDTH:
        return character, _WIDTH[character]
    plain = unicodedata.normalize("NFKD", character)
    letter, accent = plain[0], plain[1:]
    if letter.isalpha() and letter in _WIDTH and accent in _ACCENTS:
        dotless = r"\i" if letter == "i" and _ACCENTS[accent] not in "cd" else letter
        return rf"\{_ACCENTS[accent]}{{{dotless}}}", _WIDTH[letter]
    if not all(part in _WIDTH or part in _SPELLED for part in plain):
        plain = f"[U+{ord(character):04X}]"
    codes, widths = zip(*map(_typeset, plain), strict=True)
    return "".join(codes), sum(widths)
