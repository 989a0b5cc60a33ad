"""Warns where a name in a spec may stand for another function than its author means."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gldbench.distributions.estimands import ESTIMANDS
from gldbench.estimators.registry import BUILT_IN, ESTIMATORS, FIRST_BUILT_IN
from gldbench.metrics import METRICS
from gldbench.plugins import load_installed_plugins
from gldbench.study import plugins
from gldbench.study.sources.samplers import SAMPLERS
from gldbench.study.spec.spec import Spec
from gldbench.wording import listed


def doubtful_names(spec: Spec) -> Iterator[str]:
    yield from _registered_twice(spec)
    for name, estimator in {m.estimator.name: m.estimator for m in spec.methods.values()}.items():
        home = str(getattr(estimator.decorated, "__module__", ""))
        # In a notebook, a plug-in of an earlier study stays registered.
        is_left_over = home.startswith(plugins.PREFIX) and home not in spec.plugins.names
        if is_left_over and name.lower() in BUILT_IN:
            yield f"{name} is the method of an earlier spec's plug-in, not gldbench's."
        if estimator.built_in and name not in FIRST_BUILT_IN:
            for package in load_installed_plugins():
                yield (
                    f"{name} is gldbench's built-in method. If you mean one of {package}, which"
                    " failed to load, mend that and run again."
                )


def _registered_twice(spec: Spec) -> Iterator[str]:
    def is_loaded(scope: dict[str, Any]) -> bool:
        module = sys.modules.get(scope["__name__"])
        return spec.plugins.holds(scope.get("__spec__")) or getattr(module, "__dict__", 0) is scope

    for registry, names in (
        (ESTIMATORS, [method.estimator.name for method in spec.methods.values()]),
        (METRICS, list(spec.metrics)),
        (ESTIMANDS, list(spec.estimands)),
        (SAMPLERS, [s.sampler.name for s in spec.distributions.values() if s.sampler]),
    ):
        for name in dict.fromkeys(names):
            homes = registry.homes.get(name.lower(), {}).items()
            files = {str(Path(file).resolve()): None for file, scope in homes if is_loaded(scope)}
            if len(files) > 1:
                yield (
                    f"The name {name} is registered by {listed(files)}. A later file replaces an"
                    " earlier one's function, so rename or remove one of them."
                )
