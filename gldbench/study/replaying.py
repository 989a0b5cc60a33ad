"""One stored row again, in this process, where a debugger can reach it."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from gldbench.errors import InputError
from gldbench.estimators import Fit
from gldbench.metrics import Trial
from gldbench.study.rows import Group, RowMaker
from gldbench.study.spec.design import Spec
from gldbench.study.spec.document import Document
from gldbench.study.spec.loading import build_spec
from gldbench.study.spec.sources import Sample
from gldbench.study.store.reading import open_study
from gldbench.study.store.record import RECORD_FILE
from gldbench.study.store.shards import column_names, is_ok, read_group


@dataclass(frozen=True)
class Replay:
    """A stored ``row``, its ``sample`` and ``truth``, and the means to fit it again."""

    row: dict[str, Any]
    sample: Sample
    truth: Any
    spec: Spec

    def fit(self) -> Fit:
        """Run today's estimator with the row's random stream. Its exceptions come through."""
        (group,) = self.spec.groups()
        with self.spec.plugins.active():
            return RowMaker(self.spec, group).fit(self.row["replication"], self.sample)

    def score(self, fit: Fit) -> dict[str, float]:
        """The study's metrics for a fit of this sample."""
        trial = Trial(fit.distribution, self.sample.copy(), self.truth)
        with self.spec.plugins.active():
            return {
                name: float(metric.function(trial))
                for name, metric in self.spec.metrics.items()
                if self.truth is not None or not metric.needs_truth
            }


def replay(
    out: str | PathLike[str],
    distribution: str | None = None,
    n: int | None = None,
    method: str | None = None,
    replication: int | None = None,
) -> Replay:
    """Rebuild one row of the study in ``out``. This runs the study's plug-ins.

    Without ``replication`` it takes the first failed row that matches the other arguments. With
    one, these may be left out where the study leaves no choice.
    """
    record, shards = open_study(out)
    groups = list(shards)
    for key, wanted in zip(Group._fields, (distribution, n, method), strict=True):
        choices = list(dict.fromkeys(str(getattr(group, key)) for group in groups))
        if wanted is not None:
            matches = [c for c in choices if c == str(wanted)]
            matches = matches or [c for c in choices if c.lower() == str(wanted).lower()]
            if not matches:
                raise InputError(f"no row has {key} {wanted!r}. Choose from: {', '.join(choices)}.")
            groups = [group for group in groups if str(getattr(group, key)) == matches[0]]
        elif replication is not None and len(choices) > 1:
            raise InputError(f"choose a row with --{key}: one of {', '.join(choices)}")
    for group in groups:
        table = read_group(shards[group], column_names(record.metrics))
        if replication is None:
            table = table.filter(pc.invert(is_ok(table)))
        else:
            table = table.filter(pc.equal(table["replication"], replication))
        if len(table):
            row = table.slice(0, 1).to_pylist()[0]
            spec = _spec_of(group, record.spec, Path(out))
            if spec.distributions[group.distribution].identity != shards[group][0].origin.source:
                raise InputError(f"the data behind {group.distribution} have changed since the run")
            return Replay(row, *spec.sample(group.distribution, group.n, row["replication"]), spec)
    if replication is None:
        raise InputError("none of these fits failed. Choose a row with --replication.")
    raise InputError(f"no row has replication {replication}. They are counted from 0.")


def _spec_of(group: Group, stored: dict[str, Any], out: Path) -> Spec:
    """The stored spec cut down to one group, so that other groups' code and data are not needed."""
    content = stored | {
        "distributions": {group.distribution: stored["distributions"][group.distribution]},
        "sample_sizes": [group.n],
        "methods": [entry for entry in stored["methods"] if entry["label"] == group.method],
    }
    return build_spec(Document(content, str(out / RECORD_FILE)), out)
