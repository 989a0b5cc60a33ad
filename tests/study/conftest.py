import time

import pytest

from gldbench.estimators import registry
from gldbench.study.rows import RowMaker
from gldbench.study.workers import isolation
from gldbench.study.workers.supervisor import Batch


@pytest.fixture(autouse=True)
def _forget_estimators():
    """Keep the estimators of these tests out of other tests' lists of methods."""
    before = set(registry._USERS)
    yield
    for name in set(registry._USERS) - before - set(registry.BUILT_IN):
        del registry._USERS[name]


@pytest.fixture
def no_workers(monkeypatch):
    """Fit in this process for tests that are about what gets stored."""
    specs = []

    def perform(job, task, seconds):
        maker, start = RowMaker(specs[-1], task.group), time.perf_counter()
        rows = [maker.row(r, task.fitted.get(r)) for r in task.replications[:200]]
        return task, Batch(rows, time.perf_counter() - start)

    monkeypatch.setattr(
        "gldbench.study.workers.executors.pack", lambda spec, plugins: specs.append(spec)
    )
    monkeypatch.setattr(isolation, "prepare", lambda job, count: None)
    monkeypatch.setattr(isolation, "perform", perform)
