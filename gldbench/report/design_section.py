"""What a study did, in enough detail to write a paper's methods section."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from gldbench.analysis import Results
from gldbench.analysis.paired_tests import LEVEL
from gldbench.estimators.reach import ShapeRange
from gldbench.estimators.registry import OTHER
from gldbench.report.labels import Labels
from gldbench.report.view import StudyView
from gldbench.study import Record
from gldbench.tables.table import Cell, Table
from gldbench.wording import counted, listed, number_label, percent

# Longer lists of a factor's values or of methods are cut short.
_MOST_VALUES = 12
_MOST_NAMES = 12
_SEARCHES = (
    "A global search descends from many starts. A local one follows the starts of the method's"
    " paper, and may end at a worse optimum."
)


def design(view: StudyView) -> Iterator[str | Table]:
    """Paragraphs and tables. Bare rows have no record, and give only their sizes and counts."""
    results, record = view.results, view.results.record
    yield _sampling(results)
    if record is None:
        return
    yield _distribution_table(view, record)
    yield _method_table(view, record)
    yield _measure_table(view)
    yield (
        "In each cell, a distribution at one sample size, each pair of methods is compared by a"
        f" paired test on the replications that they share, with Holm's correction at"
        f" {LEVEL:.0%} over all pairs. The loser's largest excesses are capped, so that one huge"
        " error cannot widen the interval until it ties. A fit that fails, or"
        f" takes over {record.spec['time_limit']:g} s, is not redrawn: it is counted, left out of"
        " the means, and ranked as a loss. In each pair it counts as no better than the method's"
        " own worst fit, and as losing by the method's widest margin."
    )
    versions = listed(f"{name} {number}" for name, number in record.versions.items())
    yield (
        f"The seed is {record.spec['seed']}. The last run used {versions}, on"
        f" {record.machine['system']} with {record.machine['cores']} cores."
    )


def methods_by_search(results: Results) -> dict[str, list[str]]:
    """The methods that used each search. The points of a grid are named together if they agree."""
    details = results.contents.setting.methods
    searches = {label: details.get(label, {}).get("search") for label in results.methods}
    entries = {label: point.entry for label, point in results.method_points.items()}
    # How many different searches the points of each grid use.
    used = Counter(entry for entry, _ in {(e, searches.get(m)) for m, e in entries.items()})
    named: dict[str, list[str]] = defaultdict(list)
    for label, search in searches.items():
        name = entries[label] if label in entries and used[entries[label]] == 1 else label
        if search and name not in named[search]:
            named[search].append(name)
    return named


def search_note(results: Results) -> list[str]:
    """A table's note on which search each method used, or none if no method has a choice."""
    label = Labels(results.contents, results.methods).of
    parts = [
        f"{search} for {listed(map(label, names), _MOST_NAMES)}"
        for search, names in methods_by_search(results).items()
    ]
    return [f"Search: {'; '.join(parts)}."] if parts else []


def time_note(view: StudyView) -> list[str]:
    """Notes on the methods whose times leave out a set-up, or include the refits of a bootstrap."""
    details = view.results.record.method_details if view.results.record else {}
    sentences = {
        "has_setup": "The times of {} leave out a set-up, which runs once for each n.",
        "intervals": "The times of {} include the refits behind the intervals.",
    }
    notes = []
    for detail, sentence in sentences.items():
        methods = [m for m in view.results.methods if details.get(m, {}).get(detail)]
        if methods:
            notes.append(sentence.format(listed(map(view.labels.of, methods), _MOST_NAMES)))
    return notes


def replication_count(results: Results) -> str:
    """Such as "2,500 replications"."""
    fits = results.summary["fits"]
    return f"{_range(fits)} replication{'s' if fits.max() > 1 else ''}"


def _sampling(results: Results) -> str:
    sizes = listed(f"{n:,}" for n in sorted(set(results.summary["n"])))
    text = (
        f"The study has {counted(len(results.methods), 'method')} and"
        f" {counted(len(results.distributions), 'distribution')}, at n = {sizes}, with"
        f" {replication_count(results)} of each: {results.summary['fits'].sum():,} fits in all."
        " Every method is given the same samples."
    )
    if results.distribution_points:
        text += " The points of a grid share their random numbers, so they are paired too."
    rule = results.record.spec["replications"] if results.record else None
    if isinstance(rule, Mapping):
        of = listed(rule.get("metrics") or ["each mean"])
        share, size = rule.get("relative_error"), rule.get("absolute_error")
        text += (
            f" A cell was replicated until the standard error of {of} was"
            f" {f'{percent(share)} of its value' if share else f'{size:g}'}, at least"
            f" {rule['minimum']:,} and at most {rule['maximum']:,} times."
        )
    return text


def _distribution_table(view: StudyView, record: Record) -> Table:
    results, summary, label = view.results, view.results.summary, view.labels.of
    entries = summary["distribution"].map(view.entry)
    rows: list[list[Cell | str]] = []
    flawed = False
    for entry, cells in summary.groupby(entries, sort=False):
        settings = record.entries.get(entry) or record.spec["distributions"][entry]
        grid = [
            f"; {name} = {_values(cells[name].unique())}"
            + (f" (shown as {label(name)})" if label(name) != name else "")
            for name in results.distribution_factors
            if cells[name].notna().any()
        ]
        flaws = "".join(_flaws(settings, record.spec["family"]))
        definition, flawed = _source(settings, record.spec["family"]) + flaws, flawed or bool(flaws)
        sizes = _values(cells["n"].unique())
        name = Cell(entry, label=label(entry))
        rows.append([name, definition + "".join(grid), sizes, _range(cells["fits"])])
    notes = ["Fits are scored against the distribution before it is contaminated or coarsened."]
    names = ["distribution", "definition", "n", "replications"]
    columns = [label("distribution"), "definition", label("n"), "replications"]
    return Table("design-distributions", "Distributions", columns, rows, notes * flawed, names)


def _source(settings: Mapping[str, Any], family: str) -> str:
    """Where an entry of the spec's distributions takes its samples from."""
    if "lambdas" in settings:
        return f"{settings.get('family', family).upper()}({_arguments(settings['lambdas'])})"
    if "scipy" in settings:
        keywords = {key: settings[key] for key in ("loc", "scale") if key in settings}
        return f"scipy.stats.{settings['scipy']}({_arguments(settings.get('args', []), keywords)})"
    if "sampler" in settings:
        return f"the sampler {settings['sampler']}({_arguments([], settings.get('options'))})"
    if "population" in settings:
        return f"lambdas drawn anew for each sample from the population {settings['population']}"
    options = _arguments([], {key: value for key, value in settings.items() if key != "data"})
    file = str(settings["data"]).rpartition("/")[2]
    return f"the data in {file}" + (f" ({options})" if options else "")


def _flaws(settings: Mapping[str, Any], family: str) -> Iterator[str]:
    """What is done to a sample after it is drawn."""
    if outliers := settings.get("contaminate"):
        share, source = _value(outliers["share"]), _source(outliers, family)
        yield f", each point replaced with probability {share} by one from {source}"
    if settings.get("round"):
        yield f", rounded to multiples of {_value(settings['round'])}"
    if limits := settings.get("censor"):
        yield f", censored {listed(f'{side} {_value(at)}' for side, at in limits.items())}"
    if settings.get("bins"):
        yield f", binned at {_arguments(settings['bins'])}"


def _method_table(view: StudyView, record: Record) -> Table:
    rows = []
    for method in view.results.methods:
        details = record.method_details[method]
        family = "rival" if details["family"] == OTHER else details["family"].upper()
        # The record adds any bounds to the search, and the definition gives those.
        search = (details["search"] or "–").partition(", shapes in")[0]
        definition = " ".join(filter(None, _definition(view.labels.of(method), details, record)))
        rows.append([Cell(method, label=view.labels.of(method)), family, search, definition or "–"])
    notes = [_SEARCHES] if methods_by_search(view.results) else []
    names = ["method", "family", "search", "definition"]
    return Table(
        "design-methods", "Methods", [view.labels.of("method"), *names[1:]], rows, notes, names
    )


def _definition(label: str, details: Mapping[str, Any], record: Record) -> Iterator[str]:
    """The sentences that say what a method is and how it was run."""
    if details["name"] != label:
        yield f"{details['name']}."
    yield details["meaning"]
    yield _shapes_searched(details, record)
    # The search and its range have been given already.
    told = ("search", "bounds") if details["search"] else ()
    if options := {key: value for key, value in details["options"].items() if key not in told}:
        yield f"Options: {_arguments([], options)}."
    if details["intervals"]:
        level = percent(record.confidence)
        yield f"{level} intervals from {details['intervals']:,} bootstrap refits."
    if details.get("has_setup"):
        yield "Its times leave out its set-up, which runs once for each n."


def _shapes_searched(details: Mapping[str, Any], record: Record) -> str:
    """The range of a method's search, or nothing if it has none."""
    # What a record of the first format says of the ranges was looked up in today's release.
    if (ranges := details.get("shapes")) is None or record.format == 1:
        if not details["search"]:
            return ""
        if not (bounds := details["options"].get("bounds")):
            return "The range of shapes was its release's default, which is not on record."
        ranges = [[bounds[0], *bounds]]
    if not ranges:
        return ""
    first, *wider = (str(ShapeRange(*ends)).replace("-", "−") for ends in ranges)
    return (
        f"It searches shapes in {first}" + "".join(f", and may go on to {r}" for r in wider) + "."
    )


def _measure_table(view: StudyView) -> Table:
    labels = view.labels
    rows: list[list[Cell | str]] = []
    for name, measure in view.results.measures.items():
        better = "higher" if measure.higher_is_better else "lower"
        if measure.target is not None:
            better = f"nearer {measure.target:g}"
        words, meaning = labels.quantity(name), measure.meaning
        if measure.subject != name:
            words = labels.measure(name, article=False)
            meaning = measure.statistic.meaning.format(labels.quantity(measure.subject))
        label = words if words == name else f"{words} ({name})"
        rows.append([Cell(name, label=label), better, meaning or "–"])
    return Table(
        "design-measures", "Measures of performance", ["measure", "better", "meaning"], rows
    )


def _arguments(values: Any, keywords: Mapping[str, Any] | None = None) -> str:
    values = values if isinstance(values, list) else [values]
    named = (f"{key} = {_value(value)}" for key, value in (keywords or {}).items())
    return ", ".join([*map(_value, values), *named])


def _value(value: Any) -> str:
    """As it was given, in full. A grid's ``$name`` is its factor."""
    if isinstance(value, str):
        return value.removeprefix("$")
    if isinstance(value, list):
        return f"[{_arguments(value)}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace("-", "−")
    return "none" if value is None else json.dumps(value, ensure_ascii=False)


def _values(values: Iterable[Any]) -> str:
    labels = [number_label(value) for value in values]
    if len(labels) > _MOST_VALUES:
        return f"{', '.join(labels[:3])}, …, {labels[-1]} ({len(labels):,} values)"
    return ", ".join(labels)


def _range(counts: Iterable[int]) -> str:
    return " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))
