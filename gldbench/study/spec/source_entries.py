"""Builds a source of samples from each kind of entry under ``distributions``."""

import hashlib
import inspect
import json
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from gldbench.datafiles import read_column
from gldbench.distributions import FAMILIES
from gldbench.errors import InputError, suggest
from gldbench.estimators.fitting import sorted_sample
from gldbench.estimators.registry import known_family
from gldbench.study.factors import Point
from gldbench.study.sources.flaws import Contamination, Flaw, Limits, Rounding
from gldbench.study.sources.kinds import FixedTruth, RandomTruth, RealData, Sampled, Source, frozen
from gldbench.study.sources.samplers import resolve_sampler
from gldbench.study.spec.document import Document, Location
from gldbench.study.spec.grids import Grid
from gldbench.study.spec.shipped import EXPERIMENTS
from gldbench.study.spec.syntax import (
    Censor,
    DataEntry,
    Keys,
    LambdasEntry,
    PopulationEntry,
    SamplerEntry,
    ScipyEntry,
    Share,
    SourceSettings,
    parse,
)

Kinds = dict[str, type[Keys]]

_FIXED: Kinds = {"lambdas": LambdasEntry, "scipy": ScipyEntry}
_KINDS = _FIXED | {"population": PopulationEntry, "data": DataEntry, "sampler": SamplerEntry}
POPULATIONS = {"nasdaq100": EXPERIMENTS / "data" / "nasdaq100_robust_moments.csv"}


class SourceBuilder:
    """Resolves the entries of one document, whose files are looked for in ``folder``."""

    def __init__(self, document: Document, family: str, folder: Path) -> None:
        self._document, self._family, self._folder = document, family, folder

    def build(self, grids: dict[str, Grid]) -> dict[str, Source]:
        sources: dict[str, Source] = {}
        for entry, grid in grids.items():
            # The points of a grid share the stream of their entry.
            build = partial(self._source, grid.location, entry if grid.factors else None)
            for source, factors in grid.expand(build):
                point = Point(entry, factors) if factors else None
                label = point.label if point else entry
                if label in sources:
                    message = f"two distributions are called {label!r}. Rename one of them."
                    raise self._document.error(grid.location, message)
                sources[label] = replace(source, point=point)
        return sources

    def _source(self, location: Location, stream: str | None, value: Any) -> Source:
        clean = self._clean(value, location, _KINDS, SourceSettings)
        keys = {key: value[key] for key in value if key in SourceSettings.model_fields}
        entry = parse(SourceSettings, keys, self._document, location)
        flaws: list[Flaw] = []
        settings: dict[str, Any] = {}
        if entry.contaminate is not None:
            place = (*location, "contaminate")
            outliers = self._clean(entry.contaminate, place, _FIXED, Share)
            given = {key: item for key, item in entry.contaminate.items() if key == "share"}
            share = parse(Share, given, self._document, place).share
            assert isinstance(outliers, FixedTruth)
            flaws.append(Contamination(share, outliers.variates))
            settings["contaminate"] = {"share": share, **outliers.settings}
        if entry.round:
            flaws.append(Rounding(entry.round))
            settings["round"] = entry.round
        if entry.censor is not None or keys.get("bins") is not None:
            place = (*location, "censor" if entry.censor is not None else "bins")
            censor = parse(Censor, entry.censor or {}, self._document, place)
            with self._document.at(place):
                flaws.append(limits := _limits(censor, entry.bins or censor.bins))
            ends = censor.model_dump(exclude_defaults=True)
            settings |= {"bins": list(limits.edges)} if limits.edges else {"censor": ends}
        if stream := entry.stream or stream:
            settings["stream"] = stream
        identity = f"{clean.identity} with {json.dumps(settings)}" if settings else clean.identity
        return replace(
            clean,
            settings=clean.settings | settings,
            identity=identity,
            flaws=tuple(flaws),
            stream=stream,
        )

    def _clean(self, value: Any, location: Location, kinds: Kinds, beside: type[Keys]) -> Source:
        document = self._document
        keys = list(value) if isinstance(value, Mapping) else []
        found = [key for key in keys if key in kinds]
        if len(found) != 1:
            sections = (*kinds.values(), beside)
            for key in keys:
                if all(key not in section.model_fields for section in sections):
                    raise document.error(
                        (*location, key), f"unknown key. {suggest(str(key), kinds)}"
                    )
            example = "as in {scipy: norm, scale: 10}"
            raise document.error(location, f"give exactly one of {', '.join(kinds)}, {example}")
        entry, place = (
            parse(kinds[found[0]], value, document, location, beside),
            (*location, *found),
        )
        with document.at(place):
            if isinstance(entry, LambdasEntry):
                return _gld(entry.lambdas, known_family(entry.family or self._family))
            if isinstance(entry, ScipyEntry):
                return _scipy(entry)
            if isinstance(entry, PopulationEntry):
                return _population(entry.population, self._folder)
            if isinstance(entry, SamplerEntry):
                return _sampled(entry, str(document.error(place, "")))
            assert isinstance(entry, DataEntry)
            return _real_data(entry, self._folder)


def _limits(censor: Censor, edges: list[float]) -> Limits:
    has_limit = censor.below is not None or censor.above is not None
    if has_limit and edges:
        raise InputError("give limits or bins, not both. The outer edges of the bins are limits.")
    if has_limit:
        below = -math.inf if censor.below is None else censor.below
        above = math.inf if censor.above is None else censor.above
        if below >= above:
            raise InputError(f"below, {below:g}, must be less than above, {above:g}")
        return Limits(below, above)
    if len(edges) < 2 or any(low >= high for low, high in pairwise(edges)):
        raise InputError(
            "give `censor: {below: LIMIT, above: LIMIT}`, or as `bins` two or more rising edges"
        )
    return Limits(edges[0], edges[-1], tuple(edges))


def _sampled(entry: SamplerEntry, where: str) -> Source:
    def listed(value: Any) -> Any:
        if not hasattr(value, "tolist"):
            raise InputError(f"a sampler's options must be numbers, text or lists, not {value!r}")
        return value.tolist()

    sampler = resolve_sampler(entry.sampler)
    text = json.dumps(entry.options or {}, default=listed, sort_keys=True)
    # As the record will hold them, so that a replay draws the same sample.
    options = json.loads(text)
    sampler.check_options(options)
    settings = {"sampler": sampler.name, "options": options}
    return Sampled(settings, f"sampler {sampler.name} {text}", where, sampler=sampler)


def _gld(lambdas: list[float], family: str) -> Source:
    count = len(inspect.signature(FAMILIES[family]).parameters)
    if len(lambdas) != count:
        raise InputError(
            f"{family} takes {count} lambdas, not {len(lambdas)}. Check `family`, and that "
            "decimals have a point."
        )
    settings = {"lambdas": lambdas, "family": family}
    make = partial(FAMILIES[family], *lambdas)
    make()  # Refuses invalid lambdas.
    return FixedTruth(settings, f"{family} {lambdas}", make)


@cache
def _scipy_distributions() -> dict[str, Any]:
    from scipy import stats

    return {name: d for name, d in vars(stats).items() if isinstance(d, stats.rv_continuous)}


def _scipy(entry: ScipyEntry) -> Source:
    known, args = _scipy_distributions(), entry.args
    name = entry.scipy.lower().removeprefix("scipy.").removeprefix("stats.")
    if name not in known:
        raise InputError(f"scipy.stats has no continuous {name!r}. {suggest(name, known)}")
    keywords = entry.model_dump(include={"loc", "scale"}, exclude_none=True)
    shapes = known[name].shapes
    usage = (
        f"{name} takes args: [{f'{shapes}, ' if shapes else ''}loc, scale], the last two optional"
    )
    try:
        low, _ = known[name].support(*args, **keywords)
    except TypeError:
        raise InputError(usage) from None
    if math.isnan(low):
        raise InputError(f"these parameters are not valid. {usage}")
    settings = {"scipy": name, "args": args, **keywords}
    make = partial(frozen, name, tuple(args), **keywords)
    identity = f"{name} {args} {keywords or ''}".strip()
    if entry.inversion:
        return FixedTruth(settings | {"inversion": True}, f"{identity} by inversion", make)
    return FixedTruth(settings, identity, make)


def _population(name: str, folder: Path) -> Source:
    from gldbench.study.sources.population import Population

    shipped = name.lower() in POPULATIONS
    path = POPULATIONS[name.lower()] if shipped else (folder / Path(name).expanduser()).resolve()
    if not path.is_file():
        raise InputError(f"there is no file {path}. {suggest(name, POPULATIONS)}")
    population = Population.from_csv(path)
    settings = {"population": name.lower() if shipped else path}
    return RandomTruth(settings, f"population {population.fingerprint}", population.draw)


def _real_data(entry: DataEntry, folder: Path) -> Source:
    path = (folder / Path(entry.data).expanduser()).resolve()
    flags = entry.model_dump(exclude={"data", "below", "above"}, exclude_defaults=True)
    values = read_column(path, **flags).values
    if entry.below is not None:
        values = values[values < entry.below]
    if entry.above is not None:
        values = values[values >= entry.above]
    sample = sorted_sample(values)
    digest = hashlib.sha256(sample.astype("<f8").tobytes()).hexdigest()[:16]
    settings = entry.model_dump(exclude_defaults=True) | {"data": path}
    return RealData(settings, f"data {digest}", sample)
