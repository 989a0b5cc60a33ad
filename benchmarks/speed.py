"""Each estimator's time on one core, beside a peer's on the same samples: ``make bench``.

The peer is ``fit.fkml`` of R's gld where Rscript finds that package. Elsewhere it is scipy's
Nelder–Mead on the same criterion, from one start. Both sides report processor time. They take turns
on one core, sample by sample, because a virtual machine's speed drifts from second to second.
``right_tail`` is a criterion in numpy, and its peer is the starship.
"""

import argparse
import os
import shutil
import subprocess
import time
import warnings
from collections.abc import Callable, Sequence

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
_SECONDS = 0.04
# A method and a sample on each line in, and the seconds and lambdas of its fit out.
R_PROGRAM = f"""
suppressMessages(library(gld))
now <- function() sum(proc.time()[1:2])
input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {{
  words <- strsplit(line, " ")[[1]]
  x <- as.numeric(words[-1])
  start <- now()
  repeats <- 0
  while (now() - start < {_SECONDS}) {{
    fit <- fit.fkml(x, method = words[1])
    repeats <- repeats + 1
  }}
  cat(sprintf("%.17g", c((now() - start) / repeats, fit$lambda)), fill = 1000)
  flush(stdout())
}}
"""

Timed = tuple[float, Sequence[float]]
Timer = Callable[[str, Floats], Timed]


def has_gld() -> bool:
    command = ["Rscript", "-e", "library(gld)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def gld_timer() -> Timer:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    r = subprocess.Popen(["Rscript", "-e", R_PROGRAM], text=True, **pipes)

    def time_gld(method: str, x: Floats) -> Timed:
        print(GLD_NAMES[method], *x.tolist(), file=r.stdin, flush=True)
        seconds, *lambdas = map(float, r.stdout.readline().split())
        return seconds, lambdas

    return time_gld


def time_scipy(method: str, x: Floats) -> Timed:
    start = time.process_time()
    first = gb.FMKL.from_median_iqr(np.median(x), stats.iqr(x), -0.05, -0.05).lambdas
    result = optimize.minimize(lambda p: criterion(method, p, x), first, method="Nelder-Mead")
    return time.process_time() - start, result.x


def time_ours(method: str, x: Floats) -> Timed:
    gb.fit(x, method)  # Any sample may be the first to need a kernel.
    start, repeats = time.process_time(), 0
    while time.process_time() - start < _SECONDS:
        fit, repeats = gb.fit(x, method), repeats + 1
    return (time.process_time() - start) / repeats, fit.lambdas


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
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    peer, time_peer = ("gld", gld_timer()) if has_gld() else ("scipy", time_scipy)
    warnings.simplefilter("ignore")
    print(f"Mean time of a fit, and the median criterion reached (lower is better). Peer: {peer}.")
    print("method                 n  ours, ms  peer, ms   ratio", end="")
    print("    criterion       peer's  won  tied  lost")
    for method in arguments.methods:
        theirs_for = "starship" if method == "right_tail" else method
        if has_peer := theirs_for in CRITERIA:
            time_peer(theirs_for, np.sort(gb.FMKL(0, 1, 0.1, 0.1).rvs(25, 0)))  # R compiles.
        for n in arguments.sizes:
            rng = np.random.default_rng(n)
            rounds = arguments.rounds or (3 if n < 1000 else 1)
            samples = [np.sort(gb.FMKL(0, 1, *s).rvs(n, rng)) for s in SHAPES * rounds]
            ours, theirs, beside = [], [], ""
            for x in samples:
                ours.append(time_ours(method, x))
                theirs += [time_peer(theirs_for, x)] if has_peer else []
            if method in CRITERIA:
                beside = compare(method, samples, ours, theirs)
            elif has_peer:
                beside = against(ours, theirs)
            milliseconds = 1e3 * np.mean([seconds for seconds, _ in ours])
            print(f"{method:18}{n:6d} {milliseconds:9.3f} {beside}", flush=True)


if __name__ == "__main__":
    main()
