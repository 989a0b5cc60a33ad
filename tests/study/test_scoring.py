"""What a metric is given, and that a stored fit is scored as a new one would be."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gldbench as gb
from tests.study.support import middle, noisy, small

pytestmark = pytest.mark.usefixtures("no_workers")

LOGISTIC = {"logistic": {"lambdas": [0, 1, 0, 0]}}


def with_interval(x, rng):
    mean, half = x.mean(), 1.96 * x.std() / len(x) ** 0.5
    return gb.Estimate(
        (mean, 1.8 / x.std(), 0, 0), intervals={"lambda1": (mean - half, mean + half)}
    )


def sometimes_with_extras(x, rng):
    return gb.Estimate(middle(x, rng), extras={"draw": rng.random()} if x[0] < -3 else {})


class Annotated(gb.FMKL):
    pass


def with_a_subclass(x, rng):
    fitted = Annotated(*middle(x, rng))
    fitted.draw = rng.random()
    return fitted


def covers(trial):
    low, high = trial.intervals.get("lambda1", (np.nan, np.nan))
    return low <= trial.truth.lambdas[0] <= high


def extra(trial):
    return trial.extras.get("draw", -1)


def attribute(trial):
    return getattr(trial.fitted, "draw", -1)


def draws(trial):
    return trial.rng.random()


def draws_twice(trial):
    return trial.rng.random() + trial.rng.random()


def raises_on_some(trial):
    return 1 / int(trial.sample[0] > -3)


def rows_of(out, **changes):
    spec = small(distributions=LOGISTIC, replications=20, sample_sizes=20) | changes
    return gb.load(gb.run(spec, out, progress=False)).drop(columns="seconds")


@pytest.mark.parametrize(
    ("method", "metric"),
    [
        (with_interval, covers),
        (sometimes_with_extras, extra),
        (with_a_subclass, attribute),
        (noisy, draws),
    ],
)
def test_a_metric_that_is_added_later_gets_what_a_fresh_folder_gives(method, metric, tmp_path):
    rows_of(tmp_path / "grown", methods=method, metrics="ks")
    grown = rows_of(tmp_path / "grown", methods=method, metrics=["ks", metric])
    fresh = rows_of(tmp_path / "fresh", methods=method, metrics=["ks", metric])
    pd.testing.assert_frame_equal(grown, fresh)
    assert fresh[metric.__name__].max() > 0


def test_a_metric_that_raises_costs_only_its_own_values(tmp_path):
    sound = rows_of(tmp_path / "sound", metrics=["ks", "ks_true"])
    rows = rows_of(tmp_path / "out", metrics=["ks", raises_on_some, "ks_true"])
    raised = rows["raises_on_some"].isna()
    assert 0 < raised.sum() < len(rows)
    assert set(rows.loc[raised, "status"]) == {"metric_error"}
    assert rows.loc[raised, "error"].str.startswith("raises_on_some: ZeroDivisionError").all()
    pd.testing.assert_frame_equal(rows[["ks", "ks_true"]], sound[["ks", "ks_true"]])
    pd.testing.assert_frame_equal(rows_of(tmp_path / "out", metrics=["ks", "ks_true"]), sound)


def test_a_metrics_random_numbers_depend_on_the_seed_the_sample_and_its_name_alone(tmp_path):
    alone = rows_of(tmp_path / "alone", metrics=draws)
    beside = rows_of(tmp_path / "beside", metrics=[draws_twice, draws])
    assert alone["draws"].tolist() == beside["draws"].tolist()
    by_method = alone.pivot(index="replication", columns="method", values="draws")
    assert by_method["middle"].tolist() == by_method["noisy"].tolist()
    assert by_method["middle"].is_unique
    assert (beside["draws_twice"] < beside["draws"]).any()  # So the two have different streams.
    assert set(rows_of(tmp_path / "seed", metrics=draws, seed=8)["draws"]).isdisjoint(
        alone["draws"]
    )
    replay = gb.replay(tmp_path / "alone", method="noisy", replication=3)
    assert replay.score(replay.fit())["draws"] == by_method["noisy"][3]


def test_a_trial_outside_a_study_draws_by_its_sample():
    first, again, other = (gb.Trial(stats.norm(), np.array([0, x])) for x in (1, 1, 2))
    assert first.rng.random() == again.rng.random() != other.rng.random()


def test_a_monte_carlo_test_has_its_exact_size(tmp_path):
    def rejects(trial):
        """With 19 simulated statistics, a true hypothesis has a p-value of 0.1 or less in 10%."""
        simulated = trial.truth.rvs((19, len(trial.sample)), trial.rng).mean(axis=1)
        return (1 + np.sum(simulated >= trial.sample.mean())) / 20 <= 0.1

    rejected = rows_of(tmp_path, methods=middle, metrics=rejects, replications=3000)["rejects"]
    assert rejected.mean() == pytest.approx(0.1, abs=3 * np.sqrt(0.1 * 0.9 / 3000))
