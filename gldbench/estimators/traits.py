"""What gldbench knows about an estimator beyond its signature.

Code that treats some methods specially asks for a trait, and never for a method's name. A user's
estimator has the defaults.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

Options = Mapping[str, Any]
Pair = tuple[float, float]


class OnlyWith(NamedTuple):
    """Options that have an effect only while the option ``key`` has one of some ``values``.

    Setting them otherwise is refused, so that they are not ignored in silence.
    """

    key: str
    values: tuple[str, ...]
    dependents: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Traits:
    """The traits of one estimator."""

    #: How it searches the shapes unless its options say otherwise. None if it has no search, or
    #: one that gldbench does not know.
    search: str | None = None
    #: The range of both shapes in which it searches if no ``bounds`` are given. It is a function
    #: of the options, and None stands for the family's default.
    default_bounds: Callable[[Options], Pair | None] = lambda options: None
    #: The left and the right shape below which its criterion does not exist, given the options.
    floors: Callable[[Options], Pair] = lambda options: (-math.inf, -math.inf)
    #: Whether a global search leaves the default bounds for shapes that fit decisively better.
    widens_bounds: bool = False
    #: Whether it always searches the RS regions with shapes of opposite signs.
    has_every_rs_region: bool = False
    #: Whether its option ``goal`` chooses between the whole distribution and the tails.
    has_goal: bool = False
    #: Whether a prior decides its tails beyond the data, so that refits understate their error.
    has_prior: bool = False
    #: Whether outliers and ties seldom defeat it. Its poor fit is then returned with a note, and
    #: no other method is advised in its place.
    is_robust: bool = False
    #: Whether it may draw from its ``rng``, given the options. Seeding one would add a sixth to the
    #: quickest fits, so those methods say when they do not.
    uses_rng: Callable[[Options], bool] = lambda options: True
    only_with: tuple[OnlyWith, ...] = ()
