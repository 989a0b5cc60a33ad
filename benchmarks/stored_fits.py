"""Our criteria against stored fits of R's gld: ``python -m benchmarks.stored_fits [FILE]``.

It needs no R. data/README.md describes the default file, whose format any other must have.
"""

import json
import sys
from pathlib import Path

import numpy as np

from benchmarks.criteria import CRITERIA, criterion
from gldbench.estimators import resolve_method

GLD_FITS = Path(__file__).parent / "data" / "gld_fits.jsonl"
# Criteria that are closer than this count as tied. It is a convention.
MARGIN = 1e-3


def main(path: Path) -> None:
    records = [json.loads(line) for line in path.read_text().splitlines()]
    print("method     better   tied  worse  gld's infinite")
    for method in (name for name in CRITERIA if name in records[0]["gld"]):
        values = []
        for record in records:
            x = np.sort(record["x"])
            fit = resolve_method(method).fit(x, np.random.default_rng(0))
            both = fit.lambdas, record["gld"][method]["lambdas"]
            values.append([criterion(method, lambdas, x) for lambdas in both])
        ours, theirs = np.transpose(values)
        better, worse = np.sum(ours < theirs - MARGIN), np.sum(ours > theirs + MARGIN)
        tied = len(records) - better - worse
        print(f"{method:10}{better:7d}{tied:7d}{worse:7d}{np.isinf(theirs).sum():16d}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else GLD_FITS)
