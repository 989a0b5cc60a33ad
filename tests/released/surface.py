"""Describes the public interface. Run at a release, it prints the record that later ones keep."""

import dataclasses
import inspect
import json

import typer

import gldbench as gb
from gldbench.cli import app
from gldbench.estimators import ESTIMATORS
from gldbench.metrics import METRICS
from gldbench.study.spec import syntax


def parameters(name, function):
    """One line for each way to pass an argument."""
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD):
            yield f"{name}(argument {place} is {p.name})"
        if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY):
            yield f"{name}({p.name}=)"
        if p.default is not p.empty:
            yield f"{name}({p.name} is optional)"


def surface():
    for name in gb.__all__:
        value = getattr(gb, name)
        yield name
        yield from parameters(name, value)
        if inspect.isclass(value):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            for member in sorted({*dir(value), *(field.name for field in fields)}):
                if not member.startswith("_"):
                    yield f"{name}.{member}"
                    if name == "FMKL" and inspect.isroutine(getattr(value, member)):
                        yield from parameters(f"{name}.{member}", getattr(value, member))
    for name, command in typer.main.get_command(app).commands.items():
        flags = (flag for p in command.params for flag in (*p.opts, *p.secondary_opts))
        yield from (f"gldbench {name} {flag}" for flag in flags if flag.startswith("-"))
    for name, known in ESTIMATORS.everything().items():
        yield from (f"method {name} {word}" for word in (*known.families, *known.options))
    yield from (f"metric {name}" for name in METRICS.everything())
    mappings = (each for each in vars(syntax).values() if hasattr(each, "model_fields"))
    yield from sorted({f"spec key {key}" for mapping in mappings for key in mapping.model_fields})


if __name__ == "__main__":
    print(json.dumps(list(surface()), indent=0))
