import time

import pytest
from hypothesis import HealthCheck, settings

from gldbench.estimators import registry
from gldbench.metrics import definitions as metrics
from gldbench.study.arithmetic import Arithmetic
from gldbench.study.rows import RowMaker
from gldbench.study.workers import isolation
from gldbench.study.workers.executors import Executor
from gldbench.study.workers.refits import design_for
from gldbench.study.workers.supervisor import Batch

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _forget_plug_ins():
    """Keep the estimators and metrics of these tests out of other tests' lists."""
    before = [(each, dict(each.users)) for each in (registry.ESTIMATORS, metrics.METRICS)]
    yield
    for each, users in before:
        each.users.clear()
        each.users.update(users)
        each.homes.clear()


@pytest.fixture
def no_workers(monkeypatch):
    """Fit in this process for tests that are about what gets stored."""
    specs, initialise = [], Executor.__init__

    def note_spec(executor, snapshot, jobs):
        specs.append(snapshot.spec)
        initialise(executor, snapshot, jobs)
        executor.workers = 1

    def perform(job, task, seconds):
        maker, start = RowMaker(design_for(task, specs[-1]), task.group), time.perf_counter()
        with specs[-1].plugins.active():
            rows = [maker.row(r, task.fitted.get(r)) for r in task.replications[:200]]
        return task, Batch(rows, time.perf_counter() - start, arithmetic=Arithmetic.here())

    monkeypatch.setattr(Executor, "__init__", note_spec)
    monkeypatch.setattr(isolation, "prepare", lambda job, count: None)
    monkeypatch.setattr(isolation, "perform", perform)
