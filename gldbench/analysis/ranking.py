"""Which method is best, judged in pairs on the same samples."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from os import PathLike

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtr

from gldbench.analysis import monte_carlo as mc
from gldbench.analysis.contents import Contents, open_rows
from gldbench.analysis.groups import CELL, GROUP, by_cell
from gldbench.analysis.measures import Measure
from gldbench.analysis.pairing import Paired
from gldbench.errors import InputError

LEVEL = 0.05
"""The chance, in one cell, of calling any method worse than another that is as good."""

COLUMNS = [
    *(*GROUP, "metric", "value", "value_se", "rank", "rank_se"),
    *("tied", "standing", "gap", "gap_se", "p_value"),
]
_ROUNDING = 1e-9


def rank(
    rows: pd.DataFrame | str | PathLike[str],
    metric: str | None = None,
    *,
    higher_is_better: bool | None = None,
    target: float | None = None,
) -> pd.DataFrame:
    """Order the methods of each distribution and sample size, the best first.

    ``rows`` are a study's, any subset of them, or its folder. ``metric`` is a metric's name, or a
    measure of an estimand such as ``"quantile_0.99_rmse"``; without one, each has its own rows.
    Say ``higher_is_better`` or give a ``target`` for a column of your own making.

    The result has each method's ``value`` and ``rank``, with their Monte Carlo errors. ``tied`` is
    true for the best method and those that cannot be told from it, and ``standing`` is "best",
    "tied" or "worse". ``gap`` is the loss against the best, and ``p_value`` its paired test. The
    best was picked from the data, so Holm's correction runs over all pairs of methods.

    A fit that failed, or whose score is not finite, is charged the worst finite score of the cell:
    no method gains by giving up on hard samples. ``value`` leaves such fits out, as a summary does.
    """
    contents, groups = open_rows(rows, sort=False)
    contents = contents.only(metric)
    measures = list(contents.measures.values())
    if higher_is_better is not None or target is not None:
        if metric is None or (higher_is_better and target is not None):
            raise InputError("name one metric, and give it either higher_is_better or a target")
        if measures[0].statistic == "rmse":
            raise InputError(f"a lower {metric} is always better")
        measures = [replace(measures[0], higher_is_better=bool(higher_is_better), target=target)]
    elif metric and isinstance(rows, pd.DataFrame):
        _warn_if_signed(rows, measures[0], contents)
    records = [
        record
        for cell in by_cell(groups)
        for measure in measures
        for record in sorted(places(Paired.of(cell, measure)), key=lambda record: record[6])
    ]
    return contents.with_factors(pd.DataFrame(records, columns=COLUMNS))


def _warn_if_signed(rows: pd.DataFrame, measure: Measure, contents: Contents) -> None:
    name = measure.name
    if name in contents.undeclared and rows[name].min() < 0 < rows[name].max():
        warnings.warn(
            f"{name} has both signs, and the lowest mean ranks first. Pass target=0 if it is a "
            "signed error, or else higher_is_better=False.",
            stacklevel=3,
        )


def places(paired: Paired) -> Iterator[tuple[object, ...]]:
    """Each method's values of COLUMNS, or nothing if no fit has a finite score."""
    measure, scored = paired.measure, ~np.isnan(paired.values).all(axis=1)
    if not scored.any():
        return
    values, was_run = _charged(paired), paired.was_run
    with np.errstate(all="ignore"):  # Wild fits overflow.
        # A method with no score at all comes last, even where the others' scores are all equal.
        losses = np.where(scored, measure.loss(values.sum(axis=1) / was_run.sum(axis=1)), np.inf)
        # The same replications are drawn for every method.
        resampled = mc.resampled_means(values)
        if not was_run.all():
            resampled /= mc.resampled_means(was_run.astype(float))
        drawn = np.where(scored[:, None], measure.loss(resampled), np.inf)
        order = np.argsort(losses, kind="stable")
        best = order[0]
        p_values = np.ones(len(order))
        p_values[order[1:]] = _against_the_best(measure, order, scored, values, was_run, resampled)
        gaps, errors, _ = _differences(values, was_run, best, np.arange(len(order)))
        if measure.target is not None or measure.statistic == "rmse":
            gaps = losses - losses[best]
            errors = np.where(np.isnan(errors), np.nan, np.nanstd(drawn - drawn[best], axis=1))
        elif measure.higher_is_better:
            gaps = -gaps
        estimates = [measure.estimate(row) for row in paired.values]
    ranks, rank_errors = (
        _ranks(losses),
        _ranks(np.where(np.isnan(drawn), np.inf, drawn)).std(1, ddof=1),
    )
    if len(order) > 1 and values.shape[1] < 2:
        rank_errors[:] = np.nan
    for row, method in enumerate(paired.methods):
        gap = mc.Measured(gaps[row], errors[row]) if scored[row] else mc.Measured(np.inf)
        # A single sample, such as real data, has no Monte Carlo error to allow for.
        worse = gap.value > 0 and (p_values[row] < LEVEL or np.isnan(gap.se))
        verdict = (not worse, "worse" if worse else "tied", *gap, p_values[row])
        if losses[row] == losses[best]:
            verdict = (True, "best", 0.0, 0.0, 1.0)
        yield (
            *paired.cell,
            method,
            measure.name,
            *estimates[row],
            ranks[row],
            rank_errors[row],
            *verdict,
        )


def overall_ranking(
    ranks: pd.DataFrame,
    summary: pd.DataFrame,
    metric: str,
    streams: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """One row a method, by its mean rank over the cells, with its wins, failures and time."""
    ranks = ranks[ranks["metric"] == metric].merge(summary, on=GROUP, suffixes=("", "_again"))
    ranks = ranks.assign(best=ranks["standing"] == "best", tied=ranks["standing"] == "tied")
    clusters = pd.Series(stream_keys(ranks, streams or {}), ranks.index, object)
    overall = ranks.groupby("method", as_index=False).agg(
        mean_rank=("rank", "mean"),
        mean_rank_se=("rank_se", lambda se: mc.se_of_average(se, clusters[se.index])),
        cells=("rank", "size"),
        best=("best", "sum"),
        tied=("tied", "sum"),
        fits=("fits", "sum"),
        failed=("failed", "sum"),
        seconds=("seconds_mean", "mean"),
        seconds_se=("seconds_mean_se", mc.se_of_average),
    )
    return overall.sort_values(["mean_rank", "best"], ascending=[True, False], ignore_index=True)


def stream_keys(table: pd.DataFrame, streams: Mapping[str, str]) -> list[tuple[str, int]]:
    """For each row's cell, a key that is equal for cells that share their random numbers."""
    return [(streams.get(label, label), n) for label, n in table[CELL].itertuples(index=False)]


def _charged(paired: Paired) -> mc.Values:
    """The values, with the cell's worst for a fit that has none, and 0 for one that was not run.

    Beside a target, the worst is the extreme that takes the method's mean further from it.
    """
    values, lacking = np.nan_to_num(paired.values), np.isnan(paired.values) & paired.was_run
    if lacking.any():
        extremes = np.array([np.nanmin(paired.values), np.nanmax(paired.values)])
        totals = values.sum(axis=1) + extremes[:, None] * lacking.sum(axis=1)
        worst = paired.measure.loss(totals / paired.was_run.sum(axis=1)).argmax(axis=0)
        values = np.where(lacking, extremes[worst][:, None], values)
    return values


def _against_the_best(
    measure: Measure,
    order: NDArray[np.intp],
    scored: NDArray[np.bool_],
    values: mc.Values,
    was_run: NDArray[np.bool_],
    resampled: mc.Values,
) -> mc.Values:
    """The p-value of each later method in ``order`` against the first, adjusted for all pairs."""
    means = values.sum(axis=1) / was_run.sum(axis=1)
    tests = [np.empty(0)]
    for place, first in enumerate(order[:-1]):
        others = order[place + 1 :]
        gaps, errors, counts = _differences(values, was_run, first, others)
        if measure.target is None:
            p_values = _two_sided(gaps, errors, counts)
        else:
            # |a - t| and |b - t| differ only if both a - b and a + b - 2t differ from 0. Testing
            # each holds the level also where a mean lies on the target, at the corner of |.|.
            p_values = np.maximum(
                *(
                    _two_sided(
                        means[others] + sign * means[first] - offset,
                        np.nanstd(resampled[others] + sign * resampled[first], axis=1),
                        counts,
                    )
                    for sign, offset in ((-1, 0), (1, 2 * measure.target))
                )
            )
            gaps = measure.loss(means[others]) - measure.loss(means[first])
        rounding = _ROUNDING * np.abs(values[first]).sum() / was_run[first].sum()
        p_values[(counts < 2) | ~(np.abs(gaps) > rounding)] = 1
        tests.append(np.where(scored[others], p_values, 0))
    return holm(np.concatenate(tests))[: len(order) - 1]


def _differences(
    values: mc.Values, was_run: NDArray[np.bool_], first: int, others: NDArray[np.intp]
) -> tuple[mc.Values, mc.Values, mc.Values]:
    """The mean of each other less the first, its error, and how many replications both have."""
    shared = was_run[others] & was_run[first]
    counts = shared.sum(axis=1)
    differences = (values[others] - values[first]) * shared
    means = differences.sum(axis=1) / counts
    differences -= means[:, None] * shared
    squares = np.einsum("ar,ar->a", differences, differences)
    return means, np.sqrt(squares / (counts * (counts - 1))), counts


def _two_sided(estimates: mc.Values, errors: mc.Values, counts: mc.Values) -> mc.Values:
    return np.asarray(np.nan_to_num(2 * stdtr(counts - 1, -np.abs(estimates) / errors), nan=1))


def _ranks(losses: mc.Values) -> mc.Values:
    """Along the first axis, from 1. Equal losses share the mean of their places."""
    return np.array([((losses < own).sum(0) + (losses <= own).sum(0) + 1) / 2 for own in losses])


def holm(p_values: mc.Values) -> mc.Values:
    """Holm's step-down adjustment.

    >>> holm(np.array([0.04, 0.01, 0.03]))
    array([0.06, 0.03, 0.06])
    """
    order = np.argsort(p_values)
    adjusted = np.empty_like(p_values)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(p_values.size, 0, -1))
    return adjusted.clip(max=1)
