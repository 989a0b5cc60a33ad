"""One order of the methods, from the results of all their pairs.

Each pair is compared on its own rows. With failed fits or unshared replications, the results can
then form a circle: a ahead of b, b ahead of c, and c ahead of a. Tideman's method of ranked pairs
breaks it at its least sure result.

Tideman, T. N. (1987). Independence of clones as a criterion for voting rules. Social Choice and
Welfare 4.
"""

import numpy as np
from numpy.typing import NDArray

from gldbench._arrays import Floats


def ranks(ahead: NDArray[np.bool_], uncertainty: Floats) -> Floats:
    """Each method's place, from 1. Equal methods share the mean of their places.

    ``ahead[i, j]`` says that method i beat method j, and ``uncertainty[i, j]`` how unsure that is.

    >>> circle = np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]], bool)
    >>> ranks(circle, np.array([[0, 0.9, 0], [0, 0, 0.1], [0.2, 0, 0]]))
    array([3., 1., 2.])
    """
    wins = ahead.sum(axis=1)
    winners, losers = np.nonzero(ahead)
    # If every winner has more wins than its loser, there is no circle.
    if not (wins[winners] > wins[losers]).all():
        ahead = _without_circles(ahead, uncertainty)
    return np.asarray((len(ahead) + 1 + ahead.sum(axis=0) - ahead.sum(axis=1)) / 2)


def _without_circles(ahead: NDArray[np.bool_], uncertainty: Floats) -> NDArray[np.bool_]:
    """Accept the results from the surest on, and skip each that those before it have decided."""
    itself = np.eye(len(ahead), dtype=bool)
    not_behind = itself.copy()
    for winner, loser in np.argwhere(ahead)[np.argsort(uncertainty[ahead], kind="stable")]:
        if not (not_behind[winner, loser] or not_behind[loser, winner]):
            # The winner and all ahead of it are now ahead of the loser and all behind it.
            not_behind[not_behind[:, winner].copy()] |= not_behind[loser]
    return not_behind & ~itself
