"""Bytes to text, in the encodings that editors and spreadsheets write."""

import codecs
import re

from gldbench.datafiles.notes import note
from gldbench.errors import InputError

# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x19]")
_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")  # what "surrogateescape" makes of a bad byte
_SAMPLE = 4096  # how much of the beginning is examined, in bytes or characters


def decode_text(raw: bytes, source: str, encoding: str | None = None) -> str:
    r"""The text of the file called `source`, without a byte-order mark and with ``\n`` line ends.

    Unless `encoding` says otherwise, bytes that are not Unicode are read as Windows-1252, with a
    note. Digits and separators are the same in every Windows code page.

    >>> decode_text("n: 25\r\n".encode("utf-16"), "study.yaml")
    'n: 25\n'
    """
    encoding = encoding or _wide_encoding(raw)
    try:
        text = raw.decode(encoding) if encoding else raw.decode("utf-8", "surrogateescape")
    except LookupError:
        raise InputError(f"{encoding!r} is not an encoding. Try cp1252 or utf-8.") from None
    except UnicodeError as error:
        raise InputError(f"{source} is not {encoding} text: {error}") from None
    # Old Windows programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    # Of random bytes, 8% are such control characters. Text is allowed 2%, and two stray ones.
    if len(_CONTROL_CHARACTER.findall(text, 0, _SAMPLE)) > 2 + min(len(text), _SAMPLE) // 50:
        raise InputError(f"{source} is not a text file.")
    if stray := _UNDECODED_BYTE.search(text):
        line = text.count("\n", 0, stray.start()) + 1
        note(f"{source}: line {line} is not UTF-8, so its letters are read as Windows-1252.")
        text = _UNDECODED_BYTE.sub(_as_windows_1252, text)
    return text


def _wide_encoding(raw: bytes) -> str | None:
    """UTF-16 or UTF-32, known by its mark or by the zero half of each ASCII character."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:_SAMPLE:2], raw[1:_SAMPLE:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        # Mostly ASCII text has zeros in most of the high bytes, and in hardly any low ones.
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
