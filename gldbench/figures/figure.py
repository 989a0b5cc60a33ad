"""A figure that a journal accepts, however it is saved."""

import io
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

_SETTINGS: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.hashsalt": "gldbench"}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


class PaperFigure(Figure):
    """Saves with TrueType fonts and no date, and shows in a notebook without pyplot.

    The settings hold only while it is saved, so those of the user's other figures stay.
    """

    def savefig(self, fname: Any, **options: Any) -> None:
        if isinstance(fname, PdfPages):  # It embeds its fonts later, by the user's own settings.
            return super().savefig(fname, **options)  # type: ignore[arg-type]
        suffix = Path(str(getattr(fname, "name", fname))).suffix
        kind = str(options.get("format") or suffix[1:] or mpl.rcParams["savefig.format"]).lower()
        if kind in _UNDATED:
            options["metadata"] = _UNDATED[kind] | (options.get("metadata") or {})
        with mpl.rc_context(_SETTINGS):
            return super().savefig(fname, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=220, facecolor="white")
        return picture.getvalue(), {"width": round(110 * self.get_figwidth())}
