"""From a spec to a plan, to workers, to stored rows.

Names load on first use, so that a worker process starts without pandas, pyarrow or a YAML parser.
"""

from typing import TYPE_CHECKING

from gldbench._lazy import lazy_exports

if TYPE_CHECKING:
    from gldbench.study.replaying import replay
    from gldbench.study.runner import Outcome, compute_rows, run
    from gldbench.study.spec.loading import load_spec
    from gldbench.study.spec.shipped import shipped_path
    from gldbench.study.spec.spec import Spec
    from gldbench.study.spec.syntax import Precision
    from gldbench.study.staleness.causes import changed_code
    from gldbench.study.store.reading import load
    from gldbench.study.store.record import Record, read_record

__all__ = [
    "Outcome",
    "Precision",
    "Record",
    "Spec",
    "changed_code",
    "compute_rows",
    "load",
    "load_spec",
    "read_record",
    "replay",
    "run",
    "shipped_path",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "replaying": ("replay",),
        "runner": ("Outcome", "compute_rows", "run"),
        "spec.spec": ("Spec",),
        "spec.loading": ("load_spec",),
        "spec.shipped": ("shipped_path",),
        "spec.syntax": ("Precision",),
        "staleness.causes": ("changed_code",),
        "store.reading": ("load",),
        "store.record": ("Record", "read_record"),
    },
)
