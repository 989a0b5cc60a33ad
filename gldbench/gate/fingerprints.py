"""A few numbers by which a baseline can tell that its samples or the user's scores have changed.

Machines round differently, so hashes would not do. Nor would a digest of the code: an estimator is
often in one file with its metric. Baselines store these numbers, so their recipes must stay.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gldbench._arrays import Flags
from gldbench.analysis.groups import CELL, cell_label
from gldbench.distributions import FAMILIES
from gldbench.estimators.search_space.sample import quartiles
from gldbench.metrics import Trial
from gldbench.study import Spec
from gldbench.study.scoring import Scorer

#: The columns that describe a fit's sample. They are NaN where that is not known.
SAMPLE = ["sample:mean", "sample:range", "sample:iqr"]
#: By score and by cell, the score of each probe. None stands for one that is not finite.
Probes = dict[str, dict[str, list[float | None]]]

# A *probe* is a made-up fit of a cell's first sample. These run from good to wrecked. Each has a
# family, a shift in interquartile ranges, a factor on the scale, its shapes, and a number that
# stands for any of a method's extras, such as a p-value.
_PROBES = [
    ("fmkl", 0.01, 1.0, (0.1, 0.2), 0.5),
    ("fmkl", -0.1, 1.3, (-0.2, 0.05), 0.07),
    ("rs", 0.3, 0.7, (0.2, 0.1), 0.03),
    ("fpld", -0.5, 0.9, (0.4, -0.1), 0.003),
    ("fmkl", 2.0, 0.1, (1.5, 0.7), 0.95),
    ("fmkl", -20.0, 10.0, (-0.45, -0.3), 20.0),
]
# These are conventions, far above rounding and far below the effect of an edit. The first is a
# share of the sample's range. The second allows for a metric that integrates or searches.
_SAME_SAMPLE, _SAME_SCORE = 1e-7, 1e-5


def of_samples(spec: Spec, counts: Iterable[tuple[str, int, int]]) -> pd.DataFrame:
    """The columns `SAMPLE` for so many replications of each distribution and sample size."""
    design, rows = spec.bare(), []
    with spec.plugins.active():
        for distribution, n, count in counts:
            for replication in range(count):
                x, _ = design.sample(distribution, n, replication)
                lower, upper = quartiles(x)
                rows.append((distribution, n, replication, x.mean(), x[-1] - x[0], upper - lower))
    return pd.DataFrame(rows, columns=[*CELL, "replication", *SAMPLE])


def have_other_samples(before: pd.DataFrame, after: pd.DataFrame) -> Flags:
    """For each pair of rows, whether the samples are known to differ."""
    old, new = (rows[SAMPLE].to_numpy(float) for rows in (before, after))
    allowed = _SAME_SAMPLE * np.fmax(old, new)[:, 1:2] + 1e-12 * np.abs(old[:, :1])
    return np.asarray((np.abs(old - new) > allowed).any(axis=1))


def of_scores(spec: Spec) -> Probes:
    """The user's metrics and estimands at the probes. One that does not repeat has no entry."""
    names = [name for name, score in spec.scores.items() if not score.built_in]
    found: Probes = {name: {} for name in names}
    with spec.plugins.running(), np.errstate(all="ignore"):
        for cell in spec.cells() if names else ():
            first, again = (dict(_probed(spec, cell, names)) for _ in range(2))
            for name in names:
                if are_same_scores(first[name], again[name]):
                    found[name][cell_label(*cell)] = first[name]
    return found


def are_same_scores(old: list[float | None], new: list[float | None]) -> bool:
    before, after = np.array(old, float), np.array(new, float)
    return bool(np.allclose(before, after, rtol=_SAME_SCORE, atol=1e-12, equal_nan=True))


def _probed(
    spec: Spec, cell: tuple[str, int], names: list[str]
) -> Iterator[tuple[str, list[float | None]]]:
    x, truth = spec.bare().sample(*cell, 0)
    lower, upper = quartiles(x)
    scorer, spread, rows = Scorer(spec, *cell, names), upper - lower or 1.0, []
    for family, shift, factor, shapes, extra in _PROBES:
        median = float(np.median(x)) + shift * spread
        four: Any = FAMILIES["rs" if family == "rs" else "fmkl"]
        fitted = FAMILIES[family].from_form(
            four.from_median_iqr(median, factor * spread, *shapes).form
        )
        interval = median - extra * spread, median + 2 * extra * spread
        trial = Trial(fitted, x.copy(), truth, _ForAnyName(interval), _ForAnyName(extra))
        rows.append(
            [value if math.isfinite(value) else None for value in scorer.score(trial, 0)[0]]
        )
    return zip(names, map(list, zip(*rows, strict=True)), strict=True)


class _ForAnyName(Mapping[str, Any]):
    """Stands for a method's intervals or extras, whose names only its metric knows."""

    def __init__(self, value: object) -> None:
        self._value = value

    def __getitem__(self, name: str) -> Any:
        return self._value

    def __iter__(self) -> Iterator[str]:
        return iter(())

    def __len__(self) -> int:
        return 0
