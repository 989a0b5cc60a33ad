"""Results that print as a short table, in a terminal and in a notebook."""

from collections.abc import Sequence
from html import escape
from numbers import Integral, Real
from typing import NamedTuple


class Summary(NamedTuple):
    """A title, a small table whose ``header`` may be empty, and notes."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    notes: Sequence[str] = ()


class Displayed:
    """Shows what ``_summary`` returns. A dataclass needs ``repr=False`` to keep this."""

    __slots__ = ()

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        title, header, rows, notes = self._summary()
        table = [[_text(value) for value in row] for row in (header, *rows) if len(row)]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = [
            "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
            for first, *rest in table
        ]
        return "\n".join([title, *lines, *notes])

    def _repr_html_(self) -> str:
        title, header, rows, notes = self._summary()
        head = _html_row("th", header) if header else ""
        body = "".join(_html_row("td", row) for row in rows)
        return (
            # The classes stop MathJax from reading a pair of $ in a user's label as a formula.
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(title)}</b></p>'
            f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
            + "".join(f"<p>{escape(note)}</p>" for note in notes)
            + "</div>"
        )


def _html_row(tag: str, values: Sequence[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(_text(v))}</{tag}>" for v in values) + "</tr>"


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, Real) and not isinstance(value, Integral):
        return f"{float(value):.5g}"
    return "".join(c if c.isprintable() else " " for c in str(value))
