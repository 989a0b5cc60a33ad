"""The ``@sampler`` decorator: samples that a user's own function draws."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.non_gld import completed, has_quantiles
from gldbench.errors import InputError, suggest
from gldbench.plugins import (
    FileNames,
    Function,
    Registered,
    Registry,
    check_name,
    declared_files,
    signature_of,
)
from gldbench.streams import global_generator_seeded


@dataclass(frozen=True)
class Sampler(Registered):
    """A registered function that draws samples."""

    def check_options(self, options: Mapping[str, Any]) -> None:
        signature = signature_of(self.function)
        try:
            signature.bind("n", "rng", **options)
        except TypeError as error:
            known = list(signature.parameters)[2:]
            hint = next((suggest(key, known) for key in options if key not in known), "")
            message = f"{self.name} is called as (n, rng, **options): {error}. {hint}"
            raise InputError(message.strip()) from None

    def draw(
        self, n: int, rng: np.random.Generator, options: Mapping[str, Any]
    ) -> tuple[Floats, Any]:
        """The sorted sample and the truth. Anything amiss is an ``InputError``."""
        try:
            with global_generator_seeded(rng):
                returned = self.function(n, rng, **options)
        except (Exception, SystemExit) as error:
            raise self._fault(n, f"raised {type(error).__name__}: {error}") from error
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise self._fault(n, "must return the pair (sample, truth), whose truth may be None")
        values, truth = returned
        try:
            sample = np.ma.asarray(values).astype(float, casting="same_kind")
        except (TypeError, ValueError):
            raise self._fault(n, f"must return real numbers, not {values!r:.80}") from None
        if sample.shape != (n,):
            found = f"{sample.size} values" if sample.ndim == 1 else f"the shape {sample.shape}"
            raise self._fault(n, f"returned the wrong length: {found}")
        x = np.sort(np.ma.filled(sample, np.nan))
        if not np.isfinite(x).all():
            counts = f"{np.isnan(x).sum()} NaN and {np.isinf(x).sum()} infinite values"
            raise self._fault(n, f"returned {counts}")
        if truth is not None and not has_quantiles(truth):
            raise self._fault(n, f"must return a truth with ppf, or None, not {truth!r:.80}")
        return x, None if truth is None else completed(truth)

    def _fault(self, n: int, what: str) -> InputError:
        return InputError(f"at n = {n}, the sampler {self.name} {what}")


SAMPLERS: Registry[Sampler] = Registry("sampler")


def sampler(name: str, *, depends_on: FileNames = ()) -> Callable[[Function], Function]:
    """Register ``function(n, rng, **options)`` as a source of samples for studies.

    It returns ``(sample, truth)``: n numbers drawn with the numpy Generator ``rng``, and their
    marginal distribution or None. ``depends_on`` names files, beside the caller's, whose edits
    make its stored rows stale.
    """
    check_name(name, "sampler")
    files = declared_files(depends_on)

    def register(function: Function) -> Function:
        SAMPLERS.add(Sampler(name, function, depends_on=files))
        return function

    return register


def resolve_sampler(wanted: object) -> Sampler:
    """The sampler of a name, in any case, or of a function."""
    if isinstance(wanted, str):
        return SAMPLERS.named(wanted)
    if not callable(wanted):
        raise InputError(f"a sampler is a name or a function, not {wanted!r}")
    return SAMPLERS.of_function(wanted) or Sampler(getattr(wanted, "__name__", "sampler"), wanted)
