"""Temporary folders that are removed even if the worker process that made them is killed."""

import os
from tempfile import TemporaryDirectory

#: In a study's worker, this environment variable names a folder that the worker's parent removes.
SCRATCH_VARIABLE = "GLDBENCH_SCRATCH"


def temporary_folder() -> TemporaryDirectory[str]:
    parent = os.environ.get(SCRATCH_VARIABLE)
    return TemporaryDirectory(prefix="gldbench-", dir=parent, ignore_cleanup_errors=True)
