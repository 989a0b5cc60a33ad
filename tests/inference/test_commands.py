"""``gldbench fit`` and ``gldbench recommend``, as people call them."""

import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import stats

import gldbench as gb
from gldbench.cli import main
from gldbench.inference.plots import fit_figure

RATES = Path(__file__).parents[2] / "experiments/data/fx_ecb_usd.csv"
CASES = Path(__file__).with_name("cases")
X = gb.FMKL(0, 1, 0.1, -0.1).rvs(80, 1)


@pytest.fixture
def data(tmp_path):
    path = tmp_path / "data.csv"
    path.write_text("$x_$ [red]\nNA\n" + "\n".join(map(str, X)))
    return path


@pytest.fixture
def gldbench(monkeypatch, capsys):
    def gldbench(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["gldbench", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        output = capsys.readouterr()
        assert stop.value.code == status, output.err
        return output

    return gldbench


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_euro_has_heavy_tails_and_fits_well(gldbench):
    flags = ["--column", "EUR", "--log-returns", "--method", "starship", "--json"]
    result = strict_json(gldbench("fit", RATES, *flags).out)
    returns = np.log(pd.read_csv(RATES)["EUR"]).diff().dropna()
    assert result["n"] == len(returns)
    assert result["lambdas"] == pytest.approx(gb.fit(returns, "starship").lambdas)
    assert max(result["lambdas"][2:]) < 0
    assert result["statistics"]["ad"] < 1


def test_a_plain_fit_keeps_notes_out_of_the_json_and_imports_little(data):
    command = [sys.executable, "-X", "importtime", "-m", "gldbench", "fit", data, "--json"]
    output = subprocess.run(command, capture_output=True, text=True, check=True)
    result = strict_json(output.stdout)
    assert result["n"] == 80
    assert result["lambdas"] == pytest.approx(gb.fit(X).lambdas, abs=1e-5)
    assert "note: skipped 1 missing value (line 2)" in output.stderr
    imported = {line.rpartition("|")[2].strip() for line in output.stderr.splitlines()}
    assert not imported & {"pandas", "matplotlib", "scipy.stats", "pyarrow"}


def test_several_methods_with_intervals_and_plots(gldbench, data, tmp_path):
    flags = ["--method", "mps,LM", "--method", "mle", "--bootstrap", "--replications", 39]
    text = gldbench("fit", data, *flags, "--level", 0.025, "--plot", tmp_path / "new/fit.png").out
    assert text.count("95% intervals from 39 bootstrap refits") == 3
    assert "quantile (VaR) 0.025" in text
    assert Image.open(tmp_path / "new/fit.png").width > 1000

    fits = strict_json(gldbench("fit", data, *flags, "--json").out)["fits"]
    assert [each["method"] for each in fits] == ["mps", "LM", "mle"]
    expected = gb.bootstrap(X, "mps", replications=39)
    assert fits[0]["bootstrap"]["p_value"] == expected.p_value
    assert fits[0]["bootstrap"]["intervals"]["lambda3"] == list(expected.intervals.iloc[2, 1:])


def test_another_family_needs_no_method(gldbench, data):
    assert len(strict_json(gldbench("fit", data, "--family", "fpld", "--json").out)["lambdas"]) == 5


@pytest.mark.filterwarnings("ignore:the support")
def test_options_reach_the_method(gldbench, data):
    flags = ["--method", "starship", "--option", "bounds=[0.3,0.4]", "--option", "statistic=cvm"]
    result = strict_json(gldbench("fit", data, *flags, "--json").out)
    assert tuple(result["lambdas"]) == gb.fit(X, "cvm", bounds=[0.3, 0.4]).lambdas


def test_a_large_offset_keeps_its_digits(gldbench, tmp_path):
    np.savetxt(tmp_path / "offset.txt", 5e7 + X)
    assert f"{5e7 + gb.fit(X).lambdas[0]:.3f}" in gldbench("fit", tmp_path / "offset.txt").out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--column with one of: AUD, BRL"),
        (["--column", "EUR", "--method", "starshp"], "Did you mean 'starship'"),
        (["--column", "EUR", "--option", "local"], "NAME=VALUE"),
        (["--column", "EUR", "--option", "seed=1"], "no option 'seed'"),
        (["--column", "EUR", "--level", 99], "between 0 and 1"),
        (["--column", "EUR", "--bootstrap", "--confidence", 95], "such as 0.95"),
        (["--column", "EUR", "--bootstrap", "--replications", -5], "at least 39"),
        (["--column", "EUR", "--method", "mle", "--goal", "tail"], "an option of auto"),
        (["--column", "EUR", "--goal", "tail", "--option", "goal=overall"], "the goal once"),
        (["--column", "EUR", "--support", "0"], "LOW,HIGH"),
        (["--column", "EUR", "--log-returns", "--support", "0,"], "must hold the data"),
        (["--column", "EUR", "--moments", "0,1,0,3"], "exactly one of"),
        (["--column", "EUR", "--censored", "--bootstrap"], "--bootstrap cannot be used with"),
        (["--column", "EUR", "--censored", "--method", "mps"], "--method cannot be used with"),
    ],
)
def test_bad_input_exits_with_2(gldbench, flags, message):
    output = gldbench("fit", RATES, *flags, status=2)
    assert message in output.err
    assert not output.out


def test_recommend(gldbench, data):
    flags = ["--method", "mps,percentiles", "--goal", "tail", "--replications", 30, "--jobs", 1]
    expected = gb.recommend(X, "tail", methods=["mps", "percentiles"], replications=30, jobs=1)
    assert f"Recommended: {expected.best}" in gldbench("recommend", data, *flags).out
    result = strict_json(gldbench("recommend", data, *flags, "--json").out)
    assert [row["error"] for row in result["ranking"]] == list(expected.ranking["error"])


def test_a_perfect_fit_lies_on_the_data_in_every_panel():
    truth = gb.FMKL(0, 1, 0.1, -0.1)
    sample = truth.ppf(np.arange(0.5, 5000) / 5000)
    density, quantiles, lower, upper = fit_figure("x", sample, {"mle": truth}).axes
    heights, edges, _ = density.patches[0].get_data()
    assert heights == pytest.approx(np.diff(truth.cdf(edges)) / np.diff(edges), abs=1e-3)
    assert quantiles.lines[0].get_xdata() == pytest.approx(quantiles.lines[0].get_ydata())
    for ax, probability in [(lower, truth.cdf), (upper, truth.sf)]:
        for line in ax.lines:
            assert probability(line.get_xdata()) == pytest.approx(line.get_ydata())


def test_the_command_and_the_function_give_the_same_warnings(gldbench, tmp_path):
    p = np.arange(0.5, 300) / 300
    x = np.r_[np.zeros(40), 1 + stats.expon.ppf(p), stats.norm.ppf(p, 8)]
    np.savetxt(tmp_path / "x.txt", x, header="x", comments="")
    with warnings.catch_warnings(record=True, action="always") as caught:
        gb.fit(x)
    assert len(caught) >= 3
    output = gldbench("fit", tmp_path / "x.txt")
    assert output.err.splitlines() == [f"note: {each.message}" for each in caught]
    assert "A poor fit: auto" in output.out


def test_the_goal_and_the_samples_own_tails(gldbench, tmp_path):
    x = stats.laplace.ppf(np.arange(0.5, 3000) / 3000)
    np.savetxt(tmp_path / "x.txt", x)
    assert "--goal tail" in gldbench("fit", tmp_path / "x.txt").err
    flags = ["--goal", "tail", "--method", "auto,mle", "--level", 0.99, "--level", 0.9999]
    result = strict_json(gldbench("fit", tmp_path / "x.txt", *flags, "--json").out)
    assert result["sample"]["expected_shortfall_0.99"] == pytest.approx(x[-30:].mean())
    assert result["estimates"]["expected_shortfall_0.99"] == pytest.approx(x[-30:].mean(), rel=0.1)
    assert result["sample"]["quantile_0.9999"] is None
    text = gldbench("fit", tmp_path / "x.txt", *flags).out
    assert text.splitlines()[-2].split()[-3:] == ["–", f"{x[-30:].mean():.3f}", "–"]


def test_dry_days(gldbench):
    output = gldbench("fit", CASES / "some-dry-days.csv", "--json")
    assert "33 of the 200 values are 0" in output.err
    assert strict_json(output.out)["estimates"]["quantile_0.99"] == pytest.approx(31.8, rel=0.15)
    refusal = gldbench("fit", CASES / "mostly-dry-days.csv", status=2).err
    assert "71 of the 105 values are 0" in refusal
    assert "outlier" not in refusal


def test_a_limit(gldbench, tmp_path):
    np.savetxt(tmp_path / "x.txt", 8 + X)
    assert strict_json(gldbench("fit", tmp_path / "x.txt", "--json").out)["support"][0] < 0
    flags = ["--support", "0,", "--method", "auto,mps", "--json"]
    fits = strict_json(gldbench("fit", tmp_path / "x.txt", *flags).out)["fits"]
    assert [each["support"][0] >= 0 for each in fits] == [True, True]


def test_two_modes_and_rivals(gldbench, tmp_path):
    arguments = ["fit", RATES.with_name("faithful.csv"), "--column", "eruptions"]
    assert "--method mixture" in gldbench(*arguments).err
    flags = ["--method", "mixture,sample_quantiles", "--plot", tmp_path / "fit.svg"]
    result = strict_json(gldbench(*arguments, *flags, "--json").out)
    assert sorted(result["weights"]) == pytest.approx([0.36, 0.64], abs=0.02)
    assert 272 * result["statistics"]["neg_log_likelihood"] < 259
    assert "sample_quantiles is the" in gldbench(*arguments, "--method", "sample_quantiles").out


def test_censored_and_binned_files(gldbench, tmp_path):
    (tmp_path / "c.csv").write_text("x\n" + "\n".join("<-1" if v < -1 else str(v) for v in X))
    result = strict_json(gldbench("fit", tmp_path / "c.csv", "--censored", "--json").out)
    expected = gb.fit_censored(np.where(X < -1, -np.inf, X), np.maximum(X, -1))
    assert (result["n"], tuple(result["lambdas"])) == (80, pytest.approx(expected.lambdas))

    edges = np.arange(-8.0, 9)
    counts = np.round(1e4 * np.diff(stats.logistic.cdf(edges))).astype(int)
    bins = pd.DataFrame({"a": edges[:-1], "b": edges[1:], "k": counts})
    bins.to_csv(tmp_path / "b.csv", index=False)
    flags = ["--low", "a", "--high", "b", "--counts", "k", "--plot", tmp_path / "b.png", "--json"]
    result = strict_json(gldbench("fit", tmp_path / "b.csv", *flags).out)
    assert result["estimates"]["quantile_0.95"] == pytest.approx(np.log(19), rel=0.01)
    entropy = stats.entropy(counts)
    assert result["statistics"] == pytest.approx({"ks": 0, "neg_log_likelihood": entropy}, abs=2e-3)


def test_a_poor_fit_of_intervals_has_the_notes_of_plain_data(gldbench, tmp_path):
    p = np.arange(0.5, 90) / 90
    x = np.r_[stats.norm.ppf(p, 19.5, 2), stats.norm.ppf(p.repeat(2), 43, 4)].round(1)
    (tmp_path / "x.csv").write_text("x\n" + "\n".join("<16.5" if v < 16.5 else str(v) for v in x))
    counts, edges = np.histogram(x, np.arange(10, 60, 5))
    pd.DataFrame({"a": edges[:-1], "b": edges[1:], "k": counts}).to_csv(tmp_path / "bins.csv")
    for name, flags in [("x.csv", "--censored"), ("bins.csv", "--low a --high b --counts k")]:
        output = gldbench("fit", tmp_path / name, *flags.split())
        assert "A poor fit: censored_mle" in output.out
        assert "two modes" in output.err
        assert "--method" not in output.err + output.out
        assert "--goal" not in output.err + output.out


def test_a_fit_that_rests_on_the_last_few_units_is_called_a_guess(gldbench, tmp_path):
    """The last unit at risk fails, which takes Kaplan and Meier's estimate to 1."""
    times = [*map(str, range(3, 63, 5)), *(f">{t}" for t in range(10, 50) for _ in range(9))]
    (tmp_path / "x.csv").write_text("x\n" + "\n".join(times))
    assert "beyond one limit (49)" in gldbench("fit", tmp_path / "x.csv", "--censored").err


@pytest.mark.parametrize(
    "flags",
    [
        ["--quantiles", ",".join(f"{p}={np.log(p / (1 - p))}" for p in (0.9, 0.1, 0.5, 0.75))],
        ["--moments", f"0,{np.pi**2 / 3},0,4.2"],
        ["--lmoments", f"0,1,0,{1 / 6}"],
    ],
)
def test_summaries_of_the_logistic(gldbench, flags):
    result = strict_json(gldbench("fit", *flags, "--json").out)
    assert result["lambdas"] == pytest.approx([0, 1, 0, 0], abs=1e-5)
    for summary in result["summaries"].values():
        assert summary["fitted"] == pytest.approx(summary["given"], abs=1e-6)
    assert gldbench("fit", *flags).out.count("also matches") == 2 * len(result["alternatives"])


@pytest.mark.parametrize(
    ("quantiles", "flags", "note"),
    [
        ("0.01=35,0.1=61,0.25=85,0.4=93,0.5=102,0.75=129,0.9=153,0.99=240", [], "closest"),
        ("0.05=16,0.25=28,0.5=38,0.7=47,0.75=47,0.95=70", [], "taken to be rounded: 47"),
        ("0.05=0,0.25=3,0.5=8,0.75=15,0.95=40", ["--support", "0,"], "taken to be rounded: 0"),
        ("0.25=0.25,0.5=0.3,0.75=0.4", ["--support", "0,1"], "do not fix"),
    ],
    ids=["long tail", "tie", "on a limit", "two limits"],
)
def test_awkward_quantiles_are_fitted_and_held(gldbench, quantiles, flags, note):
    output = gldbench("fit", "--quantiles", quantiles, *flags, "--json")
    result = strict_json(output.out)
    given = [summary["given"] for summary in result["summaries"].values()]
    low, high = gb.FMKL(*result["lambdas"]).support()
    assert low <= given[0] < given[-1] < high
    assert note in output.err


def test_a_spike_is_passed_over_or_shown_with_an_ordinary_shape(gldbench):
    passed_over = gldbench("fit", "--moments", "100,225,0,4.5", "--support", "0,")
    assert "So the fit is the closest ordinary shape" in passed_over.err
    kept = gldbench("fit", "--moments", "10,1,0,9", "--support", "4,16")
    assert "The fit is a spike" in kept.err
    assert kept.out.count("closest ordinary") == 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "exactly one of"),
        (["--moments", "0,1,0"], "four numbers"),
        (["--moments", "0,1,2,3"], "kurtosis"),
        (["--quantiles", "0.1:3"], "PROBABILITY=VALUE"),
        (["--lmoments", "0,1,0,0.1", "--goal", "tail"], "--goal cannot be used"),
        (["--lmoments", "0,1,0,0.1", "--option", "trim=1"], "no option 'trim'"),
    ],
)
def test_bad_summaries(gldbench, flags, message):
    assert message in gldbench("fit", *flags, status=2).err
