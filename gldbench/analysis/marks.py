"""Which values of a summary need a word of caution."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from gldbench._arrays import Flags, Floats
from gldbench.analysis.groups import LAMBDAS
from gldbench.analysis.unsettled import dominant_replications
from gldbench.measures.fits import Fits, GroupKey
from gldbench.measures.measure import Measure
from gldbench.measures.statistics import FAR_SHAPES

# Fits with far shapes carry a lambda's errors if they hold this share of their squares. They carry
# a median or a quartile once they are this share of the fits. Both are conventions.
_SHARE_OF_SQUARES, _SHARE_OF_FITS = 1 / 2, 1 / 4


@dataclass(frozen=True)
class Marks:
    """For each measure, the groups whose value needs a word of caution."""

    #: A few replications carry the value.
    unsettled: dict[str, set[GroupKey]] = field(default_factory=lambda: defaultdict(set))
    #: Fits with far shapes carry it.
    far: dict[str, set[GroupKey]] = field(default_factory=lambda: defaultdict(set))
    #: It leaves out some fit, which failed or has no finite value.
    incomplete: dict[str, set[GroupKey]] = field(default_factory=lambda: defaultdict(set))

    def add(
        self, fits: Fits, values: Iterable[tuple[Measure, Floats | None]]
    ) -> Iterator[tuple[Measure, Floats | None]]:
        """Note a group's marks, while its values pass through on their way to the summary."""
        is_far = None
        for measure, own in values:
            yield measure, own
            if own is None or measure.statistic.of == "fits":
                continue
            if (measure.is_left_out(own) & measure.applies_to(fits)).any():
                self.incomplete[measure.name].add(fits.key)
            if not measure.average.is_robust and dominant_replications(measure.scores(own)).any():
                self.unsettled[measure.name].add(fits.key)
            if measure.subject in LAMBDAS:
                is_far = np.asarray(FAR_SHAPES.values(fits, "") == 1) if is_far is None else is_far
                if is_far.any() and _is_carried_by(is_far, measure, fits):
                    self.far[measure.name].add(fits.key)


def _is_carried_by(is_far: Flags, measure: Measure, fits: Fits) -> bool:
    if measure.average.is_robust or (errors := fits.errors(measure.subject)) is None:
        return bool(is_far.sum() >= _SHARE_OF_FITS * fits.fitted.sum())
    return bool(np.sum(errors[is_far] ** 2) > _SHARE_OF_SQUARES * np.nansum(errors**2))
