"""A method that fits no GLD: the maximum likelihood fit of a distribution of scipy.stats.

The data are first scaled to median 0 and interquartile range 1, because scipy's own search depends
on their units. Student's t, the usual choice, has a search of its own, with derivatives.
"""

import math
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator
from scipy import optimize, special

from gldbench._arrays import Floats
from gldbench.errors import InputError, suggest
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.registry import OTHER, built_in_method
from gldbench.estimators.traits import Traits
from gldbench.search.restarts import Minimum, restarted, simplex_search

RESULTS_VERSION = 1  # Raise it when the fits change, so that studies redo their stored rows.

# The most degrees of freedom, at which Student's t is the normal for any practical purpose.
_MOST_DEGREES = 1e7


def _family(name: str) -> Any:
    from scipy import stats  # Slow to load, and a list of the methods imports this module.

    known = {key: d for key, d in vars(stats).items() if isinstance(d, stats.rv_continuous)}
    key = name.lower().removeprefix("scipy.").removeprefix("stats.")
    if key not in known:
        raise InputError(f"scipy.stats has no continuous {key!r}. {suggest(key, known)}".strip("."))
    return known[key]


@built_in_method("scipy", [OTHER], Traits())
def scipy(
    x: Floats,
    rng: np.random.Generator,
    distribution: Annotated[str, AfterValidator(lambda name: _family(name).name)] = "t",
) -> Estimate:
    """Maximum likelihood for a distribution of scipy.stats."""
    family = _family(distribution)
    lower, median, upper = np.quantile(x, [0.25, 0.5, 0.75])
    spread = (upper - lower) or np.mean(np.abs(x - median))
    if not spread:
        raise InputError(f"the data are constant: every value is {median:g}")
    z = (x - median) / spread
    (*shapes, loc, scale), converged = _student(z) if family.name == "t" else _by_scipy(family, z)
    loc, scale = median + spread * loc, spread * scale
    # An end of the support that lies on the data must not be rounded past them.
    low, high = family.support(*shapes)
    rounding = 8 * np.spacing(max(abs(loc), abs(median), scale))
    if math.isfinite(high - low):
        scale += 2 * rounding / (high - low)
        loc -= rounding * (high + low) / (high - low)
    else:
        loc += rounding * (math.isfinite(high) - math.isfinite(low))
    return Estimate(family(*shapes, loc=loc, scale=scale), converged)


def _by_scipy(family: Any, z: Floats) -> tuple[tuple[float, ...], bool]:
    """scipy's fit, and whether it converged.

    Where scipy has no closed form it runs one simplex search, which often stalls. Here the first
    simplex is wider, and the search is restarted until it gains under 1e-4 in log-likelihood.
    """
    converged = True

    def optimizer(objective: Callable[..., float], start: Floats, args: Any, disp: int) -> Floats:
        nonlocal converged

        def search(x: Floats) -> Minimum:
            steps = 0.1 * np.maximum(np.abs(x), 0.5)
            return simplex_search(
                lambda trial: objective(trial, *args), x, steps, tolerance=1e-7, x_tolerance=1e-6
            )

        end, converged = restarted(search, np.asarray(start), most_runs=5, least_gain=1e-4)
        return end.x

    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        parameters = family.fit(z, optimizer=optimizer)
        low, high = family.support(*parameters)
    slack = 1e-12 * (z[-1] - z[0])
    if not (low - slack <= z[0] and z[-1] <= high + slack):
        raise InputError(f"scipy found no {family.name} distribution that holds all the data")
    return parameters, converged


def _student(z: Floats) -> tuple[tuple[float, ...], bool]:
    """The degrees of freedom, location and scale. The search is over 1 / ν, where 0 is normal."""
    # With k equal values, the likelihood has no bound for ν < k / (n - k).
    tied = np.unique(z, return_counts=True)[1].max()
    # So 1 / ν stays a tenth short of that, and ν above 0.1 in any case.
    heaviest = min(10.0, 0.9 * (len(z) - tied) / tied)
    # The start is ν = 5, with the scale that gives about the sample's interquartile range.
    found = optimize.minimize(
        _student_loss,
        [min(0.2, heaviest / 2), 0.0, math.log(0.67)],
        (z,),
        "L-BFGS-B",
        jac=True,
        bounds=[(1 / _MOST_DEGREES, heaviest), (z[0], z[-1]), (-20.0, 20.0)],
        options={"ftol": 1e-14, "gtol": 1e-7},
    )
    tau, loc, log_scale = found.x
    if tau >= heaviest:
        cause = f"{tied} of the {len(z)} values are tied" if tied > 1 else "the tails are too heavy"
        raise InputError(f"the likelihood of Student's t has no maximum: {cause}")
    stationary = np.abs(found.jac[1:]).max() < 1e-4
    return (1 / tau, loc, math.exp(log_scale)), bool(found.success or stationary)


def _student_loss(parameters: Floats, z: Floats) -> tuple[float, Floats]:
    """Minus the mean log density, and its gradient by τ = 1 / ν, location and log scale."""
    tau, loc, log_scale = parameters
    r = (z - loc) * math.exp(-log_scale)
    if tau < 1e-3:  # The closed form cancels.
        constant, slope = math.log(2 * math.pi) / 2 + tau / 4 - tau**3 / 24, 0.25 - tau**2 / 8
    else:
        half = 0.5 / tau
        constant = special.betaln(half, 0.5) - math.log(tau) / 2
        slope = (special.psi(half + 0.5) - special.psi(half) - tau) * half / tau
    logs, pull = np.log1p(tau * r * r).mean(), (1 + tau) * r / (1 + tau * r * r)
    stretch = pull @ r / len(z)
    gradient = [
        slope + (stretch - logs / tau) / (2 * tau),
        -pull.mean() * math.exp(-log_scale),
        1 - stretch,
    ]
    return constant + log_scale + (1 + tau) / (2 * tau) * logs, np.array(gradient)
