"""Which search a method uses, and which distributions that search can reach."""

from typing import NamedTuple

from gldbench.distributions import GLD, RS
from gldbench.estimators.method import Method
from gldbench.estimators.search_space.shapes import DEFAULT_BOUNDS, WIDE_BOUNDS
from gldbench.estimators.traits import Pair


class ShapeRange(NamedTuple):
    """The lowest left shape, the lowest right shape, and the highest of both."""

    left: float
    right: float
    high: float

    def holds(self, shapes: Pair) -> bool:
        return self.left <= shapes[0] <= self.high and self.right <= shapes[1] <= self.high

    def __str__(self) -> str:
        left, right = (f"[{low:g}, {self.high:g}]" for low in (self.left, self.right))
        return left if left == right else f"{left} × {right}"


def search_of(method: Method) -> str | None:
    """A few words on a method's search, or None if it has none that gldbench knows of."""
    options, usual = method.options, method.traits.search
    if usual is None:
        return None
    words = "controlled random" if options.get("optimizer") == "crs" else None
    words = words or str(options.get("search", usual))
    if bounds := options.get("bounds"):
        return f"{words}, shapes in [{bounds[0]:g}, {bounds[1]:g}]"
    return words


def searched_shapes(method: Method) -> list[ShapeRange]:
    """The range that a method searches, and then the wider one that it may move to.

    The list is empty if gldbench knows of no range.
    """
    traits, options = method.traits, method.options
    if traits.search is None or options.get("search") == "grid":
        return []
    # The components of a mixture, which has no family of its own, are FMKL.
    of_family = DEFAULT_BOUNDS.get(method.family, DEFAULT_BOUNDS["fmkl"])
    ranges = [options.get("bounds") or traits.default_bounds(options) or of_family]
    is_confined = options.get("bounds") or options.get("standardized")
    if traits.widens_bounds and options.get("search", "global") == "global" and not is_confined:
        ranges.append(WIDE_BOUNDS)
    left, right = traits.floors(options)
    return [ShapeRange(max(low, left), max(low, right), high) for low, high in ranges]


def out_of_reach(method: Method, truth: object) -> str | None:
    """Why a method's search cannot end on a true distribution of its own family, if it cannot."""
    if not (isinstance(truth, GLD) and truth.family == method.family):
        return None
    if not (ranges := searched_shapes(method)):
        return None
    s, t = truth.shapes
    if not ranges[-1].holds((s, t)):
        return f"the true shapes ({s:g}, {t:g}) lie outside its bounds {ranges[-1]}"
    has_every_region = len(ranges) > 1 or method.traits.has_every_rs_region
    if isinstance(truth, RS) and truth.region not in (3, 4) and not has_every_region:
        return f"the truth lies in RS region {truth.region}, and it searches only regions 3 and 4"
    return None
