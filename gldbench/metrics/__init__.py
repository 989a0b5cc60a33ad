"""Measures of one fit: against its sample, and against the true distribution."""

from gldbench.metrics import crps, goodness, monte_carlo_ks, truth  # noqa: F401  (registers them)
from gldbench.metrics.definitions import METRICS, Metric, metric, resolve_metric
from gldbench.metrics.trial import Trial

__all__ = ["METRICS", "Metric", "Trial", "metric", "resolve_metric"]
