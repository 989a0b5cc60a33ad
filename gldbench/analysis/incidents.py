"""What went wrong in a study's fits, by method and kind, each kind with one fit to replay."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from gldbench.measures.fits import Fits
from gldbench.notes import without_numbers


class Incident(NamedTuple):
    """So many ``fits`` of a group had one ``kind`` of trouble. The rest describes the first."""

    distribution: str
    n: int
    method: str
    kind: str
    fits: int
    replication: int
    message: str


def failures(fits: Fits) -> Iterator[Incident]:
    """One for each status of a failed fit."""
    if not (failed := np.flatnonzero(~fits.ok)).size:
        return
    statuses = fits.text("status").take(failed).to_numpy().astype(str)
    for status, first, count in zip(*np.unique(statuses, True, return_counts=True), strict=True):
        index = failed[first]
        error = fits.text("error")[index].as_py() if "error" in fits else ""
        yield Incident(*fits.key, str(status), count, fits.replications[index], str(error))


def warnings(fits: Fits) -> Iterable[Incident]:
    """One for each message. Those that differ only in their numbers are one."""
    if fits.setting.warnings not in fits:
        return ()
    texts = fits.text(fits.setting.warnings).fill_null("")
    if not (warned := np.flatnonzero(pc.not_equal(texts, "").to_numpy())).size:
        return ()
    found: dict[str, Incident] = {}
    for replication, text in zip(
        fits.replications[warned], texts.take(warned).to_pylist(), strict=True
    ):
        for message in text.split("\n"):
            kind = without_numbers(message)
            so_far = found.get(kind) or Incident(*fits.key, kind, 0, replication, message)
            found[kind] = so_far._replace(fits=so_far.fits + 1)
    return found.values()


def by_method(incidents: Iterable[Incident]) -> pd.DataFrame:
    """Each method's kinds over all cells, the most frequent first."""
    alike = pd.DataFrame(incidents, columns=Incident._fields).groupby(["method", "kind"])
    firsts = alike.head(1).assign(fits=alike["fits"].transform("sum"))
    return firsts.sort_values("fits", ascending=False, kind="stable")
