"""A worker draws a sample once for all methods, and no row can tell."""

from collections import Counter

import pytest

import gldbench as gb
from gldbench.study import load_spec, recent_samples
from gldbench.study.recent_samples import RecentSamples
from gldbench.study.rows import RowMaker
from gldbench.study.sources.kinds import Source
from gldbench.study.workers import isolation
from tests.study.support import middle, small
from tests.study.test_rows import vandal


def uniform(n, rng):
    return rng.random(n), None


@pytest.fixture
def draws(monkeypatch):
    """The sizes of the samples that are drawn, with windows of 7 replications at n = 10."""
    sizes, draw = [], Source.draw
    monkeypatch.setattr(recent_samples, "_VALUES", 350)
    monkeypatch.setattr(Source, "draw", lambda self, n, rng: sizes.append(n) or draw(self, n, rng))
    return sizes


def rows_of(spec, recent, replications):
    makers = [RowMaker(spec, group, lambda: 0.0, recent) for group in spec.groups()]
    return repr([maker.row(r) for maker in makers for r in replications])


@pytest.mark.parametrize("replications", [range(7), [20, 3, 20, 4]])
def test_rows_are_those_of_fresh_samples(draws, replications):
    kinds = small()["distributions"] | {"stocks": {"population": "nasdaq100"}}
    spec = load_spec(small(distributions=kinds, sample_sizes=[9, 10], methods=[vandal, middle]))
    assert rows_of(spec, RecentSamples(), replications) == rows_of(spec, None, replications)


def test_a_users_sampler_is_called_for_every_row(draws):
    spec = load_spec(small(distributions={"own": {"sampler": uniform}}))
    draws.clear()
    rows_of(spec, RecentSamples(), range(5))
    assert len(draws) == 2 * 5


@pytest.mark.usefixtures("no_workers")
def test_the_plan_has_each_row_fitted_once_and_each_sample_drawn_once(draws, monkeypatch, tmp_path):
    tasks, perform = [], isolation.perform
    monkeypatch.setattr(
        isolation, "perform", lambda job, task, s: tasks.append(task) or perform(job, task, s)
    )
    monkeypatch.setattr("gldbench.study.plan._TIMING_ROWS", 1)
    monkeypatch.setattr("gldbench.study.audit.warnings", lambda *_: ())  # It repeats a few fits.
    spec = load_spec(small(replications=30))
    gb.run(spec, tmp_path, jobs=1, progress=False)
    fitted = Counter((task.group, r) for task in tasks for r in task.replications)
    assert fitted == {(group, r): 1 for group in spec.groups() for r in range(30)}

    draws.clear()
    recent = RecentSamples()
    for task in tasks[4:]:  # Each method's first two fits, which time it, come in rounds before.
        for replication in task.replications:
            RowMaker(spec, task.group, recent=recent).row(replication)
    assert len(draws) == 2 * 30 - 2
