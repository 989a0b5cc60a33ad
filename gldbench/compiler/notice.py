"""Tells a user that the wait at first use is for the compiler."""

import os
import sys
from functools import cache

#: The environment variable that marks a study's worker process, and any process that it starts.
WORKER_VARIABLE = "GLDBENCH_WORKER"
IN_WORKER = WORKER_VARIABLE in os.environ


@cache
def announce_compilation() -> None:
    """Say once that kernels are compiling. In a study, the progress display says it instead."""
    interactive = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if interactive and not IN_WORKER:
        print("Compiling on first use; later runs start at once.", file=sys.stderr, flush=True)
