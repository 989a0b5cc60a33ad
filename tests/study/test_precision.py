import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gldbench as gb
from gldbench.analysis.groups import split
from gldbench.measures.measure import Measure
from gldbench.study import Precision, compute_rows
from gldbench.study.precision import replications_needed
from tests.study.support import assert_same_rows, small
from tests.synthetic import table

TARGET = {"relative_error": 0.02, "minimum": 20, "maximum": 2000}


def test_each_cell_stops_at_its_target_whatever_the_workers(tmp_path):
    rows = compute_rows(small(replications=TARGET), jobs=1)
    gb.run(small(replications=TARGET), tmp_path, jobs=2)
    assert_same_rows(tmp_path, rows)
    assert gb.run(small(replications=TARGET), tmp_path).computed == 0
    groups = rows.groupby(["distribution", "method"])["ks"]
    assert groups.size().nunique() > 1
    assert (groups.agg(stats.sem) / groups.mean()).between(0.016, 0.02).all()


@pytest.mark.usefixtures("no_workers")
def test_the_minimum_and_the_maximum_hold(caplog):
    assert len(compute_rows(small(replications=TARGET | {"relative_error": 0.9}), 1)) == 4 * 20
    assert not caplog.text
    assert len(compute_rows(small(replications=TARGET | {"maximum": 31}), 1)) == 4 * 31
    assert caplog.text.count("not the target precision") == 4


@given(st.integers(0, 999), st.integers(0, 3000))
def test_rows_beyond_the_stopping_point_do_not_move_it(seed, extra):
    values = np.random.default_rng(seed).exponential(size=6000)
    values[::17] = np.nan
    target = Precision(relative_error=0.04, minimum=10, maximum=3000)

    def first(count):
        return next(split(table({"m": values[:count]})))

    def needed(stored):
        return replications_needed(target, [Measure("ks")], first, stored)

    count, met = needed(values.size)
    assert met
    assert needed(count + extra) == (count, True)
    assert needed(count - 1) == (count, False)
