"""What a study shows, in a few sentences.

A *cell* is one distribution at one sample size. A method's label carries the sign ‡ wherever a few
replications carry its value, and § wherever far shapes do.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from gldbench.analysis.groups import GROUP
from gldbench.analysis.summary import tallies
from gldbench.measures.fits import GroupKey
from gldbench.measures.monte_carlo import ratio_interval
from gldbench.measures.statistics import FAILED, FAR_SHAPES, UNCONVERGED
from gldbench.report.design_section import methods_by_search, search_note, time_note
from gldbench.report.own_methods import is_own, own_method_findings
from gldbench.report.quantities import average_ratios, measured, relative
from gldbench.report.view import StudyView
from gldbench.tables.cells import FAR, FAR_ADVICE, UNSETTLED, Cell
from gldbench.wording import counted, listed, number_label, percent

# So that the findings stay short: the distributions that get a sentence each, the measures that get
# one on their unsettled values or their coverage, and the values, methods or messages named in one.
_MOST_DISTRIBUTIONS = 6
_MOST_MEASURES = 3
_MOST_NAMED = 3
_MOST_COVERAGES = 8


def findings(view: StudyView, names: Sequence[str], reference: str | None = None) -> list[str]:
    """How the user's methods do, what went wrong, and who wins where and at what cost.

    The first measure of ``names`` leads. A ``reference`` method is the base of the average ratio.
    """
    results, opening, contest = view.results, [], []
    accuracies = [n for n in names if n == names[0] or results.measures[n].statistic.is_accuracy]
    if names and len(results.methods) > 1:
        lead, *others = accuracies
        opening = [*own_method_findings(view, lead), _leader(view, lead)]
        contest = [*_margin(view, lead, reference), *_searches(view), *_winners(view, lead)]
        if others:
            firsts = (f"{_first(view, name)} by {view.labels.criterion(name)}" for name in others)
            contest.append(f"First by the other measures: {listed(firsts, _MOST_COVERAGES)}.")
        contest += _cost(view)
    doubts = [*_trouble(view), *_warnings(view), *_far_shapes(view), *_unsettled(view, accuracies)]
    coverages = [name for name in names if results.measures[name].statistic.best == "confidence"]
    doubts += [
        sentence for name in coverages[:_MOST_MEASURES] for sentence in _coverage(view, name)
    ]
    all_well = [f"None of the {results.summary['fits'].sum():,} fits failed."]
    return [*opening, *doubts, *contest, *all_well * (not results.summary["failed"].any())]


def _own_first(view: StudyView, methods: Iterable[str]) -> list[str]:
    return sorted(methods, key=lambda method: not is_own(view.results, method))


def _is_unsettled(view: StudyView, metric: str, method: str) -> bool:
    """Whether a few replications carry the method's value in any cell."""
    return any(key[2] == method for key in view.results.marks.unsettled[metric])


def _signed(view: StudyView, metric: str, method: str) -> str:
    return view.labels.of(method) + view.results.signs(metric, view.results.groups_of(method))


def _first(view: StudyView, metric: str) -> str:
    return _signed(view, metric, view.results.overall(metric)["method"][0])


def _leader(view: StudyView, metric: str) -> str:
    """Which method ranks first, and how clearly."""
    results = view.results
    first, *rest = results.overall(metric).itertuples()
    ranks = results.ranks[results.ranks["metric"] == metric]
    by = replace(view.labels, shows_names=True).criterion(metric)
    text = f"By {by}, {_first(view, metric)} ranks first"
    if first.cells > 1:
        text += f": it is the best in {first.best:,} of {first.cells:,} cells"
        text += f" and cannot be told from the best in {first.tied} more." if first.tied else "."
        order = (f"{_signed(view, metric, r.method)} ({r.mean_rank:.1f})" for r in (first, *rest))
        text += f" By mean rank the order is {listed(order)}."
    elif equals := [m for m in ranks["method"][ranks["standing"] != "worse"] if m != first.method]:
        text += f", but cannot be told from {listed(_signed(view, metric, m) for m in equals)}."
    elif _is_unsettled(view, metric, first.method):
        text += ", but a few replications carry its value."
    else:
        text += " on this one sample." if first.fits == 1 else ", clearly ahead of the rest."
    return text


def _margin(view: StudyView, metric: str, reference: str | None) -> Iterator[str]:
    """The ratio to the reference, by default the first method, of the best of the others."""
    results, labels = view.results, view.labels
    order = list(results.overall(metric)["method"])
    base = reference or order[0]
    other = next((method for method in order if method != base), "")
    if not (ratio := average_ratios(results, metric, base).get(other)):
        return
    ratios = [each for each in relative(view, metric, base).finite().values if each.key[2] == other]
    value = Cell(ratio.value, ratio.se, shows_se=False).text
    text = (
        f"On average, the {labels.measure(metric)} for {labels.of(other)} is {value} times that"
        f" for {labels.of(base)}"
    )
    if any(each.unsettled for each in ratios):
        text += ", but that ratio is unsettled"
    elif ratio.se > 0:
        limits = ratios[0].limits if len(ratios) == 1 else None
        ends = limits or ratio_interval(ratio.value, ratio.se / ratio.value)
        text += f" (95% interval {' to '.join(Cell(end, ratio.se).value_text for end in ends)})"
    if any(each.has_failures for each in ratios):
        text += ", with failed fits and scores that are not finite counted as losses"
    is_ahead = ratio.value > 1 if results.measures[metric].higher_is_better else ratio.value < 1
    by_average, by_ranks = other if is_ahead else base, min(other, base, key=order.index)
    if by_average != by_ranks and ratio.value != 1:
        text += (
            f". So {labels.of(by_average)} is ahead by this average, though {labels.of(by_ranks)}"
            " is by its ranks"
        )
    yield f"{text}."


def _unsettled(view: StudyView, names: Sequence[str]) -> Iterator[str]:
    """The values that a few replications carry, the furthest from their medians first."""
    results, found = view.results, []
    for name in names:
        measure, keys = results.measures[name], results.marks.unsettled[name]
        if keys and (robust := measure.statistic.robust):
            values = results.estimates(measure)
            medians = results.estimates(results.contents.measure_of(measure.subject, robust))
            pairs = {k: (values[k].value, medians[k].value) for k in results.groups if k in keys}
            worst = sorted(pairs.items(), key=lambda item: -_factor(*item[1]))
            parts = [
                f"{view.labels.of(key[2])} in {view.cell_label(key)}"
                f" ({value:.3g}, {robust.words} {median:.3g})"
                for key, (value, median) in worst[:_MOST_NAMED]
            ]
            if more := len(keys) - len(parts):
                parts.append(f"{more:,} more that the tables mark")
            sentence = (
                f"{UNSETTLED} A few replications carry the {view.labels.measure(name)}, which is"
                f" therefore unsettled, for {'; '.join(parts)}."
            )
            found.append((_factor(*worst[0][1]), sentence))
    yield from (sentence for _, sentence in sorted(found, reverse=True)[:_MOST_MEASURES])


def _factor(value: float, median: float) -> float:
    """How far a value lies from its median, in units of the median."""
    return abs(value - median) / abs(median) if median else math.inf


def _far_shapes(view: StudyView) -> Iterator[str]:
    """The methods whose errors in the lambdas come from fits on another branch."""
    results, carried = view.results, set().union(*view.results.marks.far.values())
    if not carried:
        return
    column = results.contents.measure_of("", FAR_SHAPES).column
    totals = results.summary.dropna(subset=column).groupby("method")[["fits", column]].sum()
    totals = totals.loc[sorted({method for _, _, method in carried})]
    order = (totals[column] / totals["fits"]).sort_values(ascending=False, kind="stable").index
    parts = [
        f"{view.labels.of(m)} ({totals[column][m]:,.0f} of {totals['fits'][m]:,} fits)"
        for m in _own_first(view, order)
    ]
    yield (
        f"{FAR} Fits with far shapes, on another branch than the truth's, carry errors of the"
        f" lambdas for {listed(parts, _MOST_NAMED + 1)}. {FAR_ADVICE}"
    )


def _searches(view: StudyView) -> Iterator[str]:
    if len(methods_by_search(view.results)) > 1:
        yield (
            "The methods do not all search alike, so a gap may come from the search and not from"
            f" the estimator. {search_note(view.results)[0]}"
        )


def _winners(view: StudyView, metric: str) -> Iterator[str]:
    """Where each method is the best: along n or the factors if they vary, else by distribution."""
    results, label = view.results, view.labels.of
    winners = results.winners(metric)
    if len(winners) < 2:
        return
    won: set[GroupKey] = set(winners[GROUP].itertuples(index=False, name=None))
    unsettled = won.intersection(results.marks.unsettled[metric])
    for subset in view.subsets:
        keys = [key for key in subset.keys if key in won]
        entries = defaultdict(list)
        for key in keys:
            entries[view.entry(key[0])].append(key)
        dimensions = [name for name in subset.varying if name not in results.method_factors]
        if dimensions and len(entries) <= _MOST_DISTRIBUTIONS:
            best = "Best" if len(dimensions) == 1 else "Most often best"
            for entry, cells in entries.items():
                # Of several factors, only those along which the winner changes are worth a word.
                spans = [_winners_along(view, name, cells, unsettled) for name in dimensions]
                for span in [span for span in spans if len(span) > 1] or spans[:1]:
                    yield f"{best} for {label(entry)}: {'; '.join(span)}."
        elif keys:
            wins, signs = defaultdict(list), {(d, m): UNSETTLED for d, _, m in unsettled}
            for distribution, _, method in keys:
                sign = signs.get((distribution, method), "")
                wins[label(method)].append(label(distribution) + sign)
            where = (f"{m} for {listed(dict.fromkeys(names), 10)}" for m, names in wins.items())
            yield f"Best{' at some n' if dimensions else ''}: {'; '.join(where)}."
    if close := (winners["tied"] > 0).sum():
        yield f"In {close:,} of these {len(winners):,} cells, another method is too close to call."


def _winners_along(
    view: StudyView, dimension: str, winners: Sequence[GroupKey], unsettled: set[GroupKey]
) -> list[str]:
    """The method that wins most cells at each value of a dimension, with runs of values joined."""
    wins: Mapping[Any, Counter[str]] = defaultdict(Counter)
    for key in winners:
        wins[view.place(key)[dimension]][key[2]] += 1
    spans: dict[str, list[str]] = defaultdict(list)
    levels = view.levels(dimension, winners)
    for method, run in groupby(levels, lambda level: wins[level].most_common(1)[0][0]):
        values = list(run)
        if isinstance(values[0], str):
            spans[method] += values
        else:
            spans[method].append(" to ".join(map(number_label, sorted({values[0], values[-1]}))))
    signs = {method: UNSETTLED for _, _, method in unsettled.intersection(winners)}
    label = view.labels.of
    return [
        f"{label(method)}{signs.get(method, '')} at {label(dimension)} = {listed(at, 5)}"
        for method, at in spans.items()
    ]


def _coverage(view: StudyView, name: str) -> Iterator[str]:
    """The range of each method's coverage, and in how many cells it is clearly too low."""
    coverage, by_method = measured(view, name).finite(), defaultdict(list)
    target = coverage.target or 0
    for each in coverage.values:
        by_method[each.key[2]].append(each)
    parts = []
    subject = view.results.measures[name].subject
    totals = view.results.summary.groupby("method")[
        ["fits", "failed", f"{subject}_no_interval"]
    ].sum()
    for method in _own_first(view, by_method):
        values, (fits, *without) = by_method[method], totals.loc[method]
        shares = [each.value for each in values]
        span = " to ".join(dict.fromkeys(f"{share:.0%}" for share in (min(shares), max(shares))))
        parts.append(f"{span} for {view.labels.of(method)}")
        if any(without):
            parts[-1] += f" (of the {fits - sum(without):,} of its {fits:,} fits that gave one)"
        if short := sum(coverage.interval(each)[1] < target for each in values):
            parts[-1] += f", clearly too few in {short:,} of {counted(len(values), 'cell')}"
    if parts:
        estimand = view.labels.quantity(subject, article=True)
        covers = "; ".join(parts[:_MOST_COVERAGES])
        yield f"The {percent(target)} intervals of {estimand} cover {covers}."


def _cost(view: StudyView) -> Iterator[str]:
    if times := view.results.median_times(view.results.groups):
        by_time = sorted(times, key=times.__getitem__)
        fastest, slowest = (
            f"{_duration(times[method].value)} ({view.labels.of(method)})"
            for method in (by_time[0], by_time[-1])
        )
        yield " ".join(
            [f"The median time of a fit runs from {fastest} to {slowest}.", *time_note(view)]
        )


def _trouble(view: StudyView) -> Iterator[str]:
    """How many fits failed, did not converge or have no finite score. The most come first."""
    results, label = view.results, view.labels.of
    verbs = {FAILED.name: "failed", UNCONVERGED.name: "did not converge"}
    for column, (subject, _) in tallies(results.contents).items():
        if column.endswith("_nonfinite"):
            verbs[column] = f"have no finite {view.labels.quantity(subject)}"
    by_method = results.summary.groupby("method", sort=False)[["fits", *verbs]].sum()
    totals, sentences = by_method.sum(), []
    for column in sorted(filter(totals.get, verbs), key=lambda column: -totals[column]):
        counts = by_method[column][by_method[column] > 0].sort_values(
            ascending=False, kind="stable"
        )
        parts = [
            f"{counts[m]:,.0f} of {by_method['fits'][m]:,.0f} by {label(m)}"
            for m in _own_first(view, counts.index)
        ]
        whose = f", all by {label(counts.index[0])}"
        if len(parts) > 1:
            whose = f": {listed(parts, _MOST_NAMED + 1)}"
        count = f"{totals[column]:,.0f} of the {totals['fits']:,.0f} fits"
        sentences.append((column != FAILED.name, f"{count} {verbs[column]}{whose}."))
    if sentences:  # A failure is the largest trouble, however few there are.
        ordered = sorted(sentences, key=lambda each: each[0])
        yield " ".join(text for _, text in ordered[: _MOST_MEASURES + 1])


def _warnings(view: StudyView) -> Iterator[str]:
    """The estimators' most frequent messages."""
    results = view.results
    fits = results.summary.groupby("method")["fits"].sum()
    kinds = sorted(results.warnings.itertuples(), key=lambda each: not is_own(results, each.method))
    parts = [
        f"{view.labels.of(each.method)} in {each.fits:,} of {fits[each.method]:,} fits"
        f" (“{each.message}”)"
        for each in kinds
    ]
    if parts:
        yield f"Warnings and notes came from {listed(parts, _MOST_NAMED + 1)}."


def _duration(seconds: float) -> str:
    """
    >>> _duration(0.01234), _duration(0.9996)
    ('12.3 ms', '1 s')
    """
    milliseconds = float(f"{1000 * seconds:.3g}")
    return f"{milliseconds:g} ms" if milliseconds < 1000 else f"{milliseconds / 1000:g} s"
