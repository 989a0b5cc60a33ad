"""Which estimator suits a sample: a small study at its shape and size."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from gldbench._arrays import Floats
from gldbench.distributions.arguments import whole_number
from gldbench.errors import InputError, suggest
from gldbench.estimators import Fit, Method, resolve_method
from gldbench.estimators.fitting import sorted_sample
from gldbench.estimators.registry import OTHER
from gldbench.inference.comparison import Attempt, MethodName, attempt_all, label_methods
from gldbench.notes import warn
from gldbench.tables.cells import UNSETTLED, UNSETTLED_NOTE
from gldbench.tables.table import Cell, Displayed, Table

if TYPE_CHECKING:
    import pandas as pd

Goal = Literal["overall", "tail"]

GOAL_METRICS = {"overall": "ks_true", "tail": "tail_error"}
_MEANINGS = {
    "ks_true": "the largest gap between the fitted and the true distribution function",
    "tail_error": "the error of the 0.5%, 1% and 5% points of both tails, in interquartile ranges",
}
# The size of the study, chosen to keep the wait short. These are counts and not a time limit, so
# that the answer is the same on every machine. Larger data are simulated at this size:
_LARGEST_N = 5000
# Each method fits about this many values in all, in at most this many samples:
_POINTS_PER_METHOD = 300_000
_MOST_REPLICATIONS = 300


@dataclass(frozen=True, repr=False)
class Recommendation(Displayed):
    """The estimators, ranked on samples like the data."""

    #: The method with the smallest mean error, and those that cannot be told apart from it.
    best: str
    tied: list[str]
    #: A row a method, best first: its mean ``error`` with ``error_se``, its ``standing``, its
    #: ``failed`` fits and ``seconds`` a fit, and on the data themselves its ``ad`` and ``outside``.
    #: It is ``unsettled`` if a few of the simulated samples carry its error.
    ranking: "pd.DataFrame"
    metric: str
    #: The fit that the samples were drawn from, their size and their number.
    pilot: Fit
    n: int
    replications: int
    #: The methods that were given the goal as their option.
    with_goal: tuple[str, ...] = ()

    @property
    def design(self) -> str:
        lambdas = ", ".join(f"{value:.4g}" for value in self.pilot.lambdas)
        return (
            f"Means (Monte Carlo SE) over {self.replications} samples of {self.n} from the "
            f"{self.pilot.method} fit, {self.pilot.family.upper()}({lambdas})."
        )

    @property
    def advice(self) -> list[str]:
        signs = {label: UNSETTLED * mark for label, mark in self.ranking["unsettled"].items()}
        tied = ", ".join(label + signs[label] for label in self.tied)
        lines = [
            f"Recommended: {self.best}{signs[self.best]} (*).",
            f"Cannot be told apart from it (~): {tied}." if tied else "Every other one is worse.",
        ]
        if self.ranking["unsettled"].any():
            lines.append(UNSETTLED_NOTE)
        if self.metric == GOAL_METRICS["tail"]:
            lines += [f'{label} ran with goal="tail" (--goal tail).' for label in self.with_goal]
        return lines

    def _table(self, subject: str = "the data") -> Table:
        rows = [
            [
                row.Index,
                Cell(
                    row.error,
                    row.error_se,
                    mark=None if row.standing == "worse" else row.standing,
                    flag=UNSETTLED * row.unsettled,
                ),
                row.failed,
                Cell(1000 * row.seconds, decimals=1),
                Cell(row.ad, decimals=2),
                row.outside,
            ]
            for row in self.ranking.itertuples()
        ]
        notes = [f"{self.metric} is {_MEANINGS[self.metric]}.", self.design, "", *self.advice]
        columns = ["method", self.metric, "failed", "ms a fit", "your data: ad", "outside"]
        title = f"Estimators for {subject}, n = {self.pilot.n}"
        return Table("recommendation", title, columns, rows, notes)


def recommend(
    x: ArrayLike,
    goal: Goal = "overall",
    *,
    methods: MethodName | Iterable[MethodName] = "all",
    family: str | None = None,
    replications: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Recommendation:
    """Rank estimators by how well they recover a GLD fitted to the data, at the data's size.

    The ``goal`` is the whole distribution function ("overall") or the quantiles of both tails
    ("tail"), and ``auto`` runs with it. The ranking holds as far as that GLD resembles
    the data's true distribution.
    """
    from gldbench.study import compute_rows

    if not isinstance(goal, str) or goal not in GOAL_METRICS:
        raise InputError(f"unknown goal {goal!r}. {suggest(str(goal), GOAL_METRICS)}")
    if replications is not None:
        replications = whole_number(replications, "replications", 2, 1_000_000)
    if jobs is not None:
        jobs = whole_number(jobs, "jobs", -1, 10_000)
    sample, metric = sorted_sample(x), GOAL_METRICS[goal]
    candidates = label_methods(methods, family)
    with_goal = [k for k, m in candidates.items() if resolve_method(m, family).traits.has_goal]
    options = {label: {"goal": goal} if label in with_goal else {} for label in candidates}
    resolved = {k: resolve_method(method, family, options[k]) for k, method in candidates.items()}
    attempts = _usable_attempts(sample, resolved, seed)
    pilot = _pilot_fit(sample, family, goal, seed)
    n = min(len(sample), _LARGEST_N)
    replications = replications or min(_POINTS_PER_METHOD // n, _MOST_REPLICATIONS)
    spec = {
        "name": "recommend",
        "seed": seed,
        "distributions": {"pilot": {"lambdas": list(pilot.lambdas), "family": pilot.family}},
        "sample_sizes": [n],
        "replications": replications,
        "methods": [
            {
                "method": candidates[k],
                "label": k,
                "family": resolved[k].family,
                "options": options[k],
            }
            for k in attempts
        ],
        "metrics": [metric],
    }
    ranking = _ranking(compute_rows(spec, jobs, progress=True), metric, attempts)
    best, *tied = ranking.index[ranking["standing"] != "worse"]
    return Recommendation(
        best,
        tied,
        ranking,
        metric,
        pilot,
        n,
        replications,
        tuple(k for k in with_goal if k in attempts),
    )


def _usable_attempts(
    sample: Floats, methods: Mapping[str, Method], seed: int
) -> dict[str, Attempt]:
    """The methods that can fit the data themselves: there is no use in recommending another."""
    attempts = attempt_all(sample, methods, seed)
    if all(attempt.error for attempt in attempts):
        raise InputError(f"no method can fit these data: {attempts[0].error}")
    for attempt in attempts:
        if attempt.error:
            warn(f"{attempt.label} is left out: {attempt.error}")
    return {attempt.label: attempt for attempt in attempts if attempt.fit}


def _pilot_fit(sample: Floats, family: str | None, goal: Goal, seed: int) -> Fit:
    """The fit that stands for the true distribution in the study."""
    method = resolve_method("auto", None if family == OTHER else family, {"goal": goal})
    (pilot,) = attempt_all(sample, {"auto": method}, seed)
    if pilot.fit is None:
        raise InputError(f"there is no fit to draw samples from: {pilot.error}")
    if pilot.kinds_of_notes & {"poor", "tails", "atom"}:
        warn("a GLD describes these data poorly, so the ranking may not hold for them")
    return pilot.fit


def _ranking(rows: "pd.DataFrame", metric: str, attempts: Mapping[str, Attempt]) -> "pd.DataFrame":
    """`Recommendation.ranking`, from the study's rows and the fits of the data themselves."""
    from gldbench.analysis import rank, summarize

    ranks = rank(rows).query("metric == @metric")
    if ranks.empty:
        raise InputError(f"no simulated sample could be fitted: {rows['error'].iloc[0]}")
    table = ranks.merge(summarize(rows), on="method").set_index("method").sort_values("rank")
    names = {
        f"{metric}_mean": "error",
        f"{metric}_mean_se": "error_se",
        "seconds_median": "seconds",
    }
    table = table.rename(columns=names)[["error", "error_se", "standing", "failed", "seconds"]]
    return table.assign(
        ad=[attempts[label].statistics["ad"] for label in table.index],
        outside=[int(attempts[label].statistics["outside"]) for label in table.index],
        unsettled=ranks.set_index("method")["unsettled"],
    )
