"""How often a claim is misjudged: ``python -m benchmarks.conclusion_error_rates [FOLDER]``.

It needs the rows of a full ``gldbench reproduce``, in results/ or in the folder that is named. They
stand for the truth. Each trial resamples a shorter study from one cell, and tests the claim that
one method is within 5% of another. The first method's errors are rescaled beforehand, so that the
claim lies exactly on its limit, or is true with room to spare.

The tests are run here even where the scorecard would say that the run is too short.
"""

import argparse
from itertools import permutations
from pathlib import Path
from unittest import mock

import numpy as np

from gldbench.analysis.groups import LAMBDAS, by_cell, stored
from gldbench.analysis.head_to_head import HeadToHead
from gldbench.analysis.pairing import CellScores
from gldbench.measures.measure import Measure, measures_of
from gldbench.papers.scoring import cases

MARGIN = 0.05
ROOM = 0.2
OF_LAMBDAS = measures_of({}, LAMBDAS)
STUDIES = {
    "corlu": [Measure("ks_true"), Measure("ad_per_root_n")],
    "tarsitano": [OF_LAMBDAS[f"{name}_rmse"] for name in LAMBDAS],
    "chalabi": [OF_LAMBDAS[f"{name}_rmse"] for name in LAMBDAS[:4]],
}


def truth_in_a_trial(
    pool: CellScores, ratio: float, replications: int, rng: np.random.Generator
) -> str:
    """The verdict on a random pair of methods, whose true ratio is made to be ``ratio``."""
    pair = rng.choice(list(permutations(range(len(pool.methods)), 2)))
    values = pool.values[pair]
    own, theirs = np.nanmean(values, axis=1)
    values[0] *= ratio ** (1 / pool.measure.average.power) * theirs / own
    drawn = values[:, rng.integers(values.shape[1], size=replications)]
    scores = pool._replace(methods=["a", "b"], values=drawn, was_run=np.ones(drawn.shape, bool))
    return cases.leads("", HeadToHead(scores), "a", ["b"], MARGIN).truth


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path("results"))
    parser.add_argument("--trials", type=int, default=500)
    options = parser.parse_args()
    rng = np.random.default_rng(0)
    print("study      replications  false called true  true called false  20% room: true  false")
    for study, measures in STUDIES.items():
        cells = by_cell(stored(options.folder / study))
        pools = [CellScores.of(cell, measure) for cell in cells for measure in measures]
        for replications in (5, 20, 100, 1000):
            found = []
            # On the limit itself, both "true" and "false" are wrong.
            for ratio in (1 + MARGIN, (1 + MARGIN) * (1 - ROOM)):
                with mock.patch.object(cases, "_FEWEST_SAMPLES", 0):
                    truths = [
                        truth_in_a_trial(pools[pool], ratio, replications, rng)
                        for pool in rng.integers(len(pools), size=options.trials)
                    ]
                found += [truths.count(truth) / options.trials for truth in ("true", "false")]
            print("{:10}{:13d}{:19.1%}{:19.1%}{:16.1%}{:7.1%}".format(study, replications, *found))


if __name__ == "__main__":
    main()
