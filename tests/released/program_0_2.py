"""A user's program, written against release 0.2. It takes names that later gained a meaning."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import gldbench as gb


def command(*words):
    done = subprocess.run([sys.executable, "-m", "gldbench", *words], capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


# Distributions, and fits of data and of summaries.
truth = gb.FMKL(0, 1, 0.1, 0.2)
x = truth.rvs(80, random_state=1)
assert np.isclose(truth.cdf(truth.ppf(0.3)), 0.3)
assert gb.RS(0, 1, 0.1, 0.1).median() == 0

fit = gb.fit(x, "mle", "fmkl", seed=1, search="global", bounds=(-0.5, 2), support=(None, None))
assert (fit.family, fit.method, fit.n, dict(fit.intervals)) == ("fmkl", "mle", 80, {})
assert fit == gb.Fit(fit.distribution, "mle", 80, fit.converged, fit.searches, {}, (), ())
assert pickle.loads(pickle.dumps(fit)) == fit
assert "lambda3" in repr(fit)
assert abs(gb.fit(x, goal="tail").distribution.median()) < 0.5
assert gb.fit(x, "scipy", distribution="t").family == "other"
assert gb.fit_censored(x, np.where(x > 2, np.inf, x)).n == 80

levels = [0.05, 0.25, 0.5, 0.75, 0.95]
assert np.allclose(gb.fit_quantiles(levels, truth.ppf(levels)).lambdas, truth.lambdas, atol=1e-3)
assert np.isclose(gb.fit_moments(1, 4, 0.5, 4).distribution.var(), 4)
assert np.isclose(gb.fit_lmoments(1, 2, 0.1, 0.2).distribution.mean(), 1)
assert isinstance(gb.compare(x, ["lmoments", "mps"]), pd.DataFrame)
assert "0.99" in str(gb.bootstrap(x, "lmoments", replications=49))


# The user's own code.
@gb.criterion("power_distance", covers=False)
def power_distance(d, x, power: float = 2.0):
    return np.sum(np.abs(d.cdf(x) - (np.arange(len(x)) + 0.5) / len(x)) ** power)


@gb.estimator("logistic", families=["fmkl"])
def logistic(x, rng, prepared: float = 0.25, setup="mine", confidence=0.5):
    assert (setup, confidence) == ("mine", 0.5)
    low, median, high = np.quantile(x, [prepared, 0.5, 1 - prepared])
    lambdas = median, 2 * np.log(1 / prepared - 1) / (high - low), 0, 0
    return gb.Estimate(lambdas, intervals={"quantile_0.5": (-9, 9)}, notes=[])


@gb.estimator("normal", families=["other"])
def normal(x, rng):
    return stats.norm(x.mean(), x.std())


@gb.metric("lambda3_coverage", target=0.5)
def below_median(trial):
    return trial.fitted.cdf(np.median(trial.sample))


@gb.metric("median_error", needs_truth=True)
def median_error(trial):
    return abs(trial.fitted.median() - trial.truth.median())


@gb.sampler("shifted")
def shifted(n, rng, by=0.0):
    return rng.logistic(by, size=n), gb.FMKL(by, 1, 0, 0)


assert gb.fit(x, "power_distance", power=1.5).converged in (True, False)
assert median_error(gb.Trial(truth, np.sort(x), truth)) == 0
gb.check_estimator(logistic, truth=gb.FMKL(0, 1, 0, 0))

# A study, and all that reads one.
spec = {
    "name": "mine",
    "seed": 3,
    "distributions": {
        "t": {"scipy": "t", "args": [5], "round": 0.01},
        "moved": {"sampler": "shifted", "options": {"by": "$by"}, "grid": {"by": [0, 1]}},
    },
    "sample_sizes": [30],
    "replications": 8,
    "methods": [
        {"method": logistic, "options": {"prepared": "$unsettled"}, "grid": {"unsettled": [0.2]}},
        {"method": "lmoments", "label": "LM", "intervals": {"replications": 49}},
        "normal",
    ],
    "metrics": ["ks_true", "median_error", "lambda3_coverage"],
    "estimands": ["quantile_0.5"],
    "time_limit": 600,
}
outcome = gb.run(spec, "out", 1, progress=False)
assert (outcome.rows, outcome.computed, outcome.failed) == (72, 72, 0)
rows = gb.load(outcome)
assert {"by", "unsettled", "true_quantile_0.5", "quantile_0.5_low", "seconds"} < set(rows)
assert set(rows["unsettled"].dropna()) == {0.2}

summary = gb.summarize(rows).set_index("method")
assert (summary.loc["logistic[unsettled=0.2]", "quantile_0.5_coverage"] == 1).all()
ranks = gb.rank(rows, "ks_true")
assert len(ranks) == 9
assert {"rank", "tied", "standing"} < set(ranks)
assert len(gb.rank(pd.read_parquet("out/rows"), "median_error")) == 9
assert gb.plot(rows, "ks_true", relative_to="LM").axes
case = gb.replay("out", "t", 30, "LM", 2)
assert case.fit().lambdas[0] == case.row["lambda1"]
assert np.isclose(case.score(case.fit())["median_error"], case.row["median_error"])

# The commands.
Path("x.csv").write_text("x\n" + "\n".join(map(str, x)))
assert "lambda3" in command("fit", "x.csv", "--column", "x", "--method", "lmoments")
assert "equal the stored" in command(
    *("replay", "out", "--distribution", "t", "--method", "LM", "--replication", "1")
)
