"""The families as ``scipy.stats.rv_continuous``, so that scipy's own tools take them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from gldbench._arrays import Floats
from gldbench.distributions.scipy_fit import fit_arguments
from gldbench.errors import InputError


def _delegate(method: str) -> Callable[..., Floats]:
    """A scipy hook that calls ``method`` once for each distinct set of lambdas."""

    def hook(self: "_View", x: Floats, *lambdas: Floats) -> Floats:
        x, *columns = np.broadcast_arrays(x, *lambdas)
        rows = np.stack(columns, axis=-1).reshape(-1, len(columns))
        if len(rows) and np.all(rows == rows[0]):
            return np.asarray(getattr(self.family(*rows[0]), method)(x))
        values = [
            getattr(self.family(*row), method)(v) for row, v in zip(rows, x.flat, strict=True)
        ]
        return np.reshape(values, x.shape)

    return hook


class _View(stats.rv_continuous):  # type: ignore[misc]
    """One family, whose lambdas are the shape parameters."""

    _pdf, _logpdf = _delegate("pdf"), _delegate("logpdf")
    _cdf, _logcdf = _delegate("cdf"), _delegate("logcdf")
    _sf, _logsf = _delegate("sf"), _delegate("logsf")
    _ppf, _isf = _delegate("ppf"), _delegate("isf")

    def __init__(self, family: Any, **settings: Any) -> None:
        self.family = family
        super().__init__(**settings)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {**super()._updated_ctor_param(), "family": self.family}

    def fit(self, data: Any, *guesses: float, **keywords: Any) -> Any:
        """``rv_continuous.fit``, from several starts.

        ``loc`` and ``scale`` repeat λ1 and λ2, so they stay at 0 and 1 unless those are fixed.
        """
        start, keywords = fit_arguments(self, data, guesses, keywords)
        return super().fit(data, *start, **keywords)

    def _each(self, read: Callable[[Any], Any], count: int, lambdas: tuple[Floats, ...]) -> Any:
        """``count`` arrays of what ``read`` gives for each member; NaN for invalid lambdas."""

        def one(*values: float) -> Any:
            try:
                return read(self.family(*values))
            except InputError:
                return (np.nan,) * count

        with np.errstate(all="ignore"):
            return np.vectorize(one, otypes=[float] * count)(*lambdas)

    def _get_support(self, *lambdas: Floats) -> Any:
        return tuple(end[()] for end in self._each(self.family.support, 2, lambdas))

    def _argcheck(self, *lambdas: Floats) -> Any:
        return ~np.isnan(self._get_support(*lambdas)[0])

    def _stats(self, *lambdas: Floats) -> Any:
        return self._each(lambda member: member.stats("mvsk"), 4, lambdas)

    def _shape_info(self) -> list[Any]:
        # scipy.stats.fit needs these records, and scipy has no public name for their class.
        from scipy.stats._distn_infrastructure import _ShapeInfo

        names = self.shapes.split(", ")
        return [_ShapeInfo(name, False, (-np.inf, np.inf), (False, False)) for name in names]


def freeze(family: Any, lambdas: tuple[float, ...]) -> Any:
    """The member of a family, which is given as its class."""
    names = ", ".join(f"lambda{k + 1}" for k in range(len(lambdas)))
    return _View(family, name=family.family, shapes=names)(*lambdas)
