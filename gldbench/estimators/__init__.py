"""Estimators of the lambdas: the registry, ``fit``, the methods and their solvers."""

from gldbench.estimators.estimate import Estimate, Fit, InvalidEstimate
from gldbench.estimators.fitting import fit
from gldbench.estimators.method import Method, resolve_method
from gldbench.estimators.registry import ESTIMATORS, Estimator, estimator

__all__ = [
    "ESTIMATORS",
    "Estimate",
    "Estimator",
    "Fit",
    "InvalidEstimate",
    "Method",
    "estimator",
    "fit",
    "resolve_method",
]
