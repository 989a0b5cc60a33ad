"""From what a user typed to a ``Spec``. Every fault is found here, before any work."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from gldbench.errors import InputError
from gldbench.estimators.registry import known_family
from gldbench.study.design import StudyMethod
from gldbench.study.digests.importing import from_source
from gldbench.study.plugins import Plugins
from gldbench.study.sources.kinds import RealData, Source
from gldbench.study.spec import checks
from gldbench.study.spec.document import Document, read_document
from gldbench.study.spec.grids import Grid, plain
from gldbench.study.spec.method_entries import MethodBuilder, method_grids
from gldbench.study.spec.score_entries import build_estimands, build_metrics
from gldbench.study.spec.shipped import shipped_path
from gldbench.study.spec.source_entries import SourceBuilder
from gldbench.study.spec.spec import Spec
from gldbench.study.spec.syntax import FixedCount, Precision, Top, parse

Item = TypeVar("Item", Source, StudyMethod)
SpecLike = str | PathLike[str] | Mapping[str, Any] | Spec

DEFAULT_METRICS = ("ks", "ad", "ks_true")
_INHERITED = ("seed", "family", "sample_sizes", "confidence", "time_limit")


def load_spec(spec: SpecLike, *, data_folder: str | PathLike[str] | None = None) -> Spec:
    """Read and check a spec: a file, a shipped spec's name, or a dict with the same keys.

    This runs the files under ``plugins``. Data files are looked for in ``data_folder``, by default
    beside the spec. In a dict, a method, a metric, an estimand or a sampler may be a function.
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


@from_source()  # An entry point's package may load here, and must not come from a stale cache.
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

    metrics = build_metrics(top.metrics or ([] if base else DEFAULT_METRICS), document)
    metrics = (base.metrics if base else {}) | metrics
    estimands = build_estimands(
        top.estimands, document, base.estimands.values() if base else (), metrics
    )
    replications = base.replications if base else 1
    if top.replications is not None:
        replications = _replications(top.replications, document)

    grids = {
        label: Grid(value, document, ("distributions", label))
        for label, value in top.distributions.items()
    }
    method_entries = method_grids(top.methods, document)
    most = replications.maximum if isinstance(replications, Precision) else replications
    checks.check_grid_sizes(list(grids.values()), method_entries, most * len(top.sample_sizes))
    methods = MethodBuilder(document, family, folder).build(method_entries)
    sources = SourceBuilder(document, family, data_folder or folder).build(grids)
    entries = {label: plain(top.distributions[label]) for label in grids if grids[label].factors}
    if base:
        methods, sources = _merged(base.methods, methods), _merged(base.distributions, sources)
        entries = {key: entry for key, entry in base.entries.items() if key not in grids} | entries
    _require(top, document, sources, methods, inherits=base is not None)

    with document.at(("replications",)):
        spec = Spec(
            name=top.name or (files[-1].stem if files else "study"),
            description=top.description,
            lineage=(base.name, *base.lineage) if base else (),
            seed=top.seed,
            family=family,
            distributions=sources,
            entries=entries,
            sample_sizes=tuple(top.sample_sizes),
            replications=replications,
            methods=methods,
            metrics=metrics,
            has_default_metrics=not top.metrics and (base is None or base.has_default_metrics),
            estimands=estimands,
            confidence=top.confidence,
            labels=(base.labels if base else {}) | (top.labels or {}),
            plugins=plugins,
            time_limit=top.time_limit,
        )
    checks.check_factors(spec, [*grids.values(), *method_entries], document)
    checks.check_intervals(spec, method_entries, document)
    checks.check_truths(spec, top.estimands, document)
    checks.check_labels(spec, top.labels or {}, document)
    return checks.checked_precision(spec, document)


def _merged(base: dict[str, Item], own: dict[str, Item]) -> dict[str, Item]:
    """An entry replaces the base's of the same label, with all the points of its grid."""

    def entry(label: str, item: Item) -> str:
        return item.point.entry if item.point else label

    replaced = {entry(*pair) for pair in own.items()}
    return {k: item for k, item in base.items() if k in own or entry(k, item) not in replaced} | own


def _require(
    top: Top,
    document: Document,
    sources: dict[str, Source],
    methods: dict[str, StudyMethod],
    *,
    inherits: bool,
) -> None:
    simulated = not all(isinstance(source, RealData) for source in sources.values())
    for key, present, example in (
        ("distributions", sources, "{class-I: {lambdas: [0, 1, 0.5, 0.6]}}"),
        ("methods", methods, "[mle, starship]"),
        ("sample_sizes", top.sample_sizes or not simulated, "[25, 100]"),
        ("replications", top.replications is not None or inherits or not simulated, "200"),
    ):
        if not present:
            raise document.error((key,), f"this is required. Add, say, `{key}: {example}`.")
    for index, n in enumerate(top.sample_sizes):
        if n in top.sample_sizes[:index]:
            raise document.error(("sample_sizes", index), f"{n} is listed twice. Remove one.")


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


def _replications(value: Any, document: Document) -> int | Precision:
    if not isinstance(value, Mapping):
        return parse(FixedCount, {"replications": value}, document, ()).replications
    target = parse(Precision, value, document, ("replications",))
    if target.minimum > target.maximum:
        message = f"the minimum, {target.minimum}, is above the maximum, {target.maximum}"
        raise document.error(("replications",), message)
    if (target.relative_error is None) == (target.absolute_error is None):
        raise document.error(("replications",), "give either relative_error or absolute_error")
    return target
