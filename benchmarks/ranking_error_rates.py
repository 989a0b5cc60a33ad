"""How often the ranking errs, and how often it calls a value unsettled, on pools of real fits.

Run ``python -m benchmarks.ranking_error_rates [--pools DIR] [--studies N] [--corlu N]``.

Each pool is taken as the whole population, and a study draws its replications from it with
replacement. So the true means are known, and two methods can be made exactly equal.
"""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.pools import FOLDER, pool
from gldbench.analysis.contents import open_rows
from gldbench.analysis.groups import by_cell
from gldbench.analysis.head_to_head import HeadToHead
from gldbench.analysis.paired_tests import LEVEL, holm
from gldbench.analysis.pairing import CellScores
from gldbench.analysis.standings import Standing, standings
from gldbench.measures.measure import Measure
from gldbench.measures.monte_carlo import Measured
from gldbench.study import load_spec

TAILS = {
    "name": "tails",
    "seed": 20,
    "distributions": {
        "light": {"lambdas": [0, 1, 0.5, 0.6]},
        "heavy": {"lambdas": [0, 1, -0.2, -0.1]},
        "t4": {"scipy": "t", "args": [4]},
    },
    "sample_sizes": [30, 200],
    "replications": 4000,
    "methods": ["lmoments", "mle", "mps", "starship", "percentiles", "sample_quantiles"],
    "metrics": ["ks_true", "tail_error"],
    "estimands": ["median", "quantile_0.99", "expected_shortfall_0.99"],
}
REPLICATIONS = [100, 400, 2000]
# The measures that are ranked only when they are named.
OTHER_MEASURES = [
    *("ks_true_median", "tail_error_median", "far_shapes", "median_efficiency"),
    *(
        f"{estimand}_{statistic}"
        for estimand in ("median", "quantile_0.99")
        for statistic in ("sd", "robust_sd", "abs_rel_bias", "median_bias", "median_abs_error")
    ),
]
SPOILT_SHARE = 0.02
REFUSED_SHARE = 0.05


def cells(rows: pd.DataFrame, name: str) -> list[CellScores]:
    contents, groups = open_rows(rows, sort=False)
    return [CellScores.of(cell, contents.measure(name)) for cell in by_cell(groups)]


def ranked(like: CellScores, values: np.ndarray) -> list[Standing]:
    """The standings of methods that have these scores."""
    methods, was_run = list(map(str, range(len(values)))), np.ones(values.shape, bool)
    estimates = [Measured(0.0)] * len(values)  # No verdict reads them.
    scores = like._replace(methods=methods, values=values, was_run=was_run, estimates=estimates)
    return standings(scores, HeadToHead(scores))


def draw(values: np.ndarray, replications: int, rng: np.random.Generator) -> np.ndarray:
    return values[..., rng.integers(values.shape[-1], size=replications)]


def made_equal(rows: pd.DataFrame, name: str) -> tuple[Measure, list[np.ndarray]]:
    """Each pair's single values, with the second method's measure moved to the first's."""
    contents, groups = open_rows(rows, sort=False)
    measure, pairs = contents.measure(name), []
    for cell in by_cell(groups):
        values = [own for fits in cell if (own := measure.values(fits)) is not None]
        for a, b in combinations(values, 2):
            if not (is_finite := np.isfinite(np.vstack([a, b])).all(axis=0)).any():
                continue
            a, b = a[..., is_finite], b[..., is_finite]
            first, second = measure.estimate(a).value, measure.estimate(b).value
            if measure.average.is_count:  # The second method has the same count, on other samples.
                b = np.roll(a, 1)
            elif measure.target is not None:
                b += first - second
            elif b.ndim == 2:  # An efficiency's second row has the errors.
                b[1] *= np.sqrt(second / first)
            else:
                b *= first / second
            pairs.append(np.array([a, b]))
    return measure, pairs


def false_verdicts(outcomes: Iterable[list[Standing]]) -> dict[str, float]:
    found = []
    for a, b in outcomes:
        worse, marks = not (a.tied and b.tied), a.unsettled + b.unsettled
        found.append([worse, worse and not marks, marks / 2])
    names = ["false worse", "with no mark", "values marked"]
    return dict(zip(names, 100 * np.mean(found, axis=0), strict=True)) | {"studies": len(found)}


def equal_studies(
    rows: pd.DataFrame, name: str, replications: int, studies: int, rng: np.random.Generator
) -> Iterator[list[Standing]]:
    measure, pairs = made_equal(rows, name)
    like = CellScores(measure, ("", 0), [], np.empty(0), np.empty(0))
    for pair in pairs * studies:
        yield ranked(like, np.array([measure.scores(v) for v in draw(pair, replications, rng)]))


def spoilt_verdicts(pools: list[CellScores], rng: np.random.Generator) -> dict[str, float]:
    """What becomes of clearly worse methods when fits are spoilt, and of a copy that refuses."""
    stays: dict[str, list[bool]] = {"stays worse if dominant": [], "if failed": []}
    copy_is_ahead = []
    for cell in pools:
        values = draw(cell.values, 400, rng)
        for method, standing in enumerate(ranked(cell, values)):
            if standing.p_value < 0.001:
                spoilt = rng.random(400) < SPOILT_SHARE
                # A signed error may then lie on either side of its target.
                dominant = 1000 * np.nanmean(np.abs(values[method]))
                for outcomes, score in zip(stays.values(), [dominant, np.nan], strict=True):
                    changed = values.copy()
                    changed[method, spoilt] = score
                    outcomes.append(not ranked(cell, changed)[method].tied)
            size = np.abs(values[method])
            hardest = size > np.nanquantile(size, 1 - REFUSED_SHARE)
            with_copy = ranked(cell, np.vstack([values, np.where(hardest, np.nan, values[method])]))
            copy_is_ahead.append(with_copy[-1].rank < with_copy[method].rank)
    shares = {name: 100 * pd.Series(outcomes).mean() for name, outcomes in stays.items()}
    return {"clearly worse": len(stays["if failed"]), **shares, "copy ahead": sum(copy_is_ahead)}


def worse_by_t_tests(values: np.ndarray) -> np.ndarray:
    """Which methods plain paired t-tests call worse, with a failure charged the cell's worst."""
    values = np.nan_to_num(values, nan=np.nanmax(values))
    first, second = np.triu_indices(len(values), 1)
    p_values = np.ones((len(values),) * 2)
    plain = np.nan_to_num(stats.ttest_rel(values[first], values[second], axis=1).pvalue, nan=1)
    p_values[first, second] = p_values[second, first] = holm(plain)
    return p_values[values.mean(axis=1).argmin()] < LEVEL


def against_t_tests(pools: list[CellScores], replications: int) -> dict[str, float]:
    """On each cell's first replications: the marks, and the t-tests' verdicts that stay."""
    marked, stays = [], []
    for cell in pools:
        values = cell.values[:, :replications]
        found = ranked(cell, values)
        marked += [standing.unsettled for standing in found]
        stays += [not found[method].tied for method in np.flatnonzero(worse_by_t_tests(values))]
    return {
        "values": len(marked),
        "% marked": 100 * np.mean(marked),
        "worse by t-tests": len(stays),
        "% that stay": 100 * np.mean(stays),
    }


def show(title: str, lines: dict) -> None:
    print(f"\n{title}\n{pd.DataFrame(lines).T.round(1).to_string()}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pools", type=Path, default=FOLDER, help="where the fits are kept")
    parser.add_argument("--studies", type=int, default=20, help="for each pair in each cell")
    parser.add_argument("--corlu", type=int, default=400, help="replications of Corlu's design")
    parser.add_argument("--measures", nargs="+", help="only the false verdicts of these")
    options, rng = parser.parse_args(), np.random.default_rng(0)

    rows = pool(options.pools, "tails", load_spec(TAILS))
    names = [f"{name}_{kind}" for kind in ("rmse", "bias") for name in TAILS["estimands"]]
    pools = {name: cells(rows, name) for name in [*TAILS["metrics"], *names]}
    show(
        "Two equally good methods, in % of the studies",
        {
            (name, count): false_verdicts(equal_studies(rows, name, count, options.studies, rng))
            for name in options.measures or [*pools, *OTHER_MEASURES]
            for count in REPLICATIONS
        },
    )
    if options.measures:
        return
    show(
        f"With {SPOILT_SHARE:.0%} of a method's fits spoilt, in %; copies that refuse"
        f" {REFUSED_SHARE:.0%} and rank ahead",
        {name: spoilt_verdicts(pools[name] * 3, rng) for name in pools},
    )

    corlu = load_spec("corlu").with_replications(options.corlu)
    corlu = replace(corlu, metrics={"ks_true": corlu.metrics["ks_true"]})
    designs = {
        "corlu": cells(pool(options.pools, f"corlu-{options.corlu}", corlu), "ks_true"),
        "tails": pools["ks_true"],
    }
    show(
        "ks_true",
        {
            (name, count): against_t_tests(design, count)
            for name, design in designs.items()
            for count in REPLICATIONS
            if count <= design[0].values.shape[1]
        },
    )


if __name__ == "__main__":
    main()
