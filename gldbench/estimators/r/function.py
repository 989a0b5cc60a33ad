"""Makes an estimator of a function in an R file.

Each file runs in an R process of its own, so its options and packages affect no other file.
"""

import atexit
import os
import re
import threading
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

from gldbench._arrays import Floats
from gldbench._untimed import untimed
from gldbench.distributions import FAMILIES
from gldbench.errors import InputError, suggest
from gldbench.estimators.estimate import InvalidEstimate
from gldbench.estimators.r.session import RError, Session, Texts, project_folder
from gldbench.estimators.registry import Estimator

# The seconds that a file may take to load when a spec is read. A generous guess.
_LOADING_SECONDS = 120
# R extends a name with that of the value: c(lambda1 = quantile(x, 0.5)) is named "lambda1.50%".
_LAMBDA_NAME = re.compile(r"(?:lambda|λ)[._ ]?([1-5])(?:\..*)?", re.IGNORECASE)


class _Option(Enum):
    """The value of an option that the spec leaves out. None would be R's NULL."""

    LEFT_OUT = "R's default"

    def __repr__(self) -> str:
        return self.value


@dataclass(frozen=True)
class RFunction:
    """A function of an R file. ``texts`` holds that file, and those it sources, as first read."""

    path: Path
    name: str
    texts: Texts = field(repr=False)

    def __call__(self, x: Floats, rng: np.random.Generator, **options: Any) -> Floats:
        seed = int(rng.integers(2**31 - 1))  # R's largest integer.
        given = {key: value for key, value in options.items() if value is not _Option.LEFT_OUT}
        with _LOCK:
            session = _session_of(self.path, self.texts)
            kind, values, names = session.ask("fit", self.name, seed, given, sample=x, echo=True)
        if kind != b"numeric":
            raise InvalidEstimate(f"{self.name} must return numbers, not R's {kind.decode()}")
        return self._in_order(np.frombuffer(values, "<f8"), _strings(names))

    def _in_order(self, values: Floats, names: list[str]) -> Floats:
        """Put each value that is named as a lambda in its place. The others keep their order."""
        matches = enumerate(map(_LAMBDA_NAME.fullmatch, names))
        places = {index: int(match[1]) - 1 for index, match in matches if match}
        # A name that is repeated was inherited, as by c(p, p["lambda3"]) for a symmetric fit.
        if all(places.get(place) == place for place in places.values()):
            return values
        sources = {place: index for index, place in places.items()}
        if len(sources) < len(places) or max(sources) >= len(values):
            raise InvalidEstimate(
                f"{self.name} returned values named {', '.join(names)}. Name each lambda once, or "
                "return them in order with unname()."
            )
        others = (index for index in range(len(values)) if index not in places)
        return values[[sources[k] if k in sources else next(others) for k in range(len(values))]]


def r_estimator(path: Path, function: str) -> Estimator:
    """The estimator ``function(x, ...)`` of an R file, which is run once to check it."""
    text = _read(path)
    sourced, arguments = _describe(path, text, function)
    texts = {name: Path(name).read_bytes() for name in sourced} | {str(path): text}
    files = [Path(name).resolve() for name in texts]
    if (profile := project_folder(path) / ".Rprofile").is_file():
        files.append(profile)
    options: dict[str, Any] = {
        # `Method.run` gives the sample's censoring to an option of that name that is None.
        name: None if name == "censoring" else _Option.LEFT_OUT
        for name in arguments[1:]
        if name not in ("...", "family")
    }
    return Estimator(
        name=function,
        function=RFunction(path, function, tuple(texts.items())),
        families=tuple(FAMILIES),
        options=options,
        takes_family="family" in arguments[1:],
        takes_any_option="..." in arguments,
        depends_on=tuple(dict.fromkeys(files)),
    )


def _read(path: Path) -> bytes:
    try:
        text = path.read_bytes()
        text.decode()  # R would stop reading at the first bad byte, and go on.
    except UnicodeDecodeError:
        raise InputError(f"cannot read the R file {path}. Save it as UTF-8.") from None
    except OSError as error:
        raise InputError(f"cannot read the R file {path}: {error.strerror}") from None
    return text


def _describe(path: Path, text: bytes, function: str) -> tuple[list[str], list[str]]:
    """The files that an R file sources as it loads, and the arguments of one of its functions."""
    session = Session(path, ((str(path), text),))
    watchdog = threading.Timer(_LOADING_SECONDS, session.kill)
    watchdog.start()
    try:
        session.load()
        sourced, defined, found, arguments = session.ask("describe", function)
    except RError as error:
        if watchdog.finished.is_set():
            raise InputError(f"{path} did not load within {_LOADING_SECONDS} s") from None
        raise InputError(f"{path} failed to load: {error}") from None
    finally:
        watchdog.cancel()
        session.close()
    if not found:
        hint = suggest(function, _strings(defined))
        raise InputError(f"{path} has no function {function!r}. {hint}")
    if not arguments:
        raise InputError(f"the R function {function} must take the sample as its first argument")
    return [os.fsdecode(name) for name in sourced.split(b"\0")[:-1]], _strings(arguments)


def _strings(reply: bytes) -> list[str]:
    """server.R ends each string of a vector with a zero byte."""
    return reply.decode(errors="replace").split("\0")[:-1]


_LOCK = threading.Lock()
_sessions: dict[Path, Session] = {}


def _session_of(path: Path, texts: Texts) -> Session:
    """The R process that has run these texts. It is started at the first fit, and then kept."""
    session = _sessions.get(path)
    if session and session.is_usable and session.texts == texts:
        return session
    with untimed():
        if session:
            _sessions.pop(path).close()
        session = Session(path, texts)
        try:
            session.load()
        except RError:
            session.close()
            raise
    _sessions[path] = session
    return session


def _close_sessions() -> None:
    while _sessions:
        _sessions.popitem()[1].close()


atexit.register(_close_sessions)
