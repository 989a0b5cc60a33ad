"""`pdq` against stored fits of the R package FPLDpdQ: ``python -m benchmarks.pdq``.

It needs no R. The package's times were taken on another occasion, so their ratio to ours is rough.
"""

import json
import timeit
from functools import partial

import numpy as np

from benchmarks.stored_fits import GLD_FITS
from gldbench.distributions import FPLD, GLD
from gldbench.estimators import resolve_method

PDQ_FITS = GLD_FITS.with_name("pdq_fits.jsonl")
# Distances that are closer than this count as tied. The formula gives the package's to about half.
MARGIN = 2e-4
_U = (np.arange(50) + 0.5) / 50


def samples() -> list[np.ndarray]:
    """The sorted sample of each stored fit."""
    lines = GLD_FITS.read_text().splitlines()
    places = (json.loads(line)["line"] - 1 for line in PDQ_FITS.read_text().splitlines())
    return [np.sort(json.loads(lines[place])["x"]) for place in places]


def sample_pdq(x: np.ndarray) -> np.ndarray:
    """The formula in plain numpy, with no care for windows that hold no spacing."""
    n = len(x)
    widths = (15 / n) ** 0.2 * (2 * np.pi**2 * (1 + 3 * np.tan(np.pi * (_U - 0.5)) ** 2)) ** -0.4
    offsets = (_U[:, None] - np.arange(1, n) / n) / widths[:, None]
    densities = widths / (0.75 * (1 - offsets**2).clip(0) @ np.diff(x))
    return densities / densities.mean()


def hellinger(fit: GLD, x: np.ndarray) -> float:
    densities = fit.pdf(fit.ppf(_U))
    gaps = np.sqrt(densities / densities.mean()) - np.sqrt(sample_pdq(x))
    return float(np.sqrt(np.mean(gaps**2) / 2))


def main() -> None:
    method, rng, rows = resolve_method("pdq", "fpld"), np.random.default_rng(0), []
    for line, x in zip(PDQ_FITS.read_text().splitlines(), samples(), strict=True):
        theirs, fit = json.loads(line), partial(method.fit, x, rng)
        ours, seconds = (
            hellinger(fit().distribution, x),
            min(timeit.repeat(fit, number=1, repeat=3)),
        )
        recomputed = hellinger(FPLD(*theirs["fpld"]), x)
        rows.append([ours - theirs["hellinger"], ours - recomputed, theirs["seconds"], seconds])
    printed, recomputed, their_seconds, seconds = np.transpose(rows)
    for name, gaps in (("that it gives", printed), ("of its lambdas", recomputed)):
        counts = np.sum(gaps < -MARGIN), np.sum(np.abs(gaps) <= MARGIN), np.sum(gaps > MARGIN)
        print("Against the distance {}: {} lower, {} tied, {} higher".format(name, *counts))
    ratio = their_seconds.sum() / seconds.sum()
    print(f"{1000 * seconds.mean():.1f} ms a fit, {ratio:.0f} times as fast")


if __name__ == "__main__":
    main()
