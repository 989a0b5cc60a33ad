"""The table of statistics. Summaries, ranks, tables, figures, precision and the gate all read it.

To add a statistic, add a record. No other code asks for a statistic's name.

Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate
statistical methods. Statistics in Medicine 38.
"""

import re
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

from gldbench.measures import averages, values
from gldbench.measures.averages import Average
from gldbench.measures.fits import Fits


@dataclass(frozen=True)
class Statistic:
    """One way to judge a method from its fits in a cell."""

    #: The end of its measures' names, and what people read in place of that.
    name: str
    words: str
    #: A sentence, with {} for its subject.
    meaning: str
    #: Its subject. An "error" is that of an estimand or a lambda. An "uncertainty" is the interval
    #: or the standard error that a method gives for an estimand.
    of: Literal["metric", "error", "uncertainty", "fits"]
    values: values.Values
    average: Average
    #: A number is a target. A metric has "declared" its own, and "confidence" is the spec's.
    best: Literal["lowest", "highest", "declared", "confidence"] | float = "lowest"
    _: KW_ONLY
    #: Whether it is ranked, reported and gated when no measure is named.
    is_default: bool = False
    #: Whether it says how near the fits are to the truth, so that it may lead a report.
    is_accuracy: bool = False
    #: Whether the gate looks for wild fits among its values. One statistic of the errors will do.
    finds_wild_fits: bool = False
    #: The statistic to read in its place where a few replications carry it.
    robust: "Statistic | None" = None
    #: Which of a report's tables of an estimand or of the lambdas has it, among `PARTS`.
    part: str = "errors"
    #: Its heading in a CSV file, if that is not its words.
    csv: str = ""
    #: Why a group may have no value.
    needs: str = ""


#: The title of each of those tables. The first is the main one.
PARTS = {
    "errors": "Errors of {}",
    "relative": "Relative errors of {}",
    "robust": "Robust errors of {}",
    "efficiency": "Efficiency for {}",
}

_NEEDS_NONZERO = "A relative error needs a true value other than 0."
_NEEDS_INTERVALS = "It needs a method that gives intervals."
_NEEDS_STANDARD_ERRORS = "It needs a method that gives standard_errors."

# fmt: off
MEDIAN = Statistic(
    "median", "median", "The median of {}.",
    "metric", Fits.scores, averages.MEDIAN, "declared",
)
MEAN = Statistic(
    "mean", "mean", "The mean of {}.",
    "metric", Fits.scores, averages.MEAN, "declared",
    is_default=True, is_accuracy=True, finds_wild_fits=True, robust=MEDIAN,
)
_MEDIAN_BIAS = Statistic(
    "median_bias", "median bias", "The median of the estimated {} less the true one.",
    "error", Fits.errors, averages.MEDIAN, 0, part="robust",
)
_MEDIAN_ABS_ERROR = Statistic(
    "median_abs_error", "median absolute error", "The median absolute error of the estimated {}.",
    "error", values.absolute(Fits.errors), averages.MEDIAN, part="robust",
)
FAILED = Statistic(
    "failed", "failed", "The fits that failed.",
    "fits", values.failed, averages.COUNT,
)
UNCONVERGED = Statistic(
    "unconverged", "not converged", "The fits that ended without converging.",
    "fits", values.unconverged, averages.COUNT,
)
FAR_SHAPES = Statistic(
    "far_shapes", "with far shapes", "The fits with shapes on another branch than the truth's.",
    "fits", values.far_shapes, averages.COUNT, needs="It needs a fit in the true family.",
)

STATISTICS = [
    MEAN,
    MEDIAN,
    Statistic(
        "bias", "bias", "The mean of the estimated {} less the true one.",
        "error", Fits.errors, averages.MEAN, 0,
        is_default=True, finds_wild_fits=True, robust=_MEDIAN_BIAS,
    ),
    Statistic(
        "sd", "empirical SE", "The standard deviation of the errors of the estimated {}.",
        "error", Fits.errors, averages.SD,
    ),
    Statistic(
        "rmse", "RMSE", "The root mean squared error of the estimated {}.",
        "error", Fits.errors, averages.ROOT_MEAN_SQUARE,
        is_default=True, is_accuracy=True, robust=_MEDIAN_ABS_ERROR,
    ),
    Statistic(
        "coverage", "coverage", "The share of intervals that hold the true {}.",
        "uncertainty", values.covered, averages.SHARE, "confidence",
        is_default=True, needs=_NEEDS_INTERVALS,
    ),
    Statistic(
        "width", "interval width", "The mean width of the intervals for {}.",
        "uncertainty", values.widths, averages.MEAN,
        is_default=True, finds_wild_fits=True, csv="width", needs=_NEEDS_INTERVALS,
    ),
    # A method is no better for claiming a smaller error, so this has no test.
    Statistic(
        "model_se", "model SE", "The root mean square of the standard errors given for {}.",
        "uncertainty", values.standard_errors, replace(averages.ROOT_MEAN_SQUARE, scores=None),
        needs=_NEEDS_STANDARD_ERRORS,
    ),
    Statistic(
        "se_ratio", "SE ratio", "The model SE of {} over the empirical SE of the same fits.",
        "uncertainty", values.standard_errors_and_errors, averages.ROOT_MEAN_SQUARE_OVER_SD, 1,
        needs=_NEEDS_STANDARD_ERRORS,
    ),
    Statistic(
        "rel_bias", "relative bias", "The mean error of the estimated {} over the true one.",
        "error", values.relative_errors, averages.MEAN, 0, part="relative", needs=_NEEDS_NONZERO,
    ),
    Statistic(
        "abs_rel_bias", "absolute relative bias", "The mean absolute relative error of {}.",
        "error", values.absolute(values.relative_errors), averages.MEAN,
        part="relative", needs=_NEEDS_NONZERO,
    ),
    _MEDIAN_BIAS,
    Statistic(
        "median_rel_bias", "median relative bias", "The median relative error of {}.",
        "error", values.relative_errors, averages.MEDIAN, 0, part="", needs=_NEEDS_NONZERO,
    ),
    Statistic(
        "median_abs_rel_bias", "median absolute relative bias",
        "The median absolute relative error of {}.",
        "error", values.absolute(values.relative_errors), averages.MEDIAN,
        part="", needs=_NEEDS_NONZERO,
    ),
    Statistic(
        "robust_sd", "robust SE", "The interquartile range of the errors of {}, over 1.349.",
        "error", Fits.errors, averages.ROBUST_SD, part="robust",
    ),
    _MEDIAN_ABS_ERROR,
    Statistic(
        "efficiency", "efficiency", "The Cramér–Rao variance of {} over the mean squared error.",
        "error", values.bounds_and_errors, averages.MEAN_OVER_MEAN_SQUARE, "highest",
        part="efficiency",
        needs="It needs unaltered samples of a GLD whose shapes are below 1/2, and rows from"
        " gb.load, which say how they were drawn.",
    ),
    FAILED,
    UNCONVERGED,
    Statistic(
        "warned", "warned", "The fits during which the estimator gave a warning or a note.",
        "fits", values.warned, averages.COUNT, needs="Earlier releases stored no warnings.",
    ),
    Statistic(
        "on_bound", "on a bound", "The fits with a shape on a bound of the method's search.",
        "fits", values.on_bound, averages.COUNT,
        needs="It needs a search whose bounds are known, and rows from gb.load.",
    ),
    FAR_SHAPES,
]
# fmt: on

#: A user's name may not be another's name followed by these. They were never free. Any later
#: statistic gives way to a user's name, so this list does not grow.
RESERVED_ENDINGS = re.compile(
    r"(_(mean|median|abs|rel|robust|bias|sd|rmse|error|coverage|width|nonfinite|no_interval"
    r"|unbounded|se))+"
)
