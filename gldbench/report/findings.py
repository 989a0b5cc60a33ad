"""What a study shows, in a few sentences."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import pandas as pd

from gldbench.analysis import Results
from gldbench.analysis.groups import GROUP, GroupKey, cell_label
from gldbench.analysis.monte_carlo import ratio_interval
from gldbench.report.design_section import methods_by_search, search_note
from gldbench.report.facets import Space
from gldbench.report.readings import average_ratios, measure_label, measured, relative
from gldbench.tables.cells import UNSETTLED, Cell
from gldbench.wording import counted, listed, number_label

_MAX_DISTRIBUTIONS = 6
_UNSETTLED_NAMED = 4


def findings(space: Space, names: Sequence[str]) -> list[str]:
    """Who wins, where, at what cost, and what went wrong. The first measure leads."""
    results, sentences = space.results, []
    if names and len(results.methods) > 1:
        lead, *others = names
        sentences.append(_leader(results, lead))
        sentences += [*_margin(results, lead), *_searches(results), *_winners(space, lead)]
        sentences += _unsettled(results, lead)
        others = [name for name in others if results.measures[name].statistic in ("mean", "rmse")]
        if others:
            firsts = (f"{_first(results, name)} by {name}" for name in others)
            sentences.append(f"First by the other measures: {listed(firsts)}.")
        sentences += [sentence for name in others for sentence in _unsettled(results, name)]
        sentences.append(_cost(results.overall(lead)))
    elif names:
        sentences += _unsettled(results, names[0])
    for name in names:
        if results.measures[name].statistic == "coverage":
            sentences += _coverage(results, name)
    return [*sentences, _trouble(results)]


def _signed(results: Results, metric: str, method: str) -> str:
    """The method's name, with a sign if a few replications carry its value in any cell."""
    return method + UNSETTLED * any(key[2] == method for key in results.unsettled[metric])


def _first(results: Results, metric: str) -> str:
    return _signed(results, metric, results.overall(metric)["method"][0])


def _leader(results: Results, metric: str) -> str:
    first, *rest = results.overall(metric).itertuples()
    ranks = results.ranks[results.ranks["metric"] == metric]
    name = _signed(results, metric, first.method)
    text = f"By {metric}, {name} ranks first"
    if first.cells > 1:
        text += f": it is the best in {first.best:,} of {first.cells:,} cells"
        text += f" and cannot be told from the best in {first.tied} more." if first.tied else "."
        order = (
            f"{_signed(results, metric, r.method)} ({r.mean_rank:.1f})" for r in (first, *rest)
        )
        text += f" By mean rank the order is {listed(order)}."
    elif equals := [m for m in ranks["method"][ranks["standing"] != "worse"] if m != first.method]:
        text += f", but cannot be told from {listed(_signed(results, metric, m) for m in equals)}."
    elif name != first.method:
        text += ", but a few replications carry its value."
    else:
        text += " on this one sample." if first.fits == 1 else ", clearly ahead of the rest."
    return text


def _margin(results: Results, metric: str) -> Iterator[str]:
    first, *rest = results.overall(metric)["method"]
    if not rest or not (ratio := average_ratios(results, metric, first).get(second := rest[0])):
        return
    readings = [each for each in relative(results, metric, first).readings if each.key[2] == second]
    value = Cell(ratio.value, ratio.se, shows_se=False).text
    label = measure_label(results, metric)
    text = f"On average, the {label} of {second} is {value} times that of {first}"
    if any(reading.unsettled for reading in readings):
        text += ", but that ratio is unsettled"
    elif ratio.se > 0:
        limits = readings[0].limits if len(readings) == 1 else None
        ends = limits or ratio_interval(ratio.value, ratio.se / ratio.value)
        text += f" (95% interval {' to '.join(Cell(end, ratio.se).value_text for end in ends)})"
    if any(reading.charged for reading in readings):
        text += ", with failed fits and scores that are not finite counted as losses"
    if ratio.value > 1 if results.measures[metric].higher_is_better else ratio.value < 1:
        text += f". So {second} is ahead by this average, though {first} is by its ranks"
    yield f"{text}."


def _unsettled(results: Results, metric: str) -> Iterator[str]:
    """The values that a few replications carry, each beside its median. Leaders come first."""
    if not (medians := results.unsettled[metric]):
        return
    ranks = results.ranks[results.ranks["metric"] == metric].set_index(GROUP).loc[list(medians)]
    ranks = ranks.sort_values(["tied", "rank"], ascending=[False, True])
    median = "median absolute error" if results.measures[metric].statistic == "rmse" else "median"
    parts = [
        f"{key[2]} in {cell_label(*key[:2])} ({value:.3g}, {median} {medians[key]:.3g})"
        for key, value in ranks["value"][:_UNSETTLED_NAMED].items()
    ]
    if more := len(medians) - len(parts):
        parts.append(f"{more:,} more that the tables mark")
    yield (
        f"{UNSETTLED} A few replications carry the {measure_label(results, metric)}, which is"
        f" therefore unsettled, for {'; '.join(parts)}."
    )


def _searches(results: Results) -> Iterator[str]:
    if len(methods_by_search(results)) > 1:
        yield (
            "The methods do not all search alike, so a gap may come from the search and not from"
            f" the estimator. {search_note(results)[0]}"
        )


def _winners(space: Space, metric: str) -> Iterator[str]:
    winners = space.results.winners(metric)
    if len(winners) < 2:
        return
    won: set[GroupKey] = set(winners[GROUP].itertuples(index=False, name=None))
    unsettled = won.intersection(space.results.unsettled[metric])
    for part in space.parts:
        keys = [key for key in part.keys if key in won]
        entries = defaultdict(list)
        for key in keys:
            entries[space.entry(key[0])].append(key)
        axes = [axis for axis in part.axes if axis not in space.results.method_factors]
        if axes and len(entries) <= _MAX_DISTRIBUTIONS:
            for entry, cells in entries.items():
                # Of several factors, only those along which the winner changes are worth a word.
                spans = [_along(space, axis, cells, unsettled) for axis in axes]
                for span in [span for span in spans if len(span) > 1] or spans[:1]:
                    best = "Best" if len(axes) == 1 else "Most often best"
                    yield f"{best} for {entry}: {'; '.join(span)}."
        elif keys:
            wins = defaultdict(list)
            for distribution, n, method in keys:
                wins[method].append(
                    distribution + UNSETTLED * ((distribution, n, method) in unsettled)
                )
            where = (f"{m} for {listed(dict.fromkeys(names), 10)}" for m, names in wins.items())
            yield f"Best{' at some n' if axes else ''}: {'; '.join(where)}."
    if close := (winners["tied"] > 0).sum():
        yield f"In {close:,} of these {len(winners):,} cells, another method is too close to call."


def _along(
    space: Space, axis: str, winners: Sequence[GroupKey], unsettled: set[GroupKey]
) -> list[str]:
    """The method that wins most cells at each value, with runs of values joined."""
    wins: Mapping[Any, Counter[str]] = defaultdict(Counter)
    for key in winners:
        wins[space.place(key)[axis]][key[2]] += 1
    spans: dict[str, list[str]] = defaultdict(list)
    for method, run in groupby(space.levels(axis, winners), lambda v: wins[v].most_common(1)[0][0]):
        values = list(run)
        if isinstance(values[0], str):
            spans[method] += values
        else:
            spans[method].append(" to ".join(map(number_label, sorted({values[0], values[-1]}))))
    signs = {method: UNSETTLED for _, _, method in unsettled.intersection(winners)}
    return [f"{m}{signs.get(m, '')} at {axis} = {listed(at, 5)}" for m, at in spans.items()]


def _coverage(results: Results, name: str) -> Iterator[str]:
    coverage, by_method = measured(results, name), defaultdict(list)
    for reading in coverage.readings:
        by_method[reading.key[2]].append(reading)
    parts = []
    for method, readings in by_method.items():
        shares = [reading.value for reading in readings]
        span = " to ".join(dict.fromkeys(f"{share:.0%}" for share in (min(shares), max(shares))))
        short = sum(coverage.interval(each)[1] < (coverage.target or 0) for each in readings)
        below = f", clearly too few in {short:,} of {counted(len(readings), 'cell')}" * bool(short)
        parts.append(f"{span} for {method}{below}")
    if parts:
        estimand = results.measures[name].estimand
        yield f"The {coverage.target:.0%} intervals of {estimand} cover {'; '.join(parts[:8])}."


def _cost(overall: pd.DataFrame) -> str:
    by_time = overall.sort_values("seconds")
    fastest, slowest = (
        f"{_duration(row.seconds)} ({row.method})" for row in by_time.iloc[[0, -1]].itertuples()
    )
    return f"The mean time of a fit runs from {fastest} to {slowest}."


def _trouble(results: Results) -> str:
    scores = [*results.metrics, *results.estimands]
    counts = ["fits", "failed", "unconverged", *(f"{score}_nonfinite" for score in scores)]
    by_method = results.summary.groupby("method")[counts].sum()
    total = by_method.sum()
    text = f"None of the {total['fits']:,} fits failed."
    if total["failed"]:
        worst = by_method["failed"].idxmax()
        count = by_method["failed"][worst]
        share = "all" if count == total["failed"] else f"{count:,}"
        text = f"{total['failed']:,} of the {total['fits']:,} fits failed, {share} by {worst}."
    if total["unconverged"]:
        text += f" {total['unconverged']:,} did not converge, and are scored like the rest."
    for metric in scores:
        if count := total[f"{metric}_nonfinite"]:
            text += f" {metric} has no finite value for {count:,}."
    return text


def _duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"
