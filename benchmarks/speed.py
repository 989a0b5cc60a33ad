"""Each estimator's time on one core, beside a peer's on the same samples: ``make bench``.

The peer is ``fit.fkml`` of R's gld where Rscript finds that package. Elsewhere it is scipy's
Nelder–Mead on the same criterion, from one start. Both sides report processor time.
``right_tail`` is a criterion in numpy, and its peer is the starship.
"""

import argparse
import shutil
import subprocess
import time
import warnings
from collections.abc import Sequence

import numpy as np
from scipy import optimize, stats

import gldbench as gb
from benchmarks.criteria import CRITERIA, Floats, criterion, right_tail
from gldbench.estimators.registry import BUILT_IN, find_estimator

SHAPES = [(0.5, 0.6), (2, 0.5), (1.5, 1.5), (2.5, 1.5), (3, 3), (0.135, 0.135), (-0.2, -0.1)]
GLD_NAMES = {
    **{"mle": "ML", "mps": "MPS", "titterington": "TM", "starship": "SM"},
    **{"lmoments": "Lmom", "moments": "Mom"},
}
# One sample a line in, and the seconds and lambdas of its fit out.
R_PROGRAM = """
suppressMessages(library(gld))
method <- commandArgs(TRUE)[1]
samples <- lapply(strsplit(readLines("stdin"), " "), as.numeric)
invisible(try(fit.fkml(samples[[1]][1:25], method = method), silent = TRUE))
for (x in samples) {
  repeats <- max(1, 100 %/% length(x))
  time <- system.time(for (i in 1:repeats) fit <- fit.fkml(x, method = method), gcFirst = FALSE)
  cat(sprintf("%.17g", c(sum(time[1:2]) / repeats, fit$lambda)), fill = 1000)
}
"""

Timed = tuple[float, Sequence[float]]


def has_gld() -> bool:
    command = ["Rscript", "-e", "library(gld)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def time_gld(method: str, samples: list[Floats]) -> list[Timed]:
    text = "\n".join(" ".join(map(repr, x.tolist())) for x in samples) + "\n"
    command = ["Rscript", "-e", R_PROGRAM, GLD_NAMES[method]]
    output = subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout
    return [(row[0], row[1:]) for row in np.loadtxt(output.splitlines(), ndmin=2)]


def time_scipy(method: str, samples: list[Floats]) -> list[Timed]:
    timed: list[Timed] = []
    for x in samples:
        start = time.process_time()
        first = gb.FMKL.from_median_iqr(np.median(x), stats.iqr(x), -0.05, -0.05).lambdas
        result = optimize.minimize(
            lambda p, x=x: criterion(method, p, x), first, method="Nelder-Mead"
        )
        timed.append((time.process_time() - start, result.x))
    return timed


def time_ours(method: str, samples: list[Floats]) -> list[Timed]:
    timed: list[Timed] = []
    for x in samples:
        gb.fit(x, method)  # Any sample may be the first to need a kernel.
        start, repeats = time.process_time(), 0
        while time.process_time() - start < 0.02:
            fit, repeats = gb.fit(x, method), repeats + 1
        timed.append(((time.process_time() - start) / repeats, fit.lambdas))
    return timed


def against(ours: list[Timed], theirs: list[Timed]) -> str:
    our_seconds, peer_seconds = (np.mean([seconds for seconds, _ in t]) for t in (ours, theirs))
    return f"{1e3 * peer_seconds:9.1f} {peer_seconds / our_seconds:7.1f}"


def compare(method: str, samples: list[Floats], ours: list[Timed], theirs: list[Timed]) -> str:
    our_values, their_values = (
        np.array([criterion(method, fit[1], x) for fit, x in zip(fits, samples, strict=True)])
        for fits in (ours, theirs)
    )
    better, worse = (
        np.sum(our_values < their_values - 1e-3),
        np.sum(our_values > their_values + 1e-3),
    )
    return (
        f"{against(ours, theirs)} {np.median(our_values):12.4f} {np.median(their_values):12.4f} "
        f"{better:4d} {len(samples) - better - worse:5d} {worse:5d}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    gb.criterion("right_tail")(right_tail)
    of_fmkl = [name for name in BUILT_IN if "fmkl" in find_estimator(name).families]
    parser.add_argument("methods", nargs="*", default=[*of_fmkl, "right_tail"])
    parser.add_argument("--rounds", type=int, help="samples of each shape; 3, or 1 from n = 1000")
    parser.add_argument("--sizes", nargs="+", type=int, default=[25, 100, 1000, 5000])
    arguments = parser.parse_args()
    peer, time_peer = ("gld", time_gld) if has_gld() else ("scipy", time_scipy)
    warnings.simplefilter("ignore")
    print(f"Mean time of a fit, and the median criterion reached (lower is better). Peer: {peer}.")
    print("method                 n  ours, ms  peer, ms   ratio", end="")
    print("    criterion       peer's  won  tied  lost")
    for method in arguments.methods:
        for n in arguments.sizes:
            rng = np.random.default_rng(n)
            rounds = arguments.rounds or (3 if n < 1000 else 1)
            samples = [np.sort(gb.FMKL(0, 1, *s).rvs(n, rng)) for s in SHAPES * rounds]
            ours, beside = time_ours(method, samples), ""
            if method in CRITERIA:
                beside = compare(method, samples, ours, time_peer(method, samples))
            elif method == "right_tail":
                beside = against(ours, time_peer("starship", samples))
            milliseconds = 1e3 * np.mean([seconds for seconds, _ in ours])
            print(f"{method:18}{n:6d} {milliseconds:9.3f} {beside}", flush=True)


if __name__ == "__main__":
    main()
