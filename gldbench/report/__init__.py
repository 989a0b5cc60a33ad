"""What people read of a study: its tables, its figures, its findings and the HTML page.

From the bottom up:

- `labels` has the words for each name, and `view` places each group in the study's dimensions.
- `quantities` gives one measure's value in every group, with its error and its marks.
- `measure_table` lays quantities out as a table, and `plots` draws them.
- `on_request` has `gldbench.table` and `gldbench.plot`, which do so for measures that a user names.
- `study_tables`, `design_section`, `findings` and `own_methods` are the parts of the standard
  report, `study` puts them in order, and `page` writes the page and its files.
"""

from typing import TYPE_CHECKING

from gldbench._lazy import lazy_exports

if TYPE_CHECKING:
    from gldbench.report.on_request import plot, table

__all__ = ["plot", "table"]

__getattr__ = lazy_exports(__name__, {"on_request": ("plot", "table")})
