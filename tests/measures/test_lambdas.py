"""Where the fits went, the limit on their errors, and lambdas of another convention."""

import math

import numpy as np
import pytest
from scipy import optimize

import gldbench as gb
from gldbench.analysis import analyse
from gldbench.distributions.branches import FOLD, is_far
from gldbench.distributions.estimands import find_estimand
from gldbench.measures.cramer_rao import variance_bound
from gldbench.report.plots.comparisons import shapes_chart
from gldbench.report.study import study_report
from gldbench.report.view import StudyView
from tests.study.support import small

pytestmark = pytest.mark.usefixtures("no_workers")

BELL = {"lambdas": [0, 1, 0.14, 0.14]}
BOXED = {"method": "mle", "label": "boxed", "options": {"bounds": [-1, 1.5]}}
REGULAR = [
    gb.FMKL(1, 2, 0.1, -0.3),
    gb.RS(0, -1, -0.1, -0.2),
    gb.RS(0, 0.5, 0.1, 0.15),
    gb.FPLD(1, 2, 0.4, -0.2, 0.1),
]


def run(out, **changes):
    return gb.run(small(**{"distributions": {"bell": BELL}} | changes), out, progress=False).out


def test_the_fold_is_where_the_l_kurtosis_turns():
    def kurtosis(shape):
        moments = gb.FMKL(0, 1, shape, shape).lmoments()
        return moments[3] / moments[1]

    assert optimize.minimize_scalar(kurtosis, bounds=(0, 5)).x == pytest.approx(FOLD, abs=1e-4)
    fits, truths = np.array([[5, 0.1, 1.6], [5, 0.2, 1.6]]), np.array([[0.1, 5, 1.3]] * 2)
    assert list(is_far(fits, truths)) == [True, True, False]


def test_far_shapes_are_counted_and_said_wherever_they_carry_an_error(tmp_path):
    out = run(tmp_path, sample_sizes=50, replications=60, methods=["mle", BOXED])
    rows, summary = gb.load(out), gb.summarize(out).set_index("method")
    largest = rows.query("method == 'mle'")[["lambda3", "lambda4"]].max(axis="columns")
    assert summary.loc["mle", "far_shapes"] == (largest > FOLD).sum() > 30
    assert summary.loc["mle", "on_bound"] == (largest > 4.9999).sum() > 10
    assert gb.table(rows, "lambda3_rmse").rows[0][-1].flag == "§"
    for output in (gb.rank, gb.plot):
        with pytest.warns(UserWarning, match="far shapes"):
            output(rows, "lambda3_rmse")
    results = analyse(out)
    assert any("far shapes" in finding for finding in study_report(results, brief=True).findings)

    (chart,) = shapes_chart(StudyView(results))
    chart.figure.canvas.draw()
    ax = chart.figure.axes[0]
    assert max(tick for tick in ax.get_xticks() if tick <= ax.get_xlim()[1]) >= 2


@pytest.mark.parametrize("family", ["rs", "fpld"])
def test_far_shapes_in_the_other_families(tmp_path, family):
    near = (0, 1, 0.1, 0.1) if family == "rs" else (0, 1, 0, 0.1, 0.1)

    @gb.estimator("twin", families=[family])
    def twin(x, rng):
        return (*near[:-2], 5, 5) if x[5] > 0 else near

    keys = {"family": family, "distributions": {"d": {"lambdas": list(near)}}, "replications": 20}
    rows = gb.load(run(tmp_path, methods=twin, **keys))
    summary = gb.summarize(rows).iloc[0]
    assert 0 < summary["far_shapes"] == rows["lambda4"].eq(5).sum()
    assert math.isnan(summary["on_bound"])


def test_in_large_samples_mle_is_efficient_and_on_the_right_branch(tmp_path):
    truths = {"light": {"lambdas": [0, 1, 0.1, 0.2]}, "heavy": {"lambdas": [0, 1, -0.2, 0]}}
    keys = {"sample_sizes": 5000, "replications": 250, "estimands": "quantile_0.99"}
    summary = gb.summarize(run(tmp_path, distributions=truths, methods="mle", **keys))
    assert not summary["far_shapes"].any()
    for name in ("lambda1", "lambda2", "lambda3", "lambda4", "quantile_0.99"):
        gaps = (summary[f"{name}_efficiency"] - 1) / summary[f"{name}_efficiency_se"]
        assert (gaps.abs() < 3).all(), name


@pytest.mark.parametrize(
    "entry",
    [
        {"lambdas": [0, 1, 0.5, 0.1]},
        BELL | {"round": 0.01},
        BELL | {"censor": {"above": 2}},
        BELL | {"contaminate": {"share": 0.01, "scipy": "norm"}},
        {"sampler": lambda n, rng: (rng.logistic(size=n), gb.FMKL(0, 1, 0, 0))},
    ],
)
def test_no_efficiency_without_a_bound(tmp_path, entry):
    rows = gb.load(run(tmp_path, distributions={"bell": BELL, "other": entry}))
    efficiency = gb.summarize(rows).groupby("distribution")["lambda1_efficiency"].count()
    assert efficiency.to_dict() == {"bell": 2, "other": 0}
    rows.attrs = {}
    assert gb.summarize(rows)["lambda1_efficiency"].isna().all()


def test_the_logistics_information():
    information = gb.FMKL(0, 1, 0, 0).fisher_information()[:2, :2]
    assert information == pytest.approx(np.diag([1 / 3, (3 + np.pi**2) / 9]), abs=1e-9)


@pytest.mark.parametrize("truth", REGULAR, ids=repr)
def test_the_information_is_the_variance_of_simulated_scores(truth):
    x, lambdas = truth.rvs(200_000, random_state=0), np.array(truth.lambdas)

    def log_density(step):
        return type(truth)(*(lambdas + step)).logpdf(x)

    scores = (
        np.array([log_density(h) - log_density(-h) for h in 1e-6 * np.eye(lambdas.size)]) / 2e-6
    )
    products = scores[:, None] * scores
    errors = products.std(axis=-1) / np.sqrt(x.size)
    assert (np.abs(products.mean(axis=-1) - truth.fisher_information()) < 4 * errors).all()


@pytest.mark.parametrize(
    "truth",
    [gb.FMKL(0, 1, 0.5, 0), gb.RS(0, 1, 0, 0.2), gb.RS(0, -1, -1.5, 2), gb.FPLD(0, 1, 1, 0, 0)],
    ids=repr,
)
def test_what_is_not_regular_is_refused(truth):
    with pytest.raises(ValueError, match="is not regular"):
        truth.fisher_information()


def test_a_singular_information_bounds_only_what_the_data_identify():
    # As its shapes go to 0, an RS becomes the logistic, and only their ratios to λ2 matter.
    def bound(shape, estimand):
        return variance_bound(gb.RS(0, shape, shape, shape), find_estimand(estimand))

    assert bound(1e-9, "median") == pytest.approx(bound(1e-5, "median"), rel=1e-3)
    assert bound(1e-5, "quantile_0.99") > 0
    assert np.isnan([bound(1e-9, "lambda2"), bound(1e-7, "quantile_0.99")]).all()


def test_a_methods_own_errors_are_judged_on_the_fits_that_gave_one(tmp_path):
    def claims(x, rng):
        given = {"mean": 2 * x.std(ddof=1) / np.sqrt(x.size)} if rng.random() < 0.5 else {}
        return gb.Estimate((x.mean(), 1, 0, 0), standard_errors=given)

    summary = gb.summarize(run(tmp_path, methods=claims, estimands="mean", replications=600))
    assert summary["mean_se_ratio"][0] == pytest.approx(2, abs=3 * summary["mean_se_ratio_se"][0])
    assert summary["mean_se_ratio_se"][0] < 0.1


def test_fm5_is_the_fpld_in_another_order():
    a, b, c, d, e, u = 1, 3, 0.2, -0.1, 0.4, np.array([0.01, 0.4, 0.9])
    fm5 = a + ((1 - e) * (u**c - 1) / c - (1 + e) * ((1 - u) ** d - 1) / d) / b
    assert gb.FPLD.from_fm5(a, b, c, d, e).ppf(u) == pytest.approx(fm5)


def test_a_run_warns_of_lambdas_in_another_convention(tmp_path, caplog):
    @gb.estimator("fm5", families=["fpld"])
    def fm5(x, rng, convert: bool = False):
        a, scale, e, c, d = gb.fit(x, "least_squares", "fpld", bounds=(0, 1)).lambdas
        returned = a, 2 / scale, c, d, e
        return gb.FPLD.from_fm5(*returned) if convert else returned

    methods = ["fm5", {"method": "fm5", "label": "converted", "options": {"convert": True}}]
    truths = {"d": {"lambdas": [0, 4, 0.2, 0.15, 0.3]}}
    run(tmp_path, family="fpld", distributions=truths, sample_sizes=200, methods=methods)
    assert "fits of fm5 lie far from their own samples" in caplog.text
    assert "converted" not in caplog.text


def test_rs_lambdas_get_a_hint_in_a_spec_and_in_a_row(tmp_path):
    lambdas = [0, -1, -0.01, -0.04]
    with pytest.raises(ValueError, match="family: rs"):
        run(tmp_path, distributions={"d": {"lambdas": lambdas}})
    rows = gb.load(run(tmp_path, methods={"method": lambda x, rng: lambdas, "label": "mine"}))
    assert rows["error"].str.contains("family: rs").all()
