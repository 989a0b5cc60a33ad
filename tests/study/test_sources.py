"""Samples as data come: contaminated, rounded, censored, binned, or from a user's sampler."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gldbench as gb
from gldbench.errors import InputError
from gldbench.study import compute_rows, load_spec
from gldbench.study.sources.flaws import Limits
from tests.study.support import middle, small, write_study

NORMAL = {"scipy": "norm"}


def draw(entry, n=2000, replication=0):
    return load_spec(small(distributions={"d": entry})).sample("d", n, replication)


@pytest.mark.parametrize(
    ("label", "entry", "identity", "least", "total"),
    [
        (
            "fmkl",
            {"lambdas": [0, 1, 0.5, 0.6]},
            "fmkl [0.0, 1.0, 0.5, 0.6]",
            -1.5550384163587478,
            -0.503744026587154,
        ),
        (
            "rs[a=1]",
            {"lambdas": [0, 0.2, 0.05, 0.2], "family": "rs"},
            "rs [0.0, 0.2, 0.05, 0.2]",
            -0.9513257559524742,
            10.455318366668868,
        ),
        (
            "$gamma",
            {"scipy": "gamma", "args": 5, "scale": 0.5},
            "gamma [5.0] {'scale': 0.5}",
            1.1197925910139082,
            51.151500570704314,
        ),
        (
            "stocks",
            {"population": "nasdaq100"},
            "population 0abfdbbada88302d",
            -0.052335601030588035,
            0.08358770061968919,
        ),
    ],
    ids=range(4),
)
def test_samples_are_those_of_the_first_release(label, entry, identity, least, total):
    spec = load_spec(small(seed=2015, distributions={label: entry}))
    sample, _ = spec.sample(label, 25, 3)
    assert spec.distributions[label].identity == identity
    assert (sample[0], sample.sum()) == pytest.approx(
        (least, total), rel=1e-7 if "population" in entry else 1e-12
    )


def test_contamination_replaces_a_share_and_keeps_the_clean_truth():
    clean, _ = draw(NORMAL)
    (none, _), (some, truth), (more, _) = (
        draw(NORMAL | {"contaminate": {"share": share, "scipy": "norm", "loc": 100}})
        for share in (0, 0.1, 0.3)
    )
    assert np.array_equal(none, clean)
    assert truth.mean() == 0
    assert stats.binomtest(int(np.sum(some > 50)), 2000, 0.1).pvalue > 0.01
    assert stats.kstest(more, lambda x: stats.norm.cdf([x, x - 100]).T @ [0.7, 0.3]).pvalue > 0.01
    assert np.isin(some[some < 50], clean).all()
    assert np.isin(some[some > 50], more).all()
    assert np.all(np.diff(more) >= 0)


@pytest.mark.parametrize("step", [0.1, 0.3, 2])
def test_rounding_moves_each_value_to_the_nearest_multiple(step):
    clean, rounded = draw(NORMAL)[0], draw(NORMAL | {"round": step})[0]
    assert np.abs(rounded - clean).max() <= step / 2
    assert rounded / step == pytest.approx(np.round(rounded / step))


@given(
    st.lists(st.integers(-6, 6), min_size=1, max_size=20),
    st.lists(st.integers(-4, 4), min_size=2, max_size=5, unique=True),
    st.booleans(),
)
def test_the_true_value_lies_between_the_ends_of_its_recorded_one(values, edges, binned):
    x, edges = np.sort(values).astype(float), sorted(edges)
    limits = Limits(edges[0], edges[-1], tuple(edges) if binned else ())
    recorded = limits(x, None)
    low, high = limits.censoring(recorded)
    assert np.all((low <= x) & (x <= high))
    closed = np.isfinite(high - low)
    assert np.array_equal(recorded[closed], (low[closed] + high[closed]) / 2)
    assert np.isin(recorded[~closed], [edges[0], edges[-1]]).all()
    assert np.isin(low[closed], edges).all() if binned else np.array_equal(low[closed], x[closed])


@pytest.mark.usefixtures("no_workers")
def test_a_method_that_asks_is_told_what_is_censored():
    def counting(x, rng, censoring):
        low, high = censoring
        return np.isinf(low).sum(), 1, np.isinf(high).sum(), np.sum(low == high)

    distributions = {
        "exact": NORMAL,
        "limits": NORMAL | {"censor": {"below": -0.5, "above": 1}, "stream": "exact"},
        "classes": NORMAL | {"bins": [-0.5, 0, 1], "stream": "exact"},
    }
    spec = load_spec(small(distributions=distributions, methods=[counting, middle]))
    rows = compute_rows(spec, jobs=1)
    assert (rows.status == "ok").all()
    for row in rows.query("method == 'counting'").itertuples():
        x, _ = spec.sample("exact", 10, row.replication)
        below, above = np.sum(x < -0.5), np.sum(x > 1)
        expected = {"exact": (0, 0, 10), "limits": (below, above, 10 - below - above)}
        found = row.lambda1, row.lambda3, row.lambda4
        assert found == expected.get(row.distribution, (below, above, 0))


SAMPLER = """
import numpy as np
from scipy import stats
import gldbench as gb

@gb.estimator("first")
def first(x, rng):
    return x[0], 1, 0, 0

@gb.sampler("shifted")
def shifted(n, rng, by=0.0):
    return rng.normal(size=n) + by, stats.norm(by)
"""


def sampled_study(folder, plugin=SAMPLER, options="{by: $by}, grid: {by: [0, 100]}"):
    path = write_study(folder, plugin, "[first]", extra="estimands: median")
    entry = f"sampler: shifted, options: {options}"
    path.write_text(path.read_text().replace("lambdas: [0, 1, 0.5, 0.6]", entry))
    return path


def test_a_sampler_that_forgets_rng_still_gives_each_replication_its_own_sample():
    entry = {"sampler": lambda n, rng: (stats.norm.rvs(size=n), None)}
    first, again, second = (draw(entry, 10, replication)[0] for replication in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.isin(first, second).any()


def test_estimands_without_a_truth_get_a_note():
    entry = {"sampler": lambda n, rng: (rng.random(n), None)}
    (note,) = load_spec(small(distributions={"d": entry}, estimands="mean")).notes()
    assert note.startswith("No truth is known for d")


def test_a_sampler_runs_in_workers_and_replays(tmp_path):
    out = gb.run(sampled_study(tmp_path), tmp_path / "out", jobs=1)
    rows = gb.load(out)
    low, high = (rows[rows.by == by] for by in (0, 100))
    assert high.lambda1.to_numpy() == pytest.approx(low.lambda1.to_numpy() + 100)
    assert set(high.true_median) == {100}
    again = gb.replay(out, "a[by=100]", replication=2)
    assert again.fit().lambdas[0] == again.sample[0] == high.lambda1.iloc[2]


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("size=n)", "size=n) * float('nan')", 2, "returned 10 NaN"),
        ("size=n", "size=n + 1", 2, "at n = 10, the sampler shifted returned the wrong length: 11"),
        ("size=n", "size=(n, 2)", 2, r"the shape \(10, 2\)"),
        ("+ by,", "+ 1j,", 2, "real numbers"),
        (", stats.norm(by)", "", 2, r"the pair \(sample, truth\)"),
        ("stats.norm(by)", "'normal'", 2, "a truth with ppf"),
        ("+ by,", "+ 1 / (by - 100),", 2, r"ZeroDivisionError.* grid point a\[by=100\]"),
        ("rng.normal", "np.random.default_rng().normal", 2, "two samples for one seed"),
        ("by=0.0", "bye=0.0", 2, "Did you mean 'bye'"),
        ('"shifted"', '"shifter"', 2, "unknown sampler 'shifty'"),
        ("stats.norm(by)", "stats.cauchy()", 8, "the mean of .* does not exist"),
    ],
)
def test_a_faulty_sampler_is_refused_with_its_line(tmp_path, old, new, line, message):
    path = sampled_study(tmp_path, SAMPLER.replace(old, new))
    text = path.read_text().replace("median", "mean")
    path.write_text(text.replace("shifted", "shifty") if "unknown" in message else text)
    with pytest.raises(InputError, match=rf"study\.yaml, line {line}: .*{message}"):
        load_spec(path)


def test_a_sampler_that_goes_wrong_later_ends_the_run_with_its_line(tmp_path):
    plugin = SAMPLER.replace("+ by,", "+ (0 if rng.random() < 0.8 else float('nan')),")
    path = sampled_study(tmp_path, plugin, "{}")
    load_spec(path)
    with pytest.raises(InputError, match=r"^\S*study\.yaml, line 2: .*returned 10 NaN"):
        gb.run(path, tmp_path / "out", jobs=1, replications=60)
