"""A measure is a statistic of one subject. This lists a study's measures, and finds one by name."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from gldbench._arrays import Flags, Floats
from gldbench.distributions.estimands import LAMBDAS
from gldbench.errors import InputError
from gldbench.measures.averages import Average
from gldbench.measures.fits import Fits
from gldbench.measures.monte_carlo import Measured
from gldbench.measures.statistics import MEAN, MEDIAN, STATISTICS, Statistic
from gldbench.metrics.estimands import CONFIDENCE
from gldbench.wording import free_name

SECONDS = "seconds"
# difflib's similarity, from 0 to 1. It is 0.86 for rmse and rms, and 0.6 for mean and median.
_CLOSE = 0.75
# Each of these words names a statistic, however near it is to another word.
_NO_SLIPS = {"mean", "median", "mse", "se", "sd", "abs", "rel", "bias", "error"}


@dataclass(frozen=True)
class Measure:
    """A measure of performance. Given only a name, it is the mean of that column."""

    name: str
    meaning: str = ""
    higher_is_better: bool = False
    target: float | None = None
    statistic: Statistic = MEAN
    subject: str = ""
    #: Its column in the summary. The Monte Carlo error's ends in ``_se``.
    column: str = ""

    def __post_init__(self) -> None:
        if not self.column:
            object.__setattr__(self, "subject", self.name)
            object.__setattr__(self, "column", f"{self.name}_{self.statistic.name}")

    @property
    def average(self) -> Average:
        return self.statistic.average

    @property
    def estimand(self) -> str | None:
        """Its subject, if that is an estimand or a lambda."""
        return self.subject if self.statistic.of in ("error", "uncertainty") else None

    @property
    def is_linear(self) -> bool:
        """Whether its loss is the mean of its scores, or minus that."""
        return self.target is None and self.average.power == 1

    @property
    def high_scores_are_good(self) -> bool:
        return self.higher_is_better != (self.average.power < 0)

    def values(self, fits: Fits) -> Floats | None:
        """Each fit's value, or None if the measure does not apply to this group."""
        with np.errstate(all="ignore"):
            return self.statistic.values(fits, self.subject)

    def applies_to(self, fits: Fits) -> Flags:
        """The rows that count for it or against it. A lambda applies only in the truth's family."""
        applies = fits.can_estimate(self.estimand)
        return applies | (~fits.fitted & applies.any())

    def estimate(self, values: Floats | None) -> Measured:
        with np.errstate(all="ignore"):  # Huge values give infinite errors.
            return Measured() if values is None else self.average.estimate(values)

    def scores(self, values: Floats) -> Floats:
        """What methods are compared by. Without a paired test, every score is the estimate."""
        if self.average.scores is None:
            return np.full(
                values.shape[-1], self.estimate(values).value ** (1 / self.average.power)
            )
        with np.errstate(all="ignore"):
            return self.average.scores(values)

    def badness(self, values: Floats) -> Floats:
        """How bad each single fit is. Higher is worse, and an error counts by its size."""
        own: Floats = np.atleast_2d(values)[-1]
        if self.statistic.of == "error" or values.ndim > 1:
            return np.abs(own)
        if self.target is not None:
            return np.abs(own - self.target)
        return -own if self.higher_is_better else own

    def is_left_out(self, values: Floats) -> Flags:
        """Which fits have no part in the estimate."""
        lacking = np.isnan(values) if self.average.is_robust else ~np.isfinite(values)
        return np.asarray(np.atleast_2d(lacking).any(axis=0))

    def loss(self, mean: Any) -> Any:
        """How bad a mean of the scores is, or each of an array of means. Lower is better."""
        level = mean**self.average.power
        if self.target is not None:
            return np.abs(level - self.target)
        return -level if self.higher_is_better else level

    def slope(self, means: Floats) -> Floats:
        """The derivative of the loss at each mean. On the target itself it is taken as 1."""
        if self.target is not None:
            return np.where(means < self.target, -1.0, 1.0)
        power, sign = self.average.power, -1.0 if self.higher_is_better else 1.0
        return np.asarray(sign * power * np.where(means == 0, 1, means) ** (power - 1))


def is_yes_or_no(values: Floats) -> Flags:
    """Whether every value along the last axis is 0, 1 or missing, so that the mean is a share."""
    return np.asarray(((values == 0) | (values == 1) | np.isnan(values)).all(axis=-1))


def measures_of(
    metrics: Mapping[str, Mapping[str, Any]],
    estimands: Collection[str] = (),
    confidence: float = CONFIDENCE,
    factors: Collection[str] = (),
) -> dict[str, Measure]:
    """Every measure of a study, by name. The metrics come with their details, as in a record.

    A name that the user has given to something else stays theirs, and ours gets an underscore.
    """
    # One fit that the machine held up would decide a mean time.
    plain = [Measure(name, **details) for name, details in metrics.items()]
    plain.append(Measure(SECONDS, "The median time of one fit, in seconds.", statistic=MEDIAN))
    measures = {measure.name: measure for measure in plain}
    users = {*metrics, *estimands, *factors}
    columns_taken = {*factors, *(name.removesuffix("_se") for name in factors)}
    for subject, statistic in _subjects([*metrics, SECONDS], estimands):
        name = f"{subject}_{statistic.name}" if subject else statistic.name
        best = {"declared": None, "confidence": confidence}.get(str(statistic.best), statistic.best)
        declared = measures[subject] if statistic.best == "declared" else None
        measure = Measure(
            free_name(name, users),
            statistic.meaning.format(subject),
            declared.higher_is_better if declared else best == "highest",
            declared.target if declared else None if isinstance(best, str | None) else float(best),
            statistic,
            subject,
            free_name(name, columns_taken),
        )
        measures[measure.name] = measure
    return measures


def _subjects(
    metrics: Iterable[str], estimands: Collection[str]
) -> Iterator[tuple[str, Statistic]]:
    """The lambdas have errors in every study, but intervals only as its estimands."""
    kinds = [("", ("fits",)), *((name, ("metric",)) for name in metrics)]
    kinds += [(name, ("error", "uncertainty")) for name in estimands]  # type: ignore[misc]
    kinds += [(name, ("error",)) for name in LAMBDAS if name not in estimands]
    return ((name, each) for name, of in kinds for each in STATISTICS if each.of in of)


def default_measures(
    measures: Mapping[str, Measure], metrics: Iterable[str], estimands: Collection[str]
) -> dict[str, Measure]:
    """Those that are ranked, reported and gated when none is named."""
    chosen = {name: measures[name] for name in metrics}
    columns, subjects = {m.column for m in chosen.values()}, {*chosen, *estimands}
    for name, measure in measures.items():
        is_listed = measure.subject in subjects or measure.statistic.of == "fits"
        if measure.statistic.is_default and is_listed and measure.column not in columns:
            chosen[name] = measure
    return chosen


def find_measure(name: object, measures: Mapping[str, Measure], owner: str) -> Measure:
    """The measure of a name, in any letter case. ``owner`` is like "the rows have"."""
    if not isinstance(name, str):
        raise InputError(f"a measure is a name, such as 'ks_true', not {name!r:.80}")
    by_lower_case = {key.lower(): measure for key, measure in reversed(list(measures.items()))}
    if found := measures.get(name) or by_lower_case.get(name.lower()):
        return found
    raise InputError(f"{owner} no metric {name!r}. {_hint(name.lower(), measures)}")


def _hint(word: str, measures: Mapping[str, Measure]) -> str:
    """It mends a slip in the subject or in the statistic, and never offers another statistic."""
    subjects = {m.subject.lower(): m.subject for m in measures.values() if m.statistic.of != "fits"}
    endings = sorted((each.name for each in STATISTICS if each.of != "fits"), key=len)[::-1]
    # A subject that was typed correctly is the longest one that the word starts with.
    starts = [start for start in subjects if word == start or word.startswith(f"{start}_")]
    if start := max(starts, key=len, default=""):
        own = {m.statistic.name: k for k, m in measures.items() if m.subject == subjects[start]}
        ending = word.removeprefix(start).removeprefix("_")
        if ending in endings and start in LAMBDAS and ending not in (MEAN.name, MEDIAN.name):
            return f"For its intervals and standard errors, list {start} under `estimands`."
        meant = _NO_SLIPS.intersection(ending.split("_"))
        alike = [e for e in own if e.count("_") == ending.count("_") and meant <= {*e.split("_")}]
        if ending not in endings and (close := get_close_matches(ending, alike, 2, _CLOSE)):
            return f"Did you mean {' or '.join(repr(own[each]) for each in close)}?"
        return f"Choose from: {', '.join(own.values())}."
    ending = next((f"_{each}" for each in endings if word.endswith(f"_{each}")), "")
    stems = {
        key.lower().removesuffix(ending): key
        for key, m in measures.items()
        if (f"_{m.statistic.name}" == ending if ending else key == m.subject)
    }
    if close := get_close_matches(word.removesuffix(ending), stems, 1):
        return f"Did you mean {stems[close[0]]!r}?"
    plain = [key for key, m in measures.items() if key == m.subject]
    of_estimands = next(key for key, m in measures.items() if m.estimand)
    return f"Choose from: {', '.join(plain)}, or a statistic such as {of_estimands}."


def judged_by(measure: Measure, higher_is_better: bool | None, target: float | None) -> Measure:
    """A measure with another notion of what is best."""
    if higher_is_better and target is not None:
        raise InputError("give a measure either higher_is_better or a target")
    if measure.average.power != 1:
        way = "higher" if measure.higher_is_better else "lower"
        raise InputError(f"a {way} {measure.name} is always better")
    return replace(measure, higher_is_better=bool(higher_is_better), target=target)
