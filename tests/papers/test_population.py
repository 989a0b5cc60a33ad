import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gldbench.errors import InputError
from gldbench.study.sources.population import COLUMNS, Population
from gldbench.study.spec.shipped import EXPERIMENTS

STOCKS = EXPERIMENTS / "data" / "nasdaq100_robust_moments.csv"


@pytest.fixture(scope="module")
def population():
    return Population.from_csv(STOCKS)


def parameters(distributions):
    rows = [(*rs.lambdas[:2], rs.beta, rs.delta) for rs in distributions]
    return pd.DataFrame(rows, columns=["lambda1", "lambda2", "beta", "delta"])


def test_each_member_has_the_robust_moments_of_its_stock(population):
    found = [member.robust_moments() for member in population.members]
    np.testing.assert_allclose(found, pd.read_csv(STOCKS)[list(COLUMNS)], atol=1e-6)


def test_draws_resemble_the_stocks(population):
    rng = np.random.default_rng(0)
    draws = [population.draw(rng) for _ in range(4000)]
    assert {rs.region for rs in draws} == {4}
    drawn, stocks = parameters(draws), parameters(population.members)
    for name in stocks:
        assert drawn[name].is_unique
        assert stats.ks_2samp(drawn[name], stocks[name]).pvalue > 0.2
        assert drawn[name].std() == pytest.approx(stocks[name].std(), rel=0.07)
    ours, theirs = drawn.corr("kendall"), stocks.corr("kendall")
    for pair in [("lambda1", "delta"), ("lambda2", "beta")]:
        assert ours.loc[pair] == pytest.approx(theirs.loc[pair], abs=0.03)
    assert ours.loc["beta", "delta"] == pytest.approx(0, abs=0.04)


def test_a_worker_draws_the_same(population):
    copy = pickle.loads(pickle.dumps(population))
    assert copy.draw(np.random.default_rng(1)) == population.draw(np.random.default_rng(1))


def test_the_fingerprint_follows_the_figures_and_not_the_file(population, tmp_path):
    stocks, path = pd.read_csv(STOCKS), tmp_path / "mine.csv"
    stocks.iloc[:, ::-1].to_csv(path, sep=";", decimal=",", index=False, encoding="utf-16")
    assert Population.from_csv(path).fingerprint == population.fingerprint
    stocks[1:].to_csv(path, index=False)
    assert Population.from_csv(path).fingerprint != population.fingerprint


def test_symmetric_series_give_symmetric_draws():
    figures = np.array([[0, 1, 0, kurtosis] for kurtosis in np.linspace(1.4, 1.8, 6)])
    assert Population(figures).draw(np.random.default_rng(0)).delta == pytest.approx(0, abs=1e-6)


@pytest.mark.filterwarnings("ignore::gldbench.datafiles.DataNote")
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda stocks: stocks[:3], "at least 5 series"),
        (lambda stocks: stocks.drop(columns="iqr"), "no column 'iqr'"),
        (lambda stocks: stocks.assign(iqr=-stocks["iqr"]), "series 1 needs"),
        (lambda stocks: stocks.assign(moors_kurtosis=1.1), "series 1: no RS distribution"),
        (lambda stocks: stocks.assign(iqr=stocks["iqr"][1:]), "every series needs all"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(spoil, message, tmp_path):
    spoil(pd.read_csv(STOCKS)).to_csv(tmp_path / "bad.csv", index=False)
    with pytest.raises(InputError, match=f"bad.csv.*{message}"):
        Population.from_csv(tmp_path / "bad.csv")
