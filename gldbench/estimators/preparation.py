"""An estimator's ``setup``: work done once for a sample size, such as training a network."""

import hashlib
import inspect
from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any

from gldbench._untimed import untimed
from gldbench.errors import InputError
from gldbench.plugins import signature_of
from gldbench.streams import Streams, global_generator_seeded


class SetupError(InputError):
    """A set-up has raised. It would do so for every fit, so a study stops."""


class Setup:
    """Calls ``function(n, rng, **options)`` when a result is first needed, and keeps it."""

    def __init__(self, method: str, function: Callable[..., Any]) -> None:
        try:
            signature = signature_of(function)
            signature.bind_partial("n", "rng")
        except (TypeError, ValueError):
            raise InputError(
                f"the setup of {method!r} must be a function that takes (n, rng), then options"
            ) from None
        self.method, self.function = method, function
        self.options, self.takes_any_option = keywords_of(signature)
        self._results: dict[tuple[int, int, str], Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Each process makes its own results, which may not survive pickling."""
        return type(self), (self.method, self.function)

    def result(self, n: int, seed: object, options: Mapping[str, Any], family: str) -> Any:
        """What the function returns for this n, and for those of the options that it takes."""
        # A generator as the seed would make the set-up run again for every fit.
        seed = int(seed) if isinstance(seed, Integral) else 0
        own = {k: v for k, v in options.items() if k in self.options or self.takes_any_option}
        if "family" in self.options:
            own["family"] = family
        key = n, seed, _fingerprint(own)
        if key not in self._results:
            rng = Streams(seed, "setup", self.method)[n]
            try:
                with untimed(is_setup=True), global_generator_seeded(rng):
                    self._results[key] = self.function(n, rng, **own)
            except (Exception, SystemExit) as error:
                raise SetupError(
                    f"at n = {n}, the setup of {self.method} raised {type(error).__name__}: {error}"
                ) from error
        return self._results[key]


def keywords_of(signature: inspect.Signature) -> tuple[dict[str, Any], bool]:
    """The default of each parameter after the first two, and whether any keyword is taken."""
    rest = list(signature.parameters.values())[2:]
    named = {p.name: p.default for p in rest if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    return named, any(p.kind is p.VAR_KEYWORD for p in rest)


def _fingerprint(options: dict[str, Any]) -> str:
    """Text that is equal for equal options. A long array's ``repr`` would leave values out."""
    if all(value is None or isinstance(value, str | int | float) for value in options.values()):
        return repr(sorted(options.items()))
    import cloudpickle

    return hashlib.sha256(cloudpickle.dumps(sorted(options.items()))).hexdigest()
