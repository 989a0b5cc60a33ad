"""The task of fitting a stored row again, to check it."""

from dataclasses import dataclass, replace

import numpy as np

from gldbench._arrays import Floats
from gldbench.study.design import Design
from gldbench.study.tasks import Task

# The largest change of a value in a nudged sample, in interquartile ranges. It is the precision of
# 32-bit floats, so it also reaches a method that computes in those or that rounds its data.
_NUDGE = 1e-7


@dataclass(frozen=True, kw_only=True)
class Refit(Task):
    """It scores only ``metrics``, so that a new metric's faults cannot count against old fits."""

    metrics: tuple[str, ...]
    #: The place of the row in the sender's list, by which it knows the answer.
    position: int
    #: If given, the sample is first nudged, with this seed.
    nudge: int | None = None


@dataclass(frozen=True)
class Nudge:
    """Changes the last digits of a sorted sample, to show how far rounding can move its fit.

    Ties stay tied. The two extremes stay in place, as they may lie on a limit of the support or of
    censoring.
    """

    seed: int

    def __call__(self, x: Floats, rng: np.random.Generator) -> Floats:
        values, places = np.unique(x, return_inverse=True)
        lower, upper = np.quantile(values, [0.25, 0.75])
        steps = np.random.default_rng(self.seed).uniform(-1, 1, len(values))
        values[1:-1] += _NUDGE * (upper - lower) * steps[1:-1]
        return np.sort(values[places])


def design_for(task: Task, design: Design) -> Design:
    """The design as a task is to run it."""
    if not isinstance(task, Refit):
        return design
    design = replace(design.bare(), metrics={name: design.metrics[name] for name in task.metrics})
    if task.nudge is None:
        return design
    source = design.distributions[task.group.distribution]
    nudged = replace(source, flaws=(*source.flaws, Nudge(task.nudge)))
    return replace(design, distributions={task.group.distribution: nudged})
