import warnings

import pytest

from gldbench.datafiles import read_column


@pytest.fixture
def read_whole(tmp_path):
    """Read text or bytes as a file. Return the column, and the notes as one string."""

    def read(content, column=None, **options):
        path = tmp_path / "data"
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            found = read_column(path, column, **options)
        return found, " ".join(str(note.message) for note in notes)

    return read


@pytest.fixture
def read_intervals(read_whole):
    """As `read_whole`, with a (low, high, count) for each row."""

    def intervals(*arguments, **options):
        found, notes = read_whole(*arguments, **options)
        return list(zip(*found.intervals, strict=True)), notes

    return intervals


@pytest.fixture
def read(read_whole):
    """As `read_whole`, with only the column's values."""

    def values(*arguments, **options):
        found, notes = read_whole(*arguments, **options)
        return found.values.tolist(), notes

    return values
