"""Draws the sample of a stored row and fits it again in this process, where a debugger works."""

import math
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gldbench.distributions.estimands import LAMBDAS, find_estimand
from gldbench.errors import InputError
from gldbench.estimators import Fit
from gldbench.estimators.registry import OTHER, find_estimator
from gldbench.measures.fits import Fits
from gldbench.measures.measure import find_measure, measures_of
from gldbench.metrics import Trial, resolve_metric
from gldbench.notes import warn
from gldbench.study.arithmetic import Arithmetic
from gldbench.study.design import Group
from gldbench.study.plugins import Plugins
from gldbench.study.rows import RowMaker
from gldbench.study.scoring import Scorer
from gldbench.study.sources.kinds import Sample
from gldbench.study.sources.samplers import resolve_sampler
from gldbench.study.spec.document import Document
from gldbench.study.spec.loading import SpecLike, build_spec, load_spec
from gldbench.study.spec.shipped import shipped_path
from gldbench.study.spec.spec import Spec
from gldbench.study.staleness.agreement import EQUAL, is_close
from gldbench.study.staleness.causes import not_found
from gldbench.study.store.reading import open_study, stored_columns
from gldbench.study.store.record import RECORD_FILE, Record
from gldbench.study.store.shards import is_ok, read_group

# So many folders have their functions remembered. Any number would do that bounds the memory.
_MOST_REMEMBERED = 32
_LOOK_UPS: dict[str, Callable[[str], Callable[..., Any]]] = {
    "method": lambda name: find_estimator(name).decorated,
    "metric": lambda name: resolve_metric(name).function,
    "estimand": lambda name: find_estimand(name).function,
    "sampler": lambda name: resolve_sampler(name).function,
}

_NOT_IN_A_PLUGIN = (
    "the method {!r} is in none of the study's plug-ins. Call gb.replay from a script or a notebook"
    " that defines or imports a function of that name."
)

# For the folders that this session ran last, the functions that their names would not find.
_unregistered: dict[Path, dict[tuple[str, str], Callable[..., Any]]] = {}


class NotAtHand(InputError):
    """A row's method was a function of another session."""


class DifferentFit(UserWarning):
    """A replay has not given the fit of its row."""


@dataclass(frozen=True)
class Replay:
    """A stored ``row``, its ``sample`` and ``truth``, and the means to fit it again."""

    row: dict[str, Any]
    sample: Sample
    truth: Any
    spec: Spec
    #: What computed the row, if that was recorded.
    arithmetic: Arithmetic | None = None

    def fit(self) -> Fit:
        """Run today's estimator with the row's random stream. Its exceptions come through.

        A fit that is not the row's gets a note, which is also given as a warning.
        """
        (group,) = self.spec.groups()
        with self.spec.plugins.running():
            fit = RowMaker(self.spec, group).fit(self.row["replication"], self.sample)
        if self._agrees(fit):
            return fit
        note = (
            f"this fit of {group.method} is not the stored one. The code may have changed, or this "
            "session may have a setting that workers lack: set a library's options in the plug-in "
            "file, or inside the estimator"
        )
        if self.arithmetic != Arithmetic.here():
            note += ". The row may also be from another processor or other versions of libraries"
        warn(note, category=DifferentFit)
        return replace(fit, notes=(*fit.notes, note))

    def _agrees(self, fit: Fit) -> bool:
        """Whether a fit is the row's, to eight digits. A rival's built-in metrics are compared."""
        status = self.row.get("status")
        if status in ("error", "invalid"):
            return False
        if status in (None, "timeout", "crashed"):  # No stored result can be contradicted.
            return True
        values = dict(zip(LAMBDAS, fit.lambdas, strict=False))
        if fit.family == OTHER:
            ours = {name: metric for name, metric in self.spec.metrics.items() if metric.built_in}
            with suppress(Exception):  # `score` will raise it, if the caller asks.
                values = replace(self, spec=replace(self.spec, metrics=ours)).score(fit)
        return all(is_close(self.row[name], value, EQUAL) for name, value in values.items())

    def score(self, fit: Fit) -> dict[str, float]:
        """The study's metrics for a fit of this sample."""
        (group,) = self.spec.groups()
        trial = Trial(fit.distribution, self.sample.copy(), self.truth, fit.intervals, fit.extras)
        with self.spec.plugins.running():
            scorer = Scorer(self.spec, group.distribution, group.n)
            values, errors = scorer.score(trial, self.row["replication"])
        for error in errors.values():
            raise error
        return {
            name: value
            for (name, score), value in zip(self.spec.scores.items(), values, strict=True)
            if self.truth is not None or not score.needs_truth
        }


def replay(
    out: SpecLike,
    distribution: str | None = None,
    n: int | None = None,
    method: str | None = None,
    replication: int | None = None,
    *,
    worst: str | None = None,
) -> Replay:
    """Rebuild one row of the study in ``out``. This runs the study's plug-ins.

    Without ``replication`` it takes the first failed row that matches the other arguments. With
    one, these may be left out where the study leaves no choice. ``worst`` names a metric, an
    estimand or a measure of one, and takes the matching fit that is worst by it.

    ``out`` may also be a spec, as after a failed `gldbench.check`, which stores no rows. The
    ``row`` then holds only its distribution, n, method and replication.
    """
    wanted = distribution, n, method
    if worst is not None and replication is not None:
        raise InputError("choose a row either by --replication or by --worst")
    if not isinstance(out, str | PathLike) or _names_a_spec(out):
        return _replay_of_spec(load_spec(out), wanted, replication)
    record, shards = open_study(out)
    groups, columns = _matching(list(shards), wanted, replication), stored_columns(record, shards)
    if worst is not None:
        tables = ((group, read_group(shards[group], columns)) for group in groups)
        group, replication = _worst_fit(record, tables, worst)
        groups = [group]
    for group in groups:
        table = read_group(shards[group], columns)
        if replication is None:
            table = table.filter(pc.invert(is_ok(table)))
        else:
            table = table.filter(pc.equal(table["replication"], replication))
        if len(table):
            row = table.slice(0, 1).to_pylist()[0]
            spec = stored_spec(group, record, Path(out))
            if spec.distributions[group.distribution].identity != shards[group][0].origin.source:
                raise InputError(f"the data behind {group.distribution} have changed since the run")
            sample, truth = spec.sample(group.distribution, group.n, row["replication"])
            shard = next(s for s in shards[group] if row["replication"] in s.replications)
            return Replay(row, sample, truth, spec, shard.arithmetic)
    if replication is None:
        raise InputError("none of these fits failed. Choose a row with --replication.")
    raise InputError(f"no row has replication {replication}. They are counted from 0.")


def _worst_fit(
    record: Record, tables: Iterable[tuple[Group, pa.Table]], name: str
) -> tuple[Group, int]:
    """The group and the replication. An infinite score is worse than any finite one."""
    measures = measures_of(record.metric_details, record.estimands, record.confidence)
    # An estimand stands for the first statistic of its errors.
    measures |= {m.subject: m for m in reversed(list(measures.values())) if m.estimand}
    measure, found = find_measure(name, measures, "the rows have"), []
    for group, table in tables:
        fits = Fits(group, table.column_names, table.column, np.arange(len(table)), record.setting)
        values = measure.values(fits)
        if values is not None and not np.isnan(badness := measure.badness(values)).all():
            index = np.nanargmax(badness)
            found.append((badness[index], group, int(fits.replications[index])))
    if not found:
        raise InputError(f"none of these fits has a value of {name}")
    return max(found, key=lambda each: each[0])[1:]


def _names_a_spec(path: str | PathLike[str]) -> bool:
    if Path(path, RECORD_FILE).exists():
        return False
    with suppress(InputError):
        return Path(path).expanduser().is_file() or shipped_path(str(path)).is_file()
    return False


def _replay_of_spec(spec: Spec, wanted: tuple[object, ...], replication: int | None) -> Replay:
    if replication is None:
        raise InputError("a spec has no stored rows to search. Choose one with --replication.")
    (group,) = _matching(spec.groups(), wanted, replication)
    if not 0 <= replication < spec.bounds(group.distribution)[1]:
        raise InputError(f"no row has replication {replication}. They are counted from 0.")
    spec = replace(
        spec,
        distributions={group.distribution: spec.distributions[group.distribution]},
        sample_sizes=(group.n,),
        methods={group.method: spec.methods[group.method]},
    )
    row = group._asdict() | {"replication": replication}
    return Replay(row, *spec.sample(group.distribution, group.n, replication), spec)


def _matching(
    groups: list[Group], values: tuple[object, ...], replication: int | None
) -> list[Group]:
    """The groups with this distribution, n and method. A ``replication`` must be of just one."""
    for key, wanted in zip(Group._fields, values, strict=True):
        choices = list(dict.fromkeys(str(getattr(group, key)) for group in groups))
        if wanted is not None:
            matches = [c for c in choices if c == str(wanted)]
            matches = matches or [c for c in choices if c.lower() == str(wanted).lower()]
            if not matches:
                raise InputError(f"no row has {key} {wanted!r}. Choose from: {', '.join(choices)}.")
            groups = [group for group in groups if str(getattr(group, key)) == matches[0]]
        elif replication is not None and len(choices) > 1:
            raise InputError(f"choose a row with --{key}: one of {', '.join(choices)}")
    return groups


def remember(out: Path, spec: Spec) -> None:
    """Keep a run's unregistered functions for `replay`, as its record holds only their names."""
    samplers = [source.sampler for source in spec.distributions.values() if source.sampler]
    functions = {("sampler", sampler.name): sampler.function for sampler in samplers}
    functions |= {("metric", name): metric.function for name, metric in spec.metrics.items()}
    functions |= {("estimand", k): e.function for k, e in spec.estimands.items() if not e.built_in}
    for label, method in spec.methods.items():
        if "method" in method.named_by:
            functions["method", label] = method.estimator.decorated
    names = {("method", label): method.estimator.name for label, method in spec.methods.items()}
    _unregistered.pop(out.resolve(), None)
    _unregistered[out.resolve()] = {
        key: function
        for key, function in functions.items()
        if _registered(key[0], names.get(key, key[1])) is not function
    }
    if len(_unregistered) > _MOST_REMEMBERED:
        del _unregistered[next(iter(_unregistered))]


def stored_spec(group: Group, record: Record, out: Path) -> Spec:
    """The stored spec cut down to one group, so that other groups' code and data are not needed."""
    stored, is_users = record.spec, group.method in record.users_methods
    plugins, remembered = Plugins(), _unregistered.get(out.resolve(), {})
    missing = [file for file in stored["plugins"] if not (out / file).exists()]
    for file in stored["plugins"]:
        if file not in missing:
            plugins.load((out / file).resolve())

    def at_hand(kind: str, name: str, label: str = "") -> Any:
        """The function, or its name if that finds it, or None. A notebook's latest one is taken."""
        ran = remembered.get((kind, label or name))
        if ran and getattr(ran, "__module__", None) != "__main__":
            return ran
        if not ran and _registered(kind, name):
            return name
        today = getattr(sys.modules["__main__"], name, None)
        return today if getattr(today, "__name__", None) == name else ran

    source = dict(stored["distributions"][group.distribution])
    if "sampler" in source:
        source["sampler"] = at_hand("sampler", source["sampler"]) or source["sampler"]
    (method,) = (dict(entry) for entry in stored["methods"] if entry["label"] == group.method)
    if name := method.get("method"):
        method["method"] = at_hand("method", name, group.method)
        # A built-in method may have the name of a user's that is missing.
        is_stand_in = is_users and method["method"] == name and find_estimator(name).built_in
        if is_stand_in or not method["method"]:
            cause = not_found(missing, out) if missing else _NOT_IN_A_PLUGIN.format(name)
            method = {"method": _absent_method(cause), "label": group.method}
    estimands = stored.get("estimands", ())
    content = stored | {
        "distributions": {group.distribution: source},
        "sample_sizes": [group.n],
        "methods": [method],
        "metrics": [at_hand("metric", name) or _absent_metric(name) for name in stored["metrics"]],
        "estimands": [found for name in estimands if (found := at_hand("estimand", name))],
        "replications": 1,
        "labels": {},
        "plugins": [],
    }
    with plugins.active():
        return replace(build_spec(Document(content, str(out / RECORD_FILE)), out), plugins=plugins)


def _registered(kind: str, name: str) -> Callable[..., Any] | None:
    with suppress(InputError):
        return _LOOK_UPS[kind](name)
    return None


def _absent_method(cause: str) -> Callable[..., Any]:
    """Stands in for a method that cannot be found, so that the sample can still be drawn."""

    def absent(x: Sample, rng: object) -> None:
        raise NotAtHand(cause)

    return absent


def _absent_metric(name: str) -> Callable[[Trial], float]:
    """Stands in for a metric that cannot be found."""

    def absent(trial: Trial) -> float:
        return math.nan

    absent.__name__ = name
    return absent
