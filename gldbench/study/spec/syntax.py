"""The keys that a spec may have, and the type of each."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from gldbench.errors import suggest
from gldbench.estimators.fitting import MIN_SAMPLE_SIZE
from gldbench.estimators.method import reason_for
from gldbench.metrics.estimands import CONFIDENCE
from gldbench.study.spec.document import Document, Location

# Round limits far beyond any real study. They turn a typing slip into an error, where it would
# else fill the memory or the disk.
MAX_SAMPLE_SIZE = 10_000_000
MAX_FITS = 100_000_000
MAX_POINTS = 100_000
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def as_list(value: Any) -> list[Any]:
    """A single value works where a list is expected."""
    if value is None:
        return []
    single = isinstance(value, str | Mapping) or not isinstance(value, Iterable)
    return [value] if single else list(value)


def _as_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("Input should be a number")
    if isinstance(value, np.generic):
        return value.item()
    return value.replace("\N{MINUS SIGN}", "-") if isinstance(value, str) else value


def _as_text(value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    text = str(value) if is_number or isinstance(value, PathLike) else value
    if isinstance(text, str) and (not text.strip() or _CONTROL.search(text)):
        raise ValueError("Input should be one line of printable text")
    return text.strip() if isinstance(text, str) else text


Item = TypeVar("Item")
Several = Annotated[list[Item], BeforeValidator(as_list)]
Whole = Annotated[int, BeforeValidator(_as_number)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_as_number)]
Text = Annotated[str, BeforeValidator(_as_text)]
# A label is part of the seed, so an accent must count the same however it is encoded.
Label = Annotated[Text, AfterValidator(lambda text: unicodedata.normalize("NFC", text))]
Count = Annotated[Whole, Field(ge=1, le=MAX_FITS)]


class Keys(BaseModel):
    """A mapping that takes only the keys it knows."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Top(Keys):
    name: Label | None = None
    description: str | None = None
    extends: Text | None = None
    seed: Annotated[Whole, Field(ge=0)] = 0
    family: Text = "fmkl"
    distributions: dict[Label, Any] = Field(default_factory=dict)
    sample_sizes: Several[Annotated[Whole, Field(ge=MIN_SAMPLE_SIZE, le=MAX_SAMPLE_SIZE)]] = []
    replications: Any = None
    methods: Several[Any] = []
    metrics: Several[Any] = []
    estimands: Several[Any] = []
    confidence: Annotated[Number, Field(gt=0, lt=1)] = CONFIDENCE
    labels: dict[Label, Text] | None = None
    plugins: Several[Text] = []
    time_limit: Annotated[Number, Field(gt=0)] = 60.0


class FixedCount(Keys):
    replications: Count


class Precision(Keys):
    """Replicate until the standard error of each measure is this small, or this share of it."""

    relative_error: Annotated[Number, Field(gt=0, lt=1)] | None = None
    absolute_error: Annotated[Number, Field(gt=0)] | None = None
    minimum: Annotated[Count, Field(ge=2)] = 100
    maximum: Count = 10_000
    metrics: Several[Text] = []


class IntervalsEntry(Keys):
    replications: Count = 199


class _MethodSettings(Keys):
    label: Label | None = None
    family: Text | None = None
    options: dict[str, Any] | None = None
    intervals: Any = None
    grid: None = None


class MethodEntry(_MethodSettings):
    method: Any


class REntry(_MethodSettings):
    r: Text
    function: Text


class SourceSettings(Keys):
    """The keys that every kind of entry under ``distributions`` may have."""

    contaminate: Any = None
    round: Annotated[Number, Field(ge=0)] | None = None
    censor: Any = None
    bins: Several[Number] = []
    stream: Label | None = None
    grid: None = None


class Share(Keys):
    share: Annotated[Number, Field(ge=0, le=1)]


class Censor(Keys):
    below: Number | None = None
    above: Number | None = None
    bins: Several[Number] = []


class LambdasEntry(Keys):
    lambdas: Several[Number]
    family: Text | None = None


class ScipyEntry(Keys):
    scipy: Text
    args: Several[Number] = []
    loc: Number | None = None
    scale: Number | None = None
    inversion: bool = False


class PopulationEntry(Keys):
    population: Text


class SamplerEntry(Keys):
    sampler: Any
    options: dict[str, Any] | None = None


class DataEntry(Keys):
    data: Text
    column: Text | None = None
    log_returns: bool = False
    order: Literal["oldest-first", "newest-first"] | None = None
    below: Number | None = None
    above: Number | None = None
    counts: Text | None = None
    table: Annotated[Whole, Field(ge=1)] | None = None
    sheet: Text | None = None
    encoding: Text | None = None
    delimiter: str | None = None
    decimal: Literal["point", "comma", ".", ","] | None = None
    header: bool | None = None
    skip_lines: Text | None = None
    na: Several[Text] = []
    totals: Text | None = None


Parsed = TypeVar("Parsed", bound=Keys)


def parse(
    section: type[Parsed],
    value: Any,
    document: Document,
    location: Location,
    beside: type[Keys] = Keys,
) -> Parsed:
    """Check a value, and report its first fault with the line and a suggestion.

    The keys of ``beside`` may stand among the section's, and are left to another call.
    """
    own = section.model_fields
    keys = own | beside.model_fields
    if not isinstance(value, Mapping):
        raise document.error(location, f"expected `key: value` pairs, with keys {', '.join(keys)}")
    for key in value:
        if key not in keys:
            raise document.error((*location, key), f"unknown key. {suggest(str(key), keys)}")
    try:
        return section.model_validate({key: value[key] for key in value if key in own})
    except ValidationError as error:
        fault = error.errors()[0]
    message = reason_for(fault).replace("Input should", "should")
    if fault["type"] == "missing":
        message = "this key is required"
    elif fault["type"] == "less_than_equal":
        message = f"{fault['input']} is over the limit of {fault['ctx']['le']:,.0f}"
    else:
        message = f"{message.partition(', unable')[0]}, not {fault['input']!r:.80}"
    if isinstance(fault["input"], str) and fault["input"].startswith("$"):
        message += ". A $name stands for a value only in an entry that has a `grid`"
    if isinstance(fault["input"], str) and "," in fault["input"]:
        message += ". Write a list as [25, 100], and a number as 2500 or 0.5"
    raise document.error((*location, *fault["loc"]), message)
