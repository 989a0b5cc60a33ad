"""From what a user typed to a ``Spec``. Every fault is found here, before any work."""

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from gldbench.errors import InputError, suggest
from gldbench.estimators import Method, resolve_method
from gldbench.estimators.registry import known_family
from gldbench.metrics import Metric, resolve_metric
from gldbench.study.plugins import Plugins
from gldbench.study.rows import FIT_COLUMNS, KEY_COLUMNS
from gldbench.study.spec.design import Spec
from gldbench.study.spec.document import Document, Location, read_document
from gldbench.study.spec.shipped import shipped_path
from gldbench.study.spec.source_entries import build_source
from gldbench.study.spec.sources import RealData
from gldbench.study.spec.syntax import FixedCount, MethodEntry, Precision, Top, parse

SpecLike = str | PathLike[str] | Mapping[str, Any] | Spec

DEFAULT_METRICS = ("ks", "ad", "ks_true")
_INHERITED = ("seed", "family", "sample_sizes", "time_limit")
_YES_OR_NO = {"yes": True, "on": True, "no": False, "off": False}


def load_spec(spec: SpecLike, *, data_folder: str | PathLike[str] | None = None) -> Spec:
    """Read and check a spec: a file, a shipped spec's name, or a dict with the same keys.

    This runs the files under ``plugins``. Data files are looked for in ``data_folder``, by default
    beside the spec. In a dict, a method or a metric may be a function.
    """
    if isinstance(spec, Spec):
        return spec
    data = None if data_folder is None else Path(data_folder)
    if isinstance(spec, Mapping):
        return build_spec(Document(spec), Path(), data)
    if not isinstance(spec, str | PathLike):
        raise InputError(f"a spec is a path, the name of a shipped spec or a dict, not {spec!r}")
    path = _locate(str(spec), Path())
    return build_spec(read_document(path), path.parent, data, (path.resolve(),))


def build_spec(
    document: Document, folder: Path, data_folder: Path | None = None, files: tuple[Path, ...] = ()
) -> Spec:
    """Resolve a document whose paths start from ``folder``. ``files`` led to it by ``extends``."""
    top = parse(Top, document.content, document, ())
    base = _base(top.extends, document, folder, data_folder, files) if top.extends else None
    if base:
        inherited = (key for key in _INHERITED if key not in top.model_fields_set)
        top = top.model_copy(update={key: getattr(base, key) for key in inherited})
    with document.at(("family",)):
        family = known_family(top.family)
    plugins = base.plugins if base else Plugins()
    for index, file in enumerate(top.plugins):
        with document.at(("plugins", index)):
            plugins.load((folder / Path(file).expanduser()).resolve())

    methods = (base.methods if base else {}) | _methods(top.methods, document, family)
    metrics = base.metrics if base else {}
    metrics = metrics | _metrics(top.metrics or ([] if base else DEFAULT_METRICS), document)
    sources = (base.distributions if base else {}) | {
        label: build_source(value, document, label, family, data_folder or folder)
        for label, value in top.distributions.items()
    }
    simulated = not all(isinstance(source, RealData) for source in sources.values())
    for key, present, example in (
        ("distributions", sources, "{class-I: {lambdas: [0, 1, 0.5, 0.6]}}"),
        ("methods", methods, "[mle, starship]"),
        ("sample_sizes", top.sample_sizes or not simulated, "[25, 100]"),
        ("replications", top.replications is not None or base or not simulated, "200"),
    ):
        if not present:
            raise document.error((key,), f"this is required. Add, say, `{key}: {example}`.")
    for index, n in enumerate(top.sample_sizes):
        if n in top.sample_sizes[:index]:
            raise document.error(("sample_sizes", index), f"{n} is listed twice. Remove one.")
    replications = base.replications if base else 1
    if top.replications is not None:
        replications = _replications(top.replications, document, metrics)

    with document.at(("replications",)):
        return Spec(
            name=top.name or (files[-1].stem if files else "study"),
            description=top.description,
            lineage=(base.name, *base.lineage) if base else (),
            seed=top.seed,
            family=family,
            distributions=sources,
            sample_sizes=tuple(top.sample_sizes),
            replications=replications,
            methods=methods,
            metrics=metrics,
            plugins=plugins,
            time_limit=top.time_limit,
        )


def _locate(name: str, folder: Path) -> Path:
    path = folder / Path(name).expanduser()
    return path if path.exists() and not path.is_dir() else shipped_path(name)


def _base(
    name: str, document: Document, folder: Path, data_folder: Path | None, files: tuple[Path, ...]
) -> Spec:
    with document.at(("extends",)):
        path = _locate(name, folder)
        if path.resolve() in files:
            raise InputError(f"{name} leads back to this file. A spec cannot extend itself.")
    return build_spec(read_document(path), path.parent, data_folder, (*files, path.resolve()))


def _methods(values: list[Any], document: Document, family: str) -> dict[str, Method]:
    methods: dict[str, Method] = {}
    for index, value in enumerate(values):
        listed = ("methods", index) in document.lines
        location: Location = ("methods", index) if listed else ("methods",)
        keys = value if isinstance(value, Mapping) else {"method": value}
        entry = parse(MethodEntry, keys, document, location)
        method = _method(entry, document, location, family)
        name = method.estimator.name
        abbreviated = isinstance(entry.method, str) and entry.method.lower() != name.lower()
        label = entry.label or (entry.method if abbreviated else name)
        if label in methods:
            message = f"two methods are called {label!r}. Give one of them another `label`."
            raise document.error(location, message)
        methods[label] = method
    return methods


def _method(entry: MethodEntry, document: Document, location: Location, family: str) -> Method:
    options = entry.options or {}
    try:
        method = resolve_method(entry.method, entry.family, options, default_family=family)
    except InputError as error:
        # Point at the line of the option that the message is about.
        named = (
            key for key in options if re.search(f"'{re.escape(key)}'|{re.escape(key)}:", str(error))
        )
        option = next((("options", key) for key in named), ())
        hint = ""
        if isinstance(entry.method, str) and "," in entry.method:
            hint = " Write a list as [mle, starship]."
        raise document.error((*location, *option), f"{error}{hint}") from None
    for key, value in method.options.items():
        # To YAML 1.2 `no` is a word, and a function would take any word for true.
        if isinstance(method.estimator.options.get(key), bool) and isinstance(value, str):
            method.options[key] = _YES_OR_NO.get(value.lower(), value)
    return method


def _metrics(values: Any, document: Document) -> dict[str, Metric]:
    metrics: dict[str, Metric] = {}
    for index, value in enumerate(values):
        with document.at(("metrics", index)):
            if not isinstance(value, str) and not callable(value):
                raise InputError(f"a metric is a name or a function, not {value!r}")
            metric = resolve_metric(value)
            if metric.name in (*KEY_COLUMNS, *FIT_COLUMNS, "seconds"):
                raise InputError(f"rows have a column {metric.name!r} already. Rename the metric.")
            if metrics.setdefault(metric.name, metric) != metric:
                raise InputError(f"two metrics are called {metric.name!r}. Rename one of them.")
    return metrics


def _replications(value: Any, document: Document, metrics: dict[str, Metric]) -> int | Precision:
    if not isinstance(value, Mapping):
        return parse(FixedCount, {"replications": value}, document, ()).replications
    target = parse(Precision, value, document, ("replications",))
    if target.minimum > target.maximum:
        message = f"the minimum, {target.minimum}, is above the maximum, {target.maximum}"
        raise document.error(("replications",), message)
    names = {name.lower(): name for name in metrics}
    for index, name in enumerate(target.metrics):
        if name.lower() not in names:
            message = f"{name!r} is not among the spec's metrics. {suggest(name, metrics)}"
            raise document.error(("replications", "metrics", index), message)
    return target.model_copy(update={"metrics": [names[name.lower()] for name in target.metrics]})
