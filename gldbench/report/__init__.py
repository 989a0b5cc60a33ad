"""Tables, figures and the HTML page, made from summaries."""

from typing import TYPE_CHECKING

from gldbench._lazy import lazy_exports

if TYPE_CHECKING:
    from gldbench.report.plotting import plot

__all__ = ["plot"]

__getattr__ = lazy_exports(__name__, {"plotting": ("plot",)})
