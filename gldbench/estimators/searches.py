"""Which search a method uses, and which distributions that search can reach."""

from gldbench.distributions import GLD, RS
from gldbench.estimators.method import Method
from gldbench.estimators.shapes import DEFAULT_BOUNDS, WIDE_BOUNDS

# Built-in methods that have no option `search`, and are not a plain global search.
_OTHERWISE = {"auto": "posterior mean", "sobol_restart": "restarts until acceptable"}


def search_of(method: Method) -> str | None:
    """A few words on a method's search, or None if it has none that gldbench knows of."""
    if not _is_ours(method):
        return None
    name, options = method.estimator.name, method.options
    if method.estimator.built_in and name in _OTHERWISE:
        return _OTHERWISE[name]
    if "bounds" not in options:
        return None
    words = "controlled random" if options.get("optimizer") == "crs" else None
    words = words or str(options.get("search", "global"))
    if bounds := options["bounds"]:
        return f"{words}, shapes in [{bounds[0]:g}, {bounds[1]:g}]"
    return words


def out_of_reach(method: Method, truth: object) -> str | None:
    """Why a method's search cannot end on a true distribution of its own family, if it cannot."""
    options = method.options
    if not (isinstance(truth, GLD) and truth.family == method.family and _is_ours(method)):
        return None
    if "bounds" not in options or options.get("search") == "grid":
        return None
    probes = (
        getattr(method.estimator.function, "probes", False)
        and options.get("search", "global") == "global"
        and not (options["bounds"] or options.get("standardized"))
    )
    low, high = WIDE_BOUNDS if probes else options["bounds"] or DEFAULT_BOUNDS[method.family]
    s, t = truth.shapes
    if not low <= min(s, t) <= max(s, t) <= high:
        return f"the true shapes ({s:g}, {t:g}) lie outside its bounds [{low:g}, {high:g}]"
    if isinstance(truth, RS) and truth.region not in (3, 4) and not probes:
        return f"the truth lies in RS region {truth.region}, and it searches only regions 3 and 4"
    return None


def _is_ours(method: Method) -> bool:
    """A built-in method or a criterion. Another's option `bounds` may mean anything."""
    return method.estimator.built_in or hasattr(method.estimator.function, "probes")
