"""Monte Carlo comparisons of estimators of the Generalized Lambda Distribution.

The names in ``__all__`` are the public interface. They load on first use, which keeps
``gldbench --help`` and the start of a worker process quick.
"""

from typing import TYPE_CHECKING

from gldbench._lazy import lazy_exports

if TYPE_CHECKING:
    from gldbench.analysis import rank, summarize
    from gldbench.archiving import archive
    from gldbench.distributions import FMKL, FPLD, RS
    from gldbench.distributions.estimands import estimand
    from gldbench.estimators import Estimate, Fit, estimator, fit
    from gldbench.estimators.censored.fitting import fit_censored
    from gldbench.estimators.contract import check_estimator
    from gldbench.estimators.criterion import criterion
    from gldbench.estimators.from_summaries.fitting import fit_lmoments, fit_moments, fit_quantiles
    from gldbench.gate.checking import check, diff
    from gldbench.inference import bootstrap, compare, recommend
    from gldbench.metrics import Trial, metric
    from gldbench.publish import write_report
    from gldbench.report import plot, table
    from gldbench.study import load, replay, run
    from gldbench.study.sources.samplers import sampler

__all__ = [
    "FMKL",
    "FPLD",
    "RS",
    "Estimate",
    "Fit",
    "Trial",
    "archive",
    "bootstrap",
    "check",
    "check_estimator",
    "compare",
    "criterion",
    "diff",
    "estimand",
    "estimator",
    "fit",
    "fit_censored",
    "fit_lmoments",
    "fit_moments",
    "fit_quantiles",
    "load",
    "metric",
    "plot",
    "rank",
    "recommend",
    "replay",
    "run",
    "sampler",
    "summarize",
    "table",
    "write_report",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "analysis": ("rank", "summarize"),
        "distributions": ("FMKL", "FPLD", "RS"),
        "distributions.estimands": ("estimand",),
        "estimators": ("Estimate", "Fit", "estimator", "fit"),
        "estimators.contract": ("check_estimator",),
        "estimators.censored.fitting": ("fit_censored",),
        "estimators.criterion": ("criterion",),
        "estimators.from_summaries.fitting": ("fit_lmoments", "fit_moments", "fit_quantiles"),
        "inference": ("bootstrap", "compare", "recommend"),
        "metrics": ("Trial", "metric"),
        "publish": ("write_report",),
        "report": ("plot", "table"),
        "gate.checking": ("check", "diff"),
        "archiving": ("archive",),
        "study": ("load", "replay", "run"),
        "study.sources.samplers": ("sampler",),
    },
)


def __dir__() -> list[str]:
    return list(__all__)
