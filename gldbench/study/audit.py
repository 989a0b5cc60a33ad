"""Looks for the slips of users' code that give wrong rows without any error.

It runs after a run that has made rows, on a few of them, and only warns.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa

from gldbench._arrays import Floats
from gldbench.distributions import FAMILIES
from gldbench.distributions.estimands import LAMBDAS
from gldbench.study.design import Group
from gldbench.study.digests.snapshot import Snapshot
from gldbench.study.spec.spec import Spec
from gldbench.study.staleness.spot_checks import fitted_rows, spread, unrepeated
from gldbench.study.store.shards import Shard
from gldbench.study.workers.executors import Executor

Shards = Mapping[Group, list[Shard]]

# These keep the audit short: the cells that are looked at, and the fits in each.
_CELLS, _FITS = 6, 7
# A fit is far from its sample if their CDFs differ by this, plus 1/√n for the sample's own noise.
# In the standard study, the built-in methods' typical fits reach at most 82% of that.
_FAR = 0.1
# A sample is taken for rounded data if none of its values has more digits than this.
_DIGITS = 6


def warnings(snapshot: Snapshot, shards: Shards, executor: Executor) -> Iterator[str]:
    """``shards`` are those of the groups to which the run has added rows."""
    spec = snapshot.spec
    with spec.plugins.active():
        yield from _repeated_samples(spec, shards)
        yield from _far_fits(spec, shards)
    yield from unrepeated([shard for some in shards.values() for shard in some], snapshot, executor)


def _repeated_samples(spec: Spec, shards: Shards) -> Iterator[str]:
    """Only a user's sampler can ignore its generator."""
    samplers = {label: s.sampler.name for label, s in spec.distributions.items() if s.sampler}
    for name in dict.fromkeys(samplers.values()):
        groups = [group for group in shards if samplers.get(group.distribution) == name]
        pairs = ((g, p) for g in spread(groups, _CELLS) for p in _suspects(shards[g][0]))
        for (label, n, _), pair in pairs:
            source, streams = spec.distributions[label], spec.streams(label, n)
            first, second = (source.draw_clean(n, streams[each])[0] for each in pair)
            if np.array_equal(first, second) and _is_continuous(first):
                yield (
                    f"The sampler {name} gives one sample in replications {pair[0]} and {pair[1]}"
                    f" of {label} at n = {n}, so errors and tests cannot be trusted. It must draw"
                    " from its `rng`: look for a helper that sets a seed of its own."
                )
                break


def _suspects(shard: Shard) -> list[list[int]]:
    """Pairs of replications that may share a sample: the first two, and two with equal results."""
    rows = fitted_rows(shard).to_pandas()
    results = rows[[*LAMBDAS, *shard.origin.metrics]]
    alike = rows[results.duplicated(keep=False)].sort_values([*results.columns, "replication"])
    return [some["replication"][:2].tolist() for some in (rows, alike) if len(some) > 1]


def _is_continuous(x: Floats) -> bool:
    """Samples of counts or of rounded values can be equal by chance."""
    is_rounded = np.allclose(x, [float(f"{value:.{_DIGITS}g}") for value in x], rtol=1e-12, atol=0)
    return bool(np.diff(x).all()) and not is_rounded


def _far_fits(spec: Spec, shards: Shards) -> Iterator[str]:
    """Lambdas in another convention are often valid, and describe another distribution."""
    # A good fit need not follow a sample that is censored or has outliers.
    whole = {
        label
        for label, source in spec.distributions.items()
        if not source.limits and "contaminate" not in source.settings
    }
    for label, method in spec.methods.items():
        if method.estimator.built_in or method.family not in FAMILIES:
            continue
        groups = [g for g in shards if g.method == label and g.distribution in whole]
        fits = {group: fitted_rows(shards[group][0])[:_FITS] for group in spread(groups, _CELLS)}
        typical = {g: _typical_distance(spec, g, rows) for g, rows in fits.items() if len(rows)}
        far = [distance for g, distance in typical.items() if distance > _FAR + g.n**-0.5]
        if far and len(far) >= len(typical) / 2:
            yield (
                f"The fits of {label} lie far from their own samples: their CDFs typically differ"
                f" by {np.median(far):.2f}. Check that it returns the lambdas of the"
                f" {method.family} family in gldbench's order and scale. docs/r.md has conversions."
            )


def _typical_distance(spec: Spec, group: Group, rows: pa.Table) -> float:
    """The median of the Kolmogorov–Smirnov distances, with tied values at their mean rank."""
    distances = []
    for row in rows.to_pylist():
        x, _ = spec.sample(group.distribution, group.n, row["replication"])
        fit = FAMILIES[row["family"]](*(row[k] for k in LAMBDAS if not np.isnan(row[k])))
        levels = (x.searchsorted(x, "left") + x.searchsorted(x, "right")) / (2 * x.size)
        distances.append(np.abs(fit.cdf(x) - levels).max())
    return float(np.median(distances))
