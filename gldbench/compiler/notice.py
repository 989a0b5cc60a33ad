"""Tells a user why nothing seems to happen."""

import os
import sys
from functools import cache

#: Set in a study's worker, where it also reaches the threads and processes of an estimator.
WORKER_VARIABLE = "GLDBENCH_WORKER"
IN_WORKER = WORKER_VARIABLE in os.environ


@cache
def announce_compilation() -> None:
    """Say once that kernels are compiling. A study's progress display speaks for its workers."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if watched and not IN_WORKER:
        print("Compiling on first use; later runs start at once.", file=sys.stderr, flush=True)
