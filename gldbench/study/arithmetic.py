"""What decides the last bits of a fit, beside the code that makes it."""

import os
import platform
from functools import cache
from importlib.metadata import version
from typing import NamedTuple

import numpy as np
from llvmlite.binding import get_host_cpu_name

from gldbench.study.digests.files import revision

# numba and the linear algebra libraries choose their instructions by the model of the processor,
# unless one of these environment variables says otherwise.
_OVERRIDES = (
    *("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX"),
    *("OPENBLAS_CORETYPE", "MKL_CBWR", "MKL_ENABLE_INSTRUCTIONS"),
    "GLDBENCH_COMPILER",
)


class Arithmetic(NamedTuple):
    """Two processes with the same arithmetic get the same bits from the same code."""

    processor: str
    software: str

    @classmethod
    def here(cls) -> "Arithmetic":
        """That of this process."""
        extensions = np.show_config(mode="dicts").get("SIMD Extensions", {})
        in_use = [*extensions.get("baseline", ()), *extensions.get("found", ())]
        parts = [f"{platform.machine()} {get_host_cpu_name()}", f"numpy uses {' '.join(in_use)}"]
        parts += [f"{name}={os.environ[name]}" for name in _OVERRIDES if name in os.environ]
        return cls(", ".join(parts), _software())


@cache
def _software() -> str:
    libraries = [f"{name} {version(name)}" for name in ("numpy", "scipy", "numba")]
    # The system's C library supplies exp and log.
    system = " ".join([platform.system(), *platform.libc_ver()]).strip()
    return ", ".join([revision(), *libraries, system])
