"""From one row a fit to one row a distribution, sample size and method."""

from collections.abc import Iterable, Iterator
from os import PathLike

import numpy as np
import pandas as pd

from gldbench._arrays import Floats
from gldbench.analysis.contents import Contents, open_rows
from gldbench.analysis.groups import GROUP, LAMBDAS
from gldbench.measures.fits import Fits
from gldbench.measures.measure import SECONDS, Measure
from gldbench.measures.statistics import MEAN, MEDIAN
from gldbench.metrics.estimands import estimand_columns

_COUNTS = ["fits", "failed", "unconverged"]


def summarize(rows: pd.DataFrame | str | PathLike[str]) -> pd.DataFrame:
    """Means, bias and RMSE with their Monte Carlo standard errors.

    ``rows`` holds one row a fit: all that ``gldbench.load`` or ``pandas.read_parquet`` returns, or
    any subset. Give a study's folder instead to read it piece by piece, in little memory.

    The result has one row for each ``distribution``, ``n`` and ``method``, sorted, and the columns

    - the factors of any grids.
    - ``fits``, and the counts ``failed``, ``unconverged``, ``warned``, ``on_bound`` and
      ``far_shapes``. Only failed fits are left out below. A row in which a metric raised counts as
      failed, but the scores that it has are used.
    - ``METRIC_mean`` and ``METRIC_median``, and the same for ``seconds`` and ``searches``.
    - for an estimand or a lambda E, each statistic of its errors, such as ``E_bias``, ``E_rmse``
      and ``E_median_abs_error``. A lambda has them where the fitted family is the true one.
    - for an estimand also ``true_E``, ``E_mean``, and the statistics of its intervals and standard
      errors, such as ``E_coverage``.
    - ``METRIC_nonfinite`` and ``E_nonfinite``, which count the values that a mean leaves out,
      ``E_unbounded`` for infinite intervals, and ``E_no_interval``.

    Each measure's standard error is in the column of the same name followed by ``_se``.

    >>> rows = pd.DataFrame({"distribution": "d", "n": 25, "method": "mle",
    ...     "replication": [0, 1, 2], "status": ["ok", "ok", "error"], "ks": [0.1, 0.3, None]})
    >>> summarize(rows)[["method", "fits", "failed", "ks_mean", "ks_mean_se"]]
      method  fits  failed  ks_mean  ks_mean_se
    0    mle     3       1      0.2         0.1
    """
    contents, groups = open_rows(rows)
    records = [summary_row(fits, contents, values_of(fits, contents)) for fits in groups]
    return summary_table(records, contents).sort_values(GROUP, ignore_index=True)


def values_of(fits: Fits, contents: Contents) -> Iterator[tuple[Measure, Floats | None]]:
    """Each fit's value of each measure that the summary has a column for."""
    for measure in contents.offered.values():
        values, subject = measure.values(fits), measure.subject
        # The lambdas that are no estimands get no columns where they have no errors.
        if subject in LAMBDAS and subject not in contents.estimands:
            if subject in fits and fits.errors(subject) is not None and fits.fitted.any():
                yield measure, values
        elif subject != SECONDS or SECONDS in fits:
            yield measure, values


def summary_row(
    fits: Fits, contents: Contents, values: Iterable[tuple[Measure, Floats | None]]
) -> dict[str, object]:
    row: dict[str, object] = {**dict(zip(GROUP, fits.key, strict=True)), "fits": len(fits)}
    subjects = set()
    for measure, own in values:
        if measure.column not in row:  # A metric's mean has two names.
            row[measure.column], row[f"{measure.column}_se"] = measure.estimate(own)
        subjects.add(measure.subject)
    with np.errstate(over="ignore", invalid="ignore"):
        for metric in sorted(subjects.intersection(contents.metrics)):
            row[f"{metric}_nonfinite"] = _count_nonfinite(fits, fits.scores(metric))
        for estimand in filter(subjects.__contains__, contents.estimands):
            row |= _of_an_estimand(fits, estimand)
    if not np.isnan(searches := fits.scores("searches")).all():
        for statistic in (MEAN, MEDIAN):
            column = f"searches_{statistic.name}"
            row[column], row[f"{column}_se"] = statistic.average.estimate(searches)
    return row


def summary_table(records: list[dict[str, object]], contents: Contents) -> pd.DataFrame:
    """The columns have one order, whichever a group lacks and however the metrics were listed."""

    def place(measure: Measure) -> tuple[bool, bool, str]:
        is_metric = measure.subject in contents.metrics
        return measure.statistic.of != "fits", not is_metric, measure.subject if is_metric else ""

    table = pd.DataFrame(records, columns=None if records else GROUP + _COUNTS)
    measures = sorted(contents.offered.values(), key=place)
    measured = [m.column + ending for m in measures for ending in ("", "_se")]
    order = dict.fromkeys([*GROUP, "fits", *measured, *table])
    return contents.with_factors(table[[column for column in order if column in table]].copy())


def tallies(contents: Contents) -> dict[str, tuple[str, str]]:
    """The summary's counts of fits that a measure leaves out, each with its subject and words."""
    kinds = {f"{name}_nonfinite": (name, "not finite") for name in contents.metrics}
    for name in contents.estimands:
        kinds[f"{name}_nonfinite"] = name, "not finite"
        kinds[f"{name}_unbounded"] = name, "interval unbounded"
        kinds[f"{name}_no_interval"] = name, "interval missing"
    return kinds


def _of_an_estimand(fits: Fits, name: str) -> dict[str, float]:
    applies = fits.fitted & fits.can_estimate(name)
    estimate, truth, low, high = (
        np.where(applies, fits.numbers(column), np.nan) for column in estimand_columns(name)
    )
    mean, has_interval = MEAN.average.estimate(estimate), ~(np.isnan(low) | np.isnan(high))
    # Where no truth is known, the lack of an error is no fault of a fit.
    judged = estimate if np.isnan(truth).all() else estimate - truth
    return {
        f"true_{name}": MEAN.average.estimate(truth).value,
        f"{name}_mean": mean.value,
        f"{name}_mean_se": mean.se,
        f"{name}_nonfinite": _count_nonfinite(fits, np.where(applies, judged, 0)),
        f"{name}_unbounded": int(np.sum(has_interval & ~np.isfinite(high - low))),
        f"{name}_no_interval": int(np.sum(applies & ~has_interval)) if has_interval.any() else 0,
    }


def _count_nonfinite(fits: Fits, values: Floats) -> int:
    """A value that is missing because its metric raised is among the failed fits instead."""
    return int(np.sum(np.isinf(values) | (fits.ok & np.isnan(values))))
