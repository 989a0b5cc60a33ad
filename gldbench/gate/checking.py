"""``gldbench.check``: refit a spec and compare it with its baseline, or prepare a new baseline."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path

from gldbench.analysis.contents import Contents
from gldbench.errors import InputError
from gldbench.gate.baseline import Baseline, BaselineDesign
from gldbench.gate.comparison import TOLERANCE, compare
from gldbench.gate.report import GateReport
from gldbench.study.spec.loading import SpecLike, load_spec
from gldbench.study.spec.spec import Spec
from gldbench.tables import escape


def check(
    spec: SpecLike,
    baseline: str | PathLike[str],
    *,
    tolerance: float = TOLERANCE,
    jobs: int | None = None,
) -> GateReport:
    """Refit a spec and compare it with a baseline, as ``gldbench check`` does.

    The result prints as a table, and says whether it ``passed``.
    """
    check_tolerance(tolerance)
    study, stored = load_spec(spec), Baseline.read(Path(baseline).expanduser())
    stored.require(BaselineDesign.of(study))
    rows = Baseline.measure(study, jobs).rows
    changes = compare(stored.rows, rows, Contents.of_spec(study), tolerance)
    spec_name = str(spec) if isinstance(spec, str | PathLike) else None
    return GateReport(study.name, rows, changes, tolerance, spec_name)


def describe_update(old: Baseline, new: Baseline, spec: Spec, tolerance: float) -> Iterator[str]:
    """Lines on all that replacing one baseline by another accepts.

    If the spec has changed, the fits that the two still have in common are compared.
    """
    if differences := old.design.describe_differences(new.design):
        yield escape.one_line(f"The old baseline is of another design: {differences}.")
    before, after = old.shared_rows(new), new.shared_rows(old)
    if before.empty:
        yield "It has no fit in common with the new one, so nothing could be compared."
        return
    measures = [name for name in new.design.metrics if name in old.design.metrics]
    changes = compare(before, after, Contents.of_spec(spec).only(measures), tolerance)
    yield from GateReport(spec.name, after, changes, tolerance).accepted()


def check_tolerance(tolerance: float) -> None:
    if not 0 <= tolerance < 1:
        raise InputError(f"the tolerance is a fraction, such as 0.02 for 2%, not {tolerance:g}.")
