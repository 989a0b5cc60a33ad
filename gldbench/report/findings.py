"""What a study shows, in a few sentences."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import pandas as pd

from gldbench.analysis import Results
from gldbench.analysis.groups import GROUP, Key
from gldbench.analysis.monte_carlo import Z95
from gldbench.report.design_section import methods_by_search, search_note
from gldbench.report.facets import Space
from gldbench.report.readings import average_ratios, measure_label, measured
from gldbench.tables.cells import Cell
from gldbench.wording import counted, listed, number_label

_MAX_DISTRIBUTIONS = 6


def findings(space: Space, names: Sequence[str]) -> list[str]:
    """Who wins, where, at what cost, and what went wrong. The first measure leads."""
    results, sentences = space.results, []
    if names and len(results.methods) > 1:
        lead, *others = names
        sentences.append(_leader(results, lead))
        sentences += [*_margin(results, lead), *_searches(results), *_winners(space, lead)]
        firsts = [
            f"{results.overall(name)['method'][0]} by {name}"
            for name in others
            if results.measures[name].statistic in ("mean", "rmse")
        ]
        if firsts:
            sentences.append(f"First by the other measures: {listed(firsts)}.")
        sentences.append(_cost(results.overall(lead)))
    for name in names:
        if results.measures[name].statistic == "coverage":
            sentences += _coverage(results, name)
    return [*sentences, _trouble(results)]


def _leader(results: Results, metric: str) -> str:
    first, *rest = results.overall(metric).itertuples()
    ranks = results.ranks[results.ranks["metric"] == metric]
    text = f"By {metric}, {first.method} ranks first"
    if first.cells > 1:
        text += f": it is the best in {first.best:,} of {first.cells:,} cells"
        text += f" and cannot be told from the best in {first.tied} more." if first.tied else "."
        text += " By mean rank the order is "
        text += listed(f"{row.method} ({row.mean_rank:.1f})" for row in (first, *rest)) + "."
    elif equals := [m for m in ranks["method"][ranks["standing"] != "worse"] if m != first.method]:
        text += f", but cannot be told from {listed(equals)}."
    else:
        text += " on this one sample." if first.fits == 1 else ", clearly ahead of the rest."
    return text


def _margin(results: Results, metric: str) -> Iterator[str]:
    first, *rest = results.overall(metric)["method"]
    if rest and (ratio := average_ratios(results, metric, first).get(rest[0])):
        value = Cell(ratio.value, ratio.se, shows_se=False).text
        factor = math.exp(min(Z95 * ratio.se / ratio.value, 50))
        ends = (Cell(ratio.value * by, ratio.se).value_text for by in (1 / factor, factor))
        interval = f" (95% interval {' to '.join(ends)})" if ratio.se > 0 else ""
        label = measure_label(results, metric)
        yield f"On average, the {label} of {rest[0]} is {value} times that of {first}{interval}."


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
    won: set[Key] = set(winners[GROUP].itertuples(index=False, name=None))
    for part in space.parts:
        keys = [key for key in part.keys if key in won]
        entries = defaultdict(list)
        for key in keys:
            entries[space.entry(key[0])].append(key)
        axes = [axis for axis in part.axes if axis not in space.results.method_factors]
        if axes and len(entries) <= _MAX_DISTRIBUTIONS:
            for entry, cells in entries.items():
                # Of several factors, only those along which the winner changes are worth a word.
                spans = [_along(space, axis, cells) for axis in axes]
                for span in [span for span in spans if len(span) > 1] or spans[:1]:
                    best = "Best" if len(axes) == 1 else "Most often best"
                    yield f"{best} for {entry}: {'; '.join(span)}."
        elif keys:
            wins = defaultdict(list)
            for distribution, _, method in keys:
                wins[method].append(distribution)
            where = (f"{m} for {listed(dict.fromkeys(names), 10)}" for m, names in wins.items())
            yield f"Best{' at some n' if axes else ''}: {'; '.join(where)}."
    if close := (winners["tied"] > 0).sum():
        yield f"In {close:,} of these {len(winners):,} cells, another method is too close to call."


def _along(space: Space, axis: str, winners: Sequence[Key]) -> list[str]:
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
    return [f"{method} at {axis} = {listed(at, 5)}" for method, at in spans.items()]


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
