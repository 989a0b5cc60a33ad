"""Which method is best, judged in pairs on the same samples."""

from collections.abc import Collection, Iterable, Iterator
from functools import reduce
from itertools import combinations, groupby

import numpy as np
import pandas as pd
from scipy.special import stdtr

from gldbench.analysis import monte_carlo as mc
from gldbench.analysis.groups import GROUP, Fits, metric_columns, split

LEVEL = 0.05
"""The chance, in one cell, of calling any method worse than another that is as good."""

_COLUMNS = [*GROUP, "metric", "rank", "rank_se", "standing", "gap", "gap_se", "p_value"]
_ROUNDING = 1e-9


def rank(rows: pd.DataFrame, higher_is_better: Collection[str] = ()) -> pd.DataFrame:
    """Order the methods of each distribution and sample size by the mean of each metric.

    The result has a row for each ``distribution``, ``n``, ``method`` and ``metric``, with its
    ``rank`` and ``rank_se``. ``standing`` is "best", "tied" (cannot be told apart from the best) or
    "worse". ``gap`` and ``gap_se`` give the mean loss against the best on the samples that both
    were given, and ``p_value`` its paired t-test. The best was picked from the data, so Holm's
    correction runs over all pairs of methods.

    A fit that failed, or whose score is not finite, is charged the worst finite score of the cell:
    no method gains by giving up on hard samples.
    """
    return rank_groups(split(rows), metric_columns(rows), higher_is_better)


def rank_groups(
    groups: Iterable[Fits], metrics: list[str], higher_is_better: Collection[str]
) -> pd.DataFrame:
    """The ranks of groups that come a cell at a time."""
    records = []
    for cell, members in groupby(groups, key=lambda fits: fits.key[:2]):
        methods = {fits.key[2]: fits for fits in members}
        for metric in metrics:
            losses = _losses(methods, metric, -1 if metric in higher_is_better else 1)
            records += [(*cell, method, metric, *place) for method, *place in _places(losses)]
    return pd.DataFrame(records, columns=_COLUMNS)


def overall_ranking(ranks: pd.DataFrame, summary: pd.DataFrame, metric: str) -> pd.DataFrame:
    """One row a method, by its mean rank over the cells, with its wins, failures and time."""
    ranks = ranks[ranks["metric"] == metric].merge(summary, on=GROUP)
    ranks = ranks.assign(
        best=ranks["standing"] == "best",
        tied=ranks["standing"] == "tied",
    )
    overall = ranks.groupby("method", as_index=False).agg(
        mean_rank=("rank", "mean"),
        mean_rank_se=("rank_se", mc.se_of_average),
        cells=("rank", "size"),
        best=("best", "sum"),
        tied=("tied", "sum"),
        fits=("fits", "sum"),
        failed=("failed", "sum"),
        seconds=("seconds_mean", "mean"),
        seconds_se=("seconds_mean_se", mc.se_of_average),
    )
    return overall.sort_values(["mean_rank", "best"], ascending=[True, False], ignore_index=True)


def _losses(methods: dict[str, Fits], metric: str, sign: int) -> dict[str, pd.Series]:
    """Each method's loss by replication, or nothing if no fit has a finite score."""
    scores = {}
    for method, fits in methods.items():
        values = sign * fits.numbers(metric)
        values[~(fits.ok & np.isfinite(values))] = np.nan
        scores[method] = pd.Series(values, index=fits.replications)
    worst = pd.Series([score.max() for score in scores.values()]).max()
    if np.isnan(worst):
        return {}
    # A method with no score at all comes last, even where the others' scores are all equal.
    return {
        method: score.fillna(worst if score.count() else np.inf) for method, score in scores.items()
    }


def _places(losses: dict[str, pd.Series]) -> Iterator[tuple[object, ...]]:
    means = pd.Series({method: loss.mean() for method, loss in losses.items()}, dtype=float)
    order = list(means.sort_values(kind="stable").index)
    tests = {(a, b): _paired_test(losses[b], losses[a]) for a, b in combinations(order, 2)}
    adjusted = dict(zip(tests, holm(np.array([p for _, p in tests.values()])), strict=True))
    places = zip(means.rank(), _rank_errors(losses), strict=True)
    for method, place in zip(losses, places, strict=True):
        if means[method] == means[order[0]]:
            yield method, *place, "best", 0.0, 0.0, 1.0
        else:
            (gap, _), p_value = tests[order[0], method], adjusted[order[0], method]
            # A single sample, such as real data, has no Monte Carlo error to allow for.
            worse = gap.value > 0 and (p_value < LEVEL or np.isnan(gap.se))
            yield method, *place, "worse" if worse else "tied", *gap, p_value


def _rank_errors(losses: dict[str, pd.Series]) -> list[float]:
    """Bootstrap errors of the ranks, with the same replications drawn for every method."""
    if len(losses) < 2:
        return [0.0] * len(losses)
    replications = reduce(pd.Index.union, (loss.index for loss in losses.values()))
    if len(replications) < 2:
        return [np.nan] * len(losses)
    means = []
    for loss in losses.values():
        present = replications.isin(loss.index).astype(float)
        values = loss.reindex(replications, fill_value=0).to_numpy()
        with np.errstate(invalid="ignore"):
            means.append(mc.resampled_means(values) / mc.resampled_means(present))
    ranks = pd.DataFrame(np.column_stack(means)).rank(axis="columns", na_option="bottom")
    return list(ranks.std())


def _paired_test(loss: pd.Series, other: pd.Series) -> tuple[mc.Measured, float]:
    """The mean difference on the replications that both have, and its two-sided p-value."""
    first, second = (part.to_numpy() for part in loss.align(other, join="inner"))
    if np.isinf(first).any():
        return mc.Measured(np.inf), 0.0
    gap = mc.mean(first - second)
    if first.size < 2 or abs(gap.value) <= _ROUNDING * np.abs(second).mean():
        return gap, 1.0
    return gap, 2 * float(stdtr(first.size - 1, -abs(gap.value) / gap.se)) if gap.se else 0.0


def holm(p_values: mc.Values) -> mc.Values:
    """Holm's step-down adjustment.

    >>> holm(np.array([0.04, 0.01, 0.03]))
    array([0.06, 0.03, 0.06])
    """
    order = np.argsort(p_values)
    adjusted = np.empty_like(p_values)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(p_values.size, 0, -1))
    return adjusted.clip(max=1)
