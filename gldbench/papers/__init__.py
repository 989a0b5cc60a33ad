"""The five papers: their printed values, the layout of their tables, and our verdicts."""

from typing import TYPE_CHECKING

from gldbench._lazy import lazy_exports

if TYPE_CHECKING:
    from gldbench.papers.extras import paper_extras
    from gldbench.papers.reproduction import reproduce

__all__ = ["paper_extras", "reproduce"]

__getattr__ = lazy_exports(__name__, {"extras": ("paper_extras",), "reproduction": ("reproduce",)})
