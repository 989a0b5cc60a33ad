"""From one row a fit to one row a distribution, sample size and method."""

from collections.abc import Iterator
from os import PathLike

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gldbench._arrays import Floats
from gldbench.analysis import monte_carlo as mc
from gldbench.analysis.contents import Contents, open_rows
from gldbench.analysis.groups import GROUP, LAMBDAS, Fits
from gldbench.analysis.measures import measures_of
from gldbench.metrics.estimands import estimand_columns

_COUNTS = ["fits", "failed", "unconverged"]


def summarize(rows: pd.DataFrame | str | PathLike[str]) -> pd.DataFrame:
    """Means, bias and RMSE with their Monte Carlo standard errors.

    ``rows`` holds one row a fit: all that ``gldbench.load`` or ``pandas.read_parquet`` returns, or
    any subset. Give a study's folder instead to read it piece by piece, in little memory.

    The result has one row for each ``distribution``, ``n`` and ``method``, sorted, and the columns

    - the factors of any grids.
    - ``fits``, ``failed`` and ``unconverged``: counts. Only failed fits are left out below. A
      row in which a metric raised counts as failed, but the scores that it has are used.
    - ``METRIC_mean`` over the finite values, ``METRIC_nonfinite``, which counts the others, and
      ``METRIC_median``, in which infinite values take part.
    - for an estimand E, over the finite values: ``true_E``, ``E_mean``, ``E_bias``, ``E_rmse``,
      ``E_sd``, and ``E_coverage`` and ``E_width`` of its intervals. ``E_nonfinite`` counts the
      other estimates, ``E_unbounded`` the infinite intervals, and ``E_no_interval`` the fits
      without one, if any fit has one.
    - ``lambdaK_bias``, ``_rel_bias``, ``_abs_rel_bias``, ``_sd`` (the empirical SE) and ``_rmse``,
      and their robust counterparts ``_median_bias``, ``_median_rel_bias``,
      ``_median_abs_rel_bias``, ``_robust_sd`` and ``_median_abs_error``. They are given where the
      fitted family is the true one, and the relative ones where the true lambda is not 0.
    - ``seconds_mean`` and ``seconds_median`` over all fits, and the same for ``searches`` where
      a method counts them.

    Each estimate's standard error is in the column of the same name followed by ``_se``.

    >>> rows = pd.DataFrame({"distribution": "d", "n": 25, "method": "mle",
    ...     "replication": [0, 1, 2], "status": ["ok", "ok", "error"], "ks": [0.1, 0.3, None]})
    >>> summarize(rows)[["method", "fits", "failed", "ks_mean", "ks_mean_se"]]
      method  fits  failed  ks_mean  ks_mean_se
    0    mle     3       1      0.2         0.1
    """
    contents, groups = open_rows(rows)
    records = [summary_row(fits, sorted(contents.metrics), contents.estimands) for fits in groups]
    return summary_table(records, contents).sort_values(GROUP, ignore_index=True)


def summary_row(fits: Fits, metrics: list[str], estimands: list[str]) -> dict[str, object]:
    with np.errstate(over="ignore", invalid="ignore"):  # Wild fits give infinite summaries.
        return dict(_columns(fits, metrics, estimands))


def summary_table(records: list[dict[str, object]], contents: Contents) -> pd.DataFrame:
    return contents.with_factors(
        pd.DataFrame(records, columns=None if records else GROUP + _COUNTS)
    )


def _columns(fits: Fits, metrics: list[str], estimands: list[str]) -> Iterator[tuple[str, object]]:
    yield from zip(GROUP, fits.key, strict=True)
    yield "fits", fits.ok.size
    yield "failed", int((~fits.ok).sum())
    yield "unconverged", int(np.sum(fits.numbers("converged")[fits.ok] == 0))
    for metric in metrics:
        yield from _scores(fits, metric)
    for estimand in estimands:
        yield from _performance(fits, estimand)
    if "seconds" in fits:
        yield from _with_se("seconds", _averages(fits.numbers("seconds")))
    if not np.isnan(searches := fits.numbers("searches")).all():
        yield from _with_se("searches", _averages(searches[fits.fitted]))
    if (comparable := fits.comparable).any():
        for name in LAMBDAS:
            if name in fits:
                yield from _with_se(name, _errors(fits, name, comparable))


def _scores(fits: Fits, metric: str) -> Iterator[tuple[str, float]]:
    values = fits.numbers(metric)
    values = values[_counted(fits, values)]
    yield from _with_se(metric, _averages(values))
    yield f"{metric}_nonfinite", int((~np.isfinite(values)).sum())


def _performance(fits: Fits, name: str) -> Iterator[tuple[str, float]]:
    counted = _counted(fits, fits.numbers(name)) & fits.can_estimate(name)
    columns = {column: fits.numbers(column)[counted] for column in estimand_columns(name)}
    estimate, truth, low, high = columns.values()
    error, has_interval = estimate - truth, ~(np.isnan(low) | np.isnan(high))
    yield f"true_{name}", mc.mean(truth[np.isfinite(truth)]).value
    estimates = {"mean": mc.mean(estimate[np.isfinite(estimate)])}
    for measure in measures_of({}, [name]).values():
        estimates[measure.statistic] = measure.estimate(measure.values(columns.__getitem__))
    yield from _with_se(name, estimates | {"sd": mc.sd(error[np.isfinite(error)])})
    # Where no truth is known, the lack of an error is no fault of a fit.
    judged = estimate if np.isnan(truth).all() else error
    yield f"{name}_nonfinite", int(np.sum(~np.isfinite(judged)))
    yield f"{name}_unbounded", int(np.sum(has_interval & ~np.isfinite(high - low)))
    yield f"{name}_no_interval", int(np.sum(~has_interval)) if has_interval.any() else 0


def _counted(fits: Fits, values: Floats) -> NDArray[np.bool_]:
    """The rows that a score is summarised over. One that it raised in is among the failed."""
    return fits.ok | (fits.fitted & ~np.isnan(values))


def _averages(values: Floats) -> dict[str, mc.Measured]:
    return {
        "mean": mc.mean(values[np.isfinite(values)]),
        "median": mc.median(values[~np.isnan(values)]),
    }


def _errors(fits: Fits, name: str, comparable: NDArray[np.bool_]) -> dict[str, mc.Measured]:
    estimate, truth = fits.numbers(name), fits.numbers(f"true_{name}")
    if not (known := comparable & _counted(fits, estimate) & np.isfinite(truth)).any():
        return {}
    truth = truth[known]
    error = estimate[known] - truth
    relative = np.divide(error, truth, out=truth) if truth.all() else np.empty(0)
    return {
        "bias": mc.mean(error),
        "rel_bias": mc.mean(relative),
        "abs_rel_bias": mc.mean(np.abs(relative)),
        "sd": mc.sd(error),
        "rmse": mc.root_mean_square(error),
        "median_bias": mc.median(error),
        "median_rel_bias": mc.median(relative),
        "median_abs_rel_bias": mc.median(np.abs(relative)),
        "robust_sd": mc.robust_sd(error),
        "median_abs_error": mc.median(np.abs(error)),
    }


def _with_se(quantity: str, estimates: dict[str, mc.Measured]) -> Iterator[tuple[str, float]]:
    for statistic, estimate in estimates.items():
        yield f"{quantity}_{statistic}", estimate.value
        yield f"{quantity}_{statistic}_se", estimate.se
