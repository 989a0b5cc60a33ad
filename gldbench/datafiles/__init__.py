"""One column of numbers from a file, as people save them.

Whatever is skipped or assumed is said in a `DataNote` warning. Whatever could be read in two ways
raises an `InputError` that names the line and the flag that settles it.
"""

from gldbench.datafiles.column import DataColumn, read_column
from gldbench.datafiles.notes import DataNote
from gldbench.datafiles.prices import log_returns
from gldbench.datafiles.text import decode_text

__all__ = ["DataColumn", "DataNote", "decode_text", "log_returns", "read_column"]
