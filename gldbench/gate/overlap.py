"""What two baselines share and can be compared by, and what only one of them has."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from gldbench.analysis.groups import CELL, FIT, cell_label
from gldbench.gate import fingerprints
from gldbench.gate.baseline import Baseline
from gldbench.gate.measuring import NOT_RUN, has_scores
from gldbench.metrics.estimands import estimand_columns
from gldbench.wording import listed

# So that a message stays readable.
_MOST_NAMED = 5


class Overlap:
    """``before`` and ``after`` hold the same fits in the same order, from the old and the new side.

    ``sides`` are the words for the two in a sentence.
    """

    def __init__(self, old: Baseline, new: Baseline, sides: tuple[str, str]) -> None:
        self.old, self.new, self._sides = old, new, sides
        done = new.rows[new.rows["status"] != NOT_RUN]
        keys = done[FIT].merge(old.rows[FIT])
        before, after = keys.merge(old.rows, on=FIT), keys.merge(done, on=FIT)
        is_other = fingerprints.have_other_samples(before, after)
        for (kind, label), digest in old.digests.items():
            if kind == "distribution" and new.digests.get((kind, label), digest) != digest:
                is_other = is_other | (keys["distribution"] == label).to_numpy()
        #: The cells whose samples differ. Their other replications are not trusted either.
        self.resampled = _cells(keys[is_other])
        is_kept = ~pd.MultiIndex.from_frame(keys[CELL]).isin(
            pd.MultiIndex.from_frame(keys.loc[is_other, CELL])
        )
        #: The user's methods in whose place a built-in method of the same name has run.
        self.stand_ins = [
            label
            for label, name in old.scoring.users_methods.items()
            if label in old.methods and new.built_in.get(label) == name.lower()
        ]
        is_kept &= ~keys["method"].isin(self.stand_ins).to_numpy()
        self.before, self.after = before[is_kept], after[is_kept]
        #: The metrics and estimands that give other values for the same fit.
        self.edited = [name for name in self._subjects(new) if self._is_edited(name)]
        shared = {
            name: measure
            for name, measure in new.contents.measures.items()
            if name in old.contents.measures and measure.subject not in self.edited
            if name not in self._unscored and name not in self._at_another_confidence
        }
        self.contents = replace(new.contents, measures=shared)
        #: Whether every score is shared. If not, another may be why a metric has raised.
        self.has_all_scores = len(shared) == len(old.scoring.metrics) == len(new.scoring.metrics)

    @property
    def is_empty(self) -> bool:
        """Whether no fit has a score on both sides."""
        names = list(self.contents.measures)
        return not (self.before[names].notna() & self.after[names].notna()).any(axis=None)

    def differences(self) -> list[str]:
        """How the designs differ. A ratchet takes all of these in."""
        old, new, (first, second) = self.old, self.new, self._sides
        found = [
            *self._unshared("cell", _cells(old.rows), _cells(new.rows)),
            *self._unshared("method", old.methods, new.methods),
            *self._unshared("metric", old.contents.metrics, new.contents.metrics),
            *self._unshared("estimand", old.contents.estimands, new.contents.estimands),
        ]
        counts = [int(side.rows["replication"].max()) + 1 for side in (old, new) if len(side.rows)]
        if len(set(counts)) > 1:
            found.append(f"{first} has {counts[0]} replications and {second} {counts[1]}")
        if old.scoring.confidence != new.scoring.confidence:
            levels = old.scoring.confidence, new.scoring.confidence
            found.append(f"{first} has the confidence {levels[0]:g} and {second} {levels[1]:g}")
        if not found:  # After an update of one method, the others may still have an older design.
            keys = old.rows[FIT].merge(new.rows[FIT], how="outer", indicator=True)
            if len(methods := keys.loc[keys["_merge"] != "both", "method"].unique()):
                found.append(
                    f"{first} has other fits of {listed(methods, _MOST_NAMED)} than {second}"
                )
        is_scored = has_scores(old)
        found += [f"{first} has no successful fit of {m!r}" for m in is_scored.index[~is_scored]]
        return found + [f"{first} has no score by {name!r}" for name in self._unscored]

    def obstacles(self) -> Iterator[str]:
        """What both sides have and yet cannot be compared by. A ratchet takes none of these in."""
        if self.resampled:
            cells = listed(self.resampled, _MOST_NAMED)
            yield f"the samples of {cells} are not the same (seed, distribution, sampler or data)"
        yield from (f"{name} now gives other values for the same fit" for name in self.edited)
        if names := self._at_another_confidence:
            yield f"the intervals behind {listed(names, _MOST_NAMED)} aim at another confidence"
        for label in self.stand_ins:
            yield f"{label} was your own method, and gldbench's built-in one has run in its place"

    def unjudged_methods(self) -> list[str]:
        """The methods of both sides whose old scores have all lost their counterparts."""
        has_pairs = self.before[list(self.contents.measures)].notna().any(axis="columns")
        judged = set(self.before.loc[has_pairs, "method"])
        was_scored = has_scores(self.old)
        return [m for m in self.new.methods if was_scored.get(m, False) and m not in judged]

    def doubts(self) -> Iterator[str]:
        """What may differ between two folders, whose digests cannot tell an edit that matters."""
        old, new = self.old.digests, self.new.digests
        for kind, words in (("score", "the code of"), ("sampler", "the sampler of")):
            names = [n for k, n in old if k == kind and new.get((k, n), old[k, n]) != old[k, n]]
            if names := [name for name in names if name not in self.edited]:
                which = listed(names, _MOST_NAMED)
                yield f"A file with {words} {which} has changed. That is taken not to matter."

    @property
    def _unscored(self) -> list[str]:
        """The measures that have a score only on the new side, apart from those of intervals."""
        old, new = self.old, self.new
        return [
            name
            for name, measure in new.contents.measures.items()
            if name in old.contents.measures and measure.statistic.of != "uncertainty"
            if has_scores(old).any()
            and old.rows[name].isna().all()
            and self.after[name].notna().any()
        ]

    @property
    def _at_another_confidence(self) -> list[str]:
        old, new = self.old, self.new
        if old.scoring.confidence == new.scoring.confidence:
            return []
        return [
            name
            for name, measure in old.contents.measures.items()
            if measure.statistic.of == "uncertainty" and name in new.contents.measures
            if old.rows[name].notna().any()
        ]

    def _subjects(self, side: Baseline) -> list[str]:
        return [*side.contents.metrics, *side.contents.estimands]

    def _is_edited(self, subject: str) -> bool:
        old, new = self.old, self.new
        if subject not in self._subjects(old):
            return False
        if old.digests and new.digests:
            return self._differs_for_an_unchanged_method(subject)
        if old.digests or new.digests:  # A folder has no probes.
            return False
        is_estimand = subject in new.contents.estimands
        columns = estimand_columns(subject)[:2] if is_estimand else [subject]
        return any(map(self._differs_at_the_probes, columns))

    def _differs_at_the_probes(self, column: str) -> bool:
        then, now = (side.scoring.probes.get(column) for side in (self.old, self.new))
        if then is None:
            return False
        if now is None:  # A built-in score has taken the user's name.
            return True
        cells = (then.keys() & now.keys()) - set(self.resampled)
        return not all(fingerprints.are_same_scores(then[cell], now[cell]) for cell in cells)

    def _differs_for_an_unchanged_method(self, subject: str) -> bool:
        old, new = self.old.digests, self.new.digests
        if old.get(("score", subject)) == new.get(("score", subject)):
            return False
        unchanged = [m for m in self.new.methods if old.get(("method", m)) == new["method", m]]
        names = [n for n, m in self.new.contents.measures.items() if m.subject == subject]
        same = self.before["method"].isin(unchanged)
        before, after = (rows.loc[same, names].to_numpy() for rows in (self.before, self.after))
        return not np.allclose(before, after, rtol=1e-3, atol=1e-6, equal_nan=True)

    def _unshared(
        self, kind: str, before: Collection[str], after: Collection[str]
    ) -> Iterator[str]:
        for side, has, other in zip(self._sides, (before, after), (after, before), strict=True):
            if lacking := [repr(name) for name in other if name not in has]:
                kinds = f"{kind}s" if len(lacking) > 1 else kind
                yield f"{side} lacks the {kinds} {listed(lacking, _MOST_NAMED)}"


def _cells(rows: pd.DataFrame) -> dict[str, None]:
    return dict.fromkeys(cell_label(*cell) for cell in rows[CELL].drop_duplicates().to_numpy())
