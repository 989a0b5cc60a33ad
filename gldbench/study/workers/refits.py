"""A task that checks a stored row."""

from dataclasses import dataclass, replace

from gldbench.study.design import Design
from gldbench.study.tasks import Task


@dataclass(frozen=True, kw_only=True)
class Refit(Task):
    """It scores only ``metrics``, so that a new metric's faults cannot count against old fits."""

    metrics: tuple[str, ...]


def design_for(task: Task, design: Design) -> Design:
    """The part of a design that a task is to run."""
    if not isinstance(task, Refit):
        return design
    return replace(design.bare(), metrics={name: design.metrics[name] for name in task.metrics})
