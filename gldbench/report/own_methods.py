"""How a user's own method does against the best of the others, and where."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from gldbench.analysis import Results
from gldbench.measures.fits import GroupKey
from gldbench.report.quantities import has_ratios
from gldbench.report.view import StudyView
from gldbench.tables.cells import UNSETTLED
from gldbench.wording import counted, listed

# So that the findings stay short: the methods that get a finding, and the places named in one.
_MOST_METHODS = 3
_MOST_PLACES = 3

Outcome = Literal["better", "level", "worse"]
_VERBS: dict[Outcome, str] = {
    "better": "beats",
    "level": "cannot be told from",
    "worse": "loses to",
}


class _Contest(NamedTuple):
    """A method in one cell, against the method that ranks best there among the others."""

    key: GroupKey
    best_other: str
    outcome: Outcome
    ratio: float
    #: The signs of either method's value.
    signs: str


def own_method_findings(view: StudyView, metric: str) -> Iterator[str]:
    """A finding for each of the user's methods, the best first, and of a grid for its best."""
    results = view.results
    points: dict[str, str] = {}
    for method in results.overall(metric)["method"]:
        if is_own(results, method):
            points.setdefault(_entry(results, method), method)
    by = replace(view.labels, shows_names=True).criterion(metric)
    for method in list(points.values())[:_MOST_METHODS]:
        if contests := list(_contests(results, metric, method)):
            sentences = [
                f"By {by}, {_summary(view, contests)}.",
                *_size_of_the_gap(view, metric, contests),
            ]
            for outcome in _VERBS if len(contests) > 1 else ():
                sentences += _places(view, contests, outcome)
            yield " ".join(sentences)


def is_own(results: Results, method: str) -> bool:
    return results.record is not None and method in results.record.users_methods


def _entry(results: Results, method: str) -> str:
    return results.method_points[method].entry if method in results.method_points else method


def _contests(results: Results, metric: str, method: str) -> Iterator[_Contest]:
    """From the comparison behind the ranks. Other points of the method's own grid do not count."""
    ranked = results.ranks[results.ranks["metric"] == metric]
    cells = set(zip(ranked["distribution"], ranked["n"], strict=True))
    for cell, pairs in results.comparisons[metric].items():
        entries = [_entry(results, name) for name in pairs.methods]
        others = [row for row, entry in enumerate(entries) if entry != _entry(results, method)]
        if cell not in cells or method not in pairs.methods or not others:
            continue
        own, best = pairs.methods.index(method), min(others, key=pairs.rank.__getitem__)
        outcome: Outcome = "level"
        if pairs.is_worse(own, best):
            outcome = "worse"
        elif all(pairs.is_worse(other, own) for other in others):
            outcome = "better"
        signs = results.signs(metric, [(*cell, method), (*cell, pairs.methods[best])])
        ratio = pairs.ratio(own, best).ratio
        yield _Contest((*cell, method), pairs.methods[best], outcome, ratio, signs)


def _summary(view: StudyView, contests: Sequence[_Contest]) -> str:
    """In how many cells the method is better, level and worse."""
    label = view.labels.of(contests[0].key[2])
    counts = Counter(contest.outcome for contest in contests)
    first, *others = (outcome for outcome in _VERBS if outcome in counts)
    if len(contests) == 1:
        other = view.labels.of(contests[0].best_other)
        text = f"{label} {_VERBS[first]} {other}, the best of the other methods"
        return text + ", but a few replications carry a value" * (UNSETTLED in contests[0].signs)
    cells = f"{counts[first]:,} of {counted(len(contests), 'cell')}"
    parts = [f"{label} {_VERBS[first]} the best of the other methods in {cells}"]
    parts += [f"{_VERBS[outcome]} it in {counts[outcome]:,}" for outcome in others]
    return listed(parts)


def _size_of_the_gap(view: StudyView, metric: str, contests: Sequence[_Contest]) -> Iterator[str]:
    known = [contest for contest in contests if 0 < contest.ratio < math.inf]
    if any(contest.ratio != 1 for contest in known) and has_ratios(view.results, metric):
        ends = (extreme(known, key=lambda contest: contest.ratio) for extreme in (min, max))
        span = dict.fromkeys(f"{end.ratio:.3g}{end.signs}" for end in ends)
        yield f"Its value is {' to '.join(span)} times the best other's."


def _places(view: StudyView, contests: Sequence[_Contest], outcome: Outcome) -> Iterator[str]:
    """Where the method has this outcome, each place with the best of the others there."""
    label = view.labels.of
    sizes = defaultdict(list)
    for contest in contests:
        if contest.outcome == outcome:
            distribution, n, _ = contest.key
            sizes[contest.best_other, distribution].append(f"{n}{contest.signs}")
    places, previous = [], None
    for (other, distribution), at in list(sizes.items())[:_MOST_PLACES]:
        place = f"for {label(distribution)} at {label('n')} = {listed(at)}"
        places.append(place if other == previous else f"{_VERBS[outcome]} {label(other)} {place}")
        previous = other
    if more := sum(map(len, list(sizes.values())[_MOST_PLACES:])):
        places.append(f"and likewise in {counted(more, 'more cell')}")
    if places:
        yield f"It {'; '.join(places)}."
