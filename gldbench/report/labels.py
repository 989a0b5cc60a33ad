"""What people read in place of a name: the spec's label, or else the field's words and symbols."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gldbench.analysis.contents import Contents
from gldbench.analysis.groups import LAMBDAS
from gldbench.distributions.estimands import with_a_level
from gldbench.errors import suggest
from gldbench.measures.measure import SECONDS
from gldbench.wording import number_label, percent

_METRICS = {
    "ks": "KS distance to the sample",
    "adjusted_ks": "adjusted KS distance",
    "ad": "Anderson–Darling A²",
    "ad_per_root_n": "Anderson–Darling A²/√n",
    "cvm": "Cramér–von Mises W²",
    "neg_log_likelihood": "negative log-likelihood",
    "outside": "count outside the support",
    "ks_true": "KS distance to the truth",
    "crps_true": "excess CRPS",
    "quantile_error": "quantile error",
    "tail_error": "tail error",
    "var01_error": "error of the 1% value at risk",
    "var99_error": "error of the 99% value at risk",
    "monte_carlo_ks": "count of KS tests passed",
    SECONDS: "time of a fit",
}
_ESTIMANDS = {
    **{name: name for name in ("mean", "median", "variance", "skewness", "kurtosis")},
    "sd": "standard deviation",
}
_SYMBOLS = dict(zip(LAMBDAS, ("λ₁", "λ₂", "λ₃", "λ₄", "λ₅"), strict=True))


@dataclass(frozen=True)
class Labels:
    """The words for one study's methods, distributions, factors and measures."""

    contents: Contents
    methods: Collection[str] = ()
    #: With the names of their grids.
    distributions: Collection[str] = ()
    #: Whether our own words for a measure are followed by its name, for those who will type it.
    shows_names: bool = False

    def of(self, name: str) -> str:
        """A method, a distribution or a factor."""
        return self._told_apart.get(name) or self._as_given(name)

    def axis(self, dimension: str) -> str:
        """A factor, "n", "distribution" or "method", as it stands on an axis."""
        return self._given.get(dimension, "sample size n" if dimension == "n" else dimension)

    def level(self, dimension: str, value: Any) -> str:
        """One value of a dimension, such as "n = 100" or a method's label."""
        if dimension in ("distribution", "method"):
            return self.of(value)
        return f"{self.of(dimension)} = {number_label(value)}"

    def place(self, place: Mapping[str, Any]) -> str:
        """Values of several dimensions, such as "skewed, share = 0.1, n = 100"."""
        return ", ".join(self.level(dimension, value) for dimension, value in place.items())

    def quantity(self, name: str, article: bool = False) -> str:
        """A metric, an estimand or a lambda. Only our own words can take the ``article``."""
        if name in self._given:
            return self._given[name]
        if name in _SYMBOLS:
            return _SYMBOLS[name]
        is_estimand = name in self.contents.estimands
        words = _estimand_words(name) if is_estimand else _METRICS.get(name)
        if words is None:
            return name
        if self.shows_names and words != name:
            words += f" ({name})"
        return f"the {words}" if article else words

    def measure(self, name: str, article: bool = True) -> str:
        """Such as "mean tail error", "median time of a fit" or "bias of λ₃"."""
        measure = self.contents.measure(name)
        words, subject = measure.statistic.words, measure.subject
        if name != subject and name in self._given:
            return self._given[name]
        if measure.estimand:
            return f"{words} of {self.quantity(subject, article)}"
        return f"{words} {self.quantity(subject)}" if subject else f"number of fits {words}"

    def criterion(self, name: str) -> str:
        """A measure as it follows "by", such as "the tail error" or "the bias of λ₃"."""
        if self.contents.measure(name).subject != name and name not in self._given:
            return f"the {self.measure(name)}"
        return self.quantity(name, article=True)

    def trouble(self, kind: tuple[str, str]) -> str:
        """One of `Results.trouble`, such as "failed" or "tail error not finite"."""
        name, problem = kind
        return f"{self.quantity(name)} {problem}" if name else problem

    def heading(self, words: str) -> str:
        """With a capital first letter, unless they start with a user's label."""
        return (
            words if words.startswith(tuple(self._given.values())) else words[0].upper() + words[1:]
        )

    def suggest(self, word: str, names: Iterable[str]) -> str:
        """A hint for a word that is none of the names. It may be the label of one."""
        names = list(names)
        if meant := [name for name in names if self._given.get(name) == word]:
            return f"That is a label. Did you mean {meant[0]!r}?"
        return suggest(word, names)

    @property
    def _given(self) -> dict[str, str]:
        return self.contents.labels

    @cached_property
    def _told_apart(self) -> dict[str, str]:
        """Two methods or distributions must not read alike, so a shared label gets the name."""
        told_apart: dict[str, str] = {}
        for names in (self.distributions, self.methods):
            labels = {name: self._as_given(name) for name in names}
            uses = Counter(labels.values())
            told_apart |= {
                name: f"{label} ({name})"
                for name, label in labels.items()
                if uses[label] > 1 and label != name
            }
        return told_apart

    def _as_given(self, name: str) -> str:
        """A grid's point, such as "lmoments[trim=1]", takes the labels of its entry and factors."""
        given = self._given
        point = self.contents.distribution_points.get(name) or self.contents.method_points.get(name)
        if name in given or not point or given.keys().isdisjoint([point.entry, *point.factors]):
            return given.get(name, name)
        factors = (f"{given.get(f, f)}={number_label(v)}" for f, v in point.factors.items())
        return f"{given.get(point.entry, point.entry)}[{', '.join(factors)}]"


def _estimand_words(name: str) -> str | None:
    """
    >>> _estimand_words("expected_shortfall_0.975"), _estimand_words("asymmetry")
    ('97.5% expected shortfall', None)
    """
    if (found := with_a_level(name)) and found.level:
        return f"{percent(found.level)} {found.kind.replace('_', ' ')}"
    return _ESTIMANDS.get(name)
