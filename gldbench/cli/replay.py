"""``gldbench replay``: fit one stored row again, and say whether the result is the same."""

import math
import traceback
import warnings
from pathlib import Path
from typing import Annotated

import typer

from gldbench.errors import InputError


def replay(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results, or a spec.")],
    distribution: Annotated[str | None, typer.Option(help="The distribution's label.")] = None,
    n: Annotated[int | None, typer.Option("--n", help="The sample size.")] = None,
    method: Annotated[str | None, typer.Option(help="The method's label.")] = None,
    replication: Annotated[
        int | None, typer.Option(help="Counted from 0.", show_default="the first that failed")
    ] = None,
    worst: Annotated[
        str | None, typer.Option(metavar="MEASURE", help="Take the fit that is worst by this.")
    ] = None,
    save_sample: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the sample as CSV, before fitting.")
    ] = None,
) -> None:
    """Draw one stored row's sample and fit it again, in this process and with no time limit."""
    from gldbench import study
    from gldbench.distributions.estimands import LAMBDAS
    from gldbench.study.replaying import DifferentFit, NotAtHand

    case = study.replay(folder, distribution, n, method, replication, worst=worst)
    row, sample = case.row, case.sample
    is_stored = "status" in row
    stored = tuple(row[name] for name in LAMBDAS if is_stored and not math.isnan(row[name]))
    print("{method} on {distribution}, n = {n}, replication {replication}".format(**row))
    print(f"sample:   from {sample[0]:.6g} to {sample[-1]:.6g}", flush=True)
    if is_stored:
        print(f"stored:   {row['status']}, {row['error'] or stored or row['family']}", flush=True)
    if save_sample:
        try:
            save_sample.write_text("x\n" + "".join(f"{value!r}\n" for value in sample.tolist()))
        except OSError as error:
            raise InputError(f"cannot write {save_sample}: {error.strerror}") from None
    try:
        with warnings.catch_warnings(action="ignore", category=DifferentFit):  # Printed below.
            fit = case.fit()
        scores = case.score(fit)
    except NotAtHand:
        raise
    except Exception:
        traceback.print_exc()
        raise typer.Exit(1) from None
    print(f"replayed: ok, {fit.lambdas if fit.family != 'other' else fit.family}")
    print("metrics:  " + ", ".join(f"{name} {value:.6g}" for name, value in scores.items()))
    if not is_stored:
        return
    for note in fit.notes:
        print(f"note:     {note}")
    what, same = "lambdas", fit.lambdas == stored
    if fit.family == "other":
        what, same = "metrics", all(repr(row[name]) == repr(v) for name, v in scores.items())
    print(f"The {what} {'equal' if same else 'differ from'} the stored ones.")
