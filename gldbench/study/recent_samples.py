"""Samples that a worker keeps, because every method of a cell is about to fit them."""

from typing import Any

from gldbench.streams import Streams
from gldbench.study.sources.kinds import Sample, Source

# The samples that are kept hold so many values in all, which is 32 MB. Python's objects around a
# sample take the memory of about 40 values more.
_VALUES, _OVERHEAD = 2**22, 40


def window_size(n: int) -> int:
    """How many replications of a cell are kept together."""
    return max(1, _VALUES // (n + _OVERHEAD))


class RecentSamples:
    """The samples of one *window*: a run of `window_size` consecutive replications of one cell.

    The plan takes all methods through a window before it moves on, so each is drawn only once.
    """

    def __init__(self) -> None:
        self._source: Source | None = None
        self._window = (0, 0)
        self._drawn: dict[int, tuple[Sample, Any]] = {}

    def draw(
        self, source: Source, n: int, streams: Streams, replication: int
    ) -> tuple[Sample, Any]:
        """A copy of what the source draws from this replication's stream."""
        window = n, replication // window_size(n)
        if source is not self._source or window != self._window:
            self._source, self._window, self._drawn = source, window, {}
        if replication not in self._drawn:
            self._drawn[replication] = source.draw(n, streams[replication])
        sample, truth = self._drawn[replication]
        return sample.copy(), truth
