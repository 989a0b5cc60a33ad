"""Builds a source of samples from each kind of entry under ``distributions``."""

import hashlib
import inspect
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gldbench.datafiles import read_column
from gldbench.distributions import FAMILIES
from gldbench.errors import InputError, suggest
from gldbench.estimators.fitting import sorted_sample
from gldbench.estimators.registry import known_family
from gldbench.study.spec.document import Document
from gldbench.study.spec.shipped import EXPERIMENTS
from gldbench.study.spec.sources import FixedTruth, RandomTruth, RealData, Source
from gldbench.study.spec.syntax import (
    DataEntry,
    LambdasEntry,
    PopulationEntry,
    ScipyEntry,
    Section,
    parse,
)

_KINDS: dict[str, type[Section]] = {
    "lambdas": LambdasEntry,
    "scipy": ScipyEntry,
    "population": PopulationEntry,
    "data": DataEntry,
}
_POPULATIONS = {"nasdaq100": EXPERIMENTS / "data" / "nasdaq100_robust_moments.csv"}


def build_source(value: Any, document: Document, label: str, family: str, folder: Path) -> Source:
    """The source that an entry describes. Its files are looked for in ``folder``."""
    location = ("distributions", label)
    keys = list(value) if isinstance(value, Mapping) else []
    kinds = [key for key in keys if key in _KINDS]
    if len(kinds) != 1:
        strays = [key for key in keys if all(key not in k.model_fields for k in _KINDS.values())]
        if strays:
            hint = suggest(str(strays[0]), _KINDS)
            raise document.error((*location, strays[0]), f"unknown key. {hint}")
        example = "as in {lambdas: [0, 1, 0.5, 0.6]}"
        raise document.error(location, f"give exactly one of {', '.join(_KINDS)}, {example}")
    entry = parse(_KINDS[kinds[0]], value, document, location)
    with document.at((*location, kinds[0])):
        if isinstance(entry, LambdasEntry):
            return _gld(entry.lambdas, known_family(entry.family or family))
        if isinstance(entry, ScipyEntry):
            return _scipy(entry)
        if isinstance(entry, PopulationEntry):
            return _population(entry.population, folder)
        assert isinstance(entry, DataEntry)
        return _real_data(entry, folder)


def _gld(lambdas: list[float], family: str) -> Source:
    count = len(inspect.signature(FAMILIES[family]).parameters)
    if len(lambdas) != count:
        raise InputError(
            f"{family} takes {count} lambdas, not {len(lambdas)}. Check `family`, and that "
            "decimals have a point."
        )
    settings = {"lambdas": lambdas, "family": family}
    return FixedTruth(settings, f"{family} {lambdas}", FAMILIES[family](*lambdas))


def _scipy(entry: ScipyEntry) -> Source:
    from scipy import stats

    known = {name: d for name, d in vars(stats).items() if isinstance(d, stats.rv_continuous)}
    name = entry.scipy.lower().removeprefix("scipy.").removeprefix("stats.")
    if name not in known:
        raise InputError(f"scipy.stats has no continuous {name!r}. {suggest(name, known)}")
    keywords = entry.model_dump(include={"loc", "scale"}, exclude_none=True)
    shapes = known[name].shapes
    usage = (
        f"{name} takes args: [{f'{shapes}, ' if shapes else ''}loc, scale], the last two optional"
    )
    try:
        truth = known[name](*entry.args, **keywords)
    except TypeError:
        raise InputError(usage) from None
    if math.isnan(truth.support()[0]):
        raise InputError(f"these parameters are not valid. {usage}")
    settings = {"scipy": name, "args": entry.args, **keywords}
    return FixedTruth(settings, f"{name} {entry.args} {keywords or ''}".strip(), truth)


def _population(name: str, folder: Path) -> Source:
    from gldbench.study.spec.population import Population

    shipped = name.lower() in _POPULATIONS
    path = _POPULATIONS[name.lower()] if shipped else (folder / Path(name).expanduser()).resolve()
    if not path.is_file():
        raise InputError(f"there is no file {path}. {suggest(name, _POPULATIONS)}")
    population = Population.from_csv(path)
    settings = {"population": name.lower() if shipped else path}
    return RandomTruth(settings, f"population {population.fingerprint}", population.draw)


def _real_data(entry: DataEntry, folder: Path) -> Source:
    path = (folder / Path(entry.data).expanduser()).resolve()
    values = read_column(path, **entry.model_dump(exclude={"data", "below", "above"})).values
    if entry.below is not None:
        values = values[values < entry.below]
    if entry.above is not None:
        values = values[values >= entry.above]
    sample = sorted_sample(values)
    digest = hashlib.sha256(sample.astype("<f8").tobytes()).hexdigest()[:16]
    settings = entry.model_dump(exclude_defaults=True) | {"data": path}
    return RealData(settings, f"data {digest}", sample)
