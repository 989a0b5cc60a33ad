"""Turns a design and its code into bytes that any worker can open, on this machine or another."""

import io
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, reduce
from importlib import import_module
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from gldbench.errors import InputError
from gldbench.estimators.registry import ESTIMATORS, Estimator
from gldbench.study.design import Design
from gldbench.study.digests.files import compiled, file_digest, is_library, revision
from gldbench.study.digests.importing import ModuleText, from_source
from gldbench.study.digests.subprocesses import importable_in_subprocesses
from gldbench.study.digests.values import Address, is_importable, value_digest


class _Setting(NamedTuple):
    """A value in one of the user's modules, which a worker must give to its own copy."""

    module: str
    address: Address
    digest: str
    pickled: bytes
    #: Whether its module was imported by a plug-in, and not before them.
    late: bool

    @property
    def name(self) -> str:
        return ".".join((self.module, *self.address))


@dataclass
class Parcel:
    """What a worker needs, beside the design, to run the code that the client has recorded."""

    plugins: list[str]
    search_path: list[str]
    texts: dict[str, ModuleText] = field(default_factory=dict)
    settings: list[_Setting] = field(default_factory=list)
    #: Users' estimators that others may call by name.
    called: dict[str, Estimator] = field(default_factory=dict)
    #: The digest of each file under a ``depends_on``.
    declared: dict[str, str] = field(default_factory=dict)

    def add_setting(
        self, module: str, address: Address, value: object, digest: str, late: bool
    ) -> None:
        self.settings.append(_Setting(module, address, digest, _dumps_if_able(value), late))

    def pack(self, design: Design, built_in: bool) -> bytes:
        """The bytes for `unpacked`. ``built_in`` says that the design has no code of the user's."""
        # An estimator that is both a method and called by another is sent once, with the design,
        # so that a worker runs its set-up once.
        entered = {id(method.estimator) for method in design.methods.values()}
        both = [estimator for estimator in self.called.values() if id(estimator) in entered]
        try:
            body = _dumps((design, both))
        except Exception as error:
            raise InputError(
                f"an estimator or a metric uses something that cannot be sent to a worker: {error}."
                " Put it in a file, and name that under `plugins`."
            ) from error
        called = [_dumps_if_able(e) for e in self.called.values() if id(e) not in entered]
        # The rest is pickled apart, so that a worker with another gldbench can read the revision.
        rest = pickle.dumps((replace(self, called={}), built_in, called, body))
        return pickle.dumps((revision(), rest))

    def restore(self) -> None:
        """Import the user's modules in the client's order, and set what was set there."""
        for late in (False, True):
            for name in self.plugins if late else ():
                import_module(name)
            settings = [setting for setting in self.settings if late or not setting.late]
            for name in dict.fromkeys(setting.module for setting in settings):
                with suppress(Exception):  # If a fit needs it, that fit will say what is wrong.
                    import_module(name)
            for setting in settings:
                if setting.module in sys.modules:
                    _apply(setting)


@contextmanager
def unpacked(packed: bytes, loaded: dict[str, str | None]) -> Iterator[Design]:
    """The design, ready to run. Users' files that are run from the disk go into ``loaded``."""
    client, rest = pickle.loads(packed)
    if client != revision():
        raise InputError(
            f"the client has {client}, but a worker has {revision()}. Install the same one "
            "everywhere, and restart Python if gldbench has changed under it."
        )
    parcel, built_in, called, body = pickle.loads(rest)
    for path, wanted in parcel.declared.items():
        if file_digest(Path(path)) not in (wanted, None):
            raise InputError(f"{path} has changed during the run, or differs on a worker's disk")
    if not built_in:
        sys.dont_write_bytecode = True
        _watch(parcel.texts.values(), loaded)
    sys.path += parcel.search_path
    with from_source(parcel.texts):
        parcel.restore()
        for estimator in called:
            with suppress(Exception):  # The string that matched its name may not be a call of it.
                ESTIMATORS.add(pickle.loads(estimator))
        with importable_in_subprocesses(parcel.plugins, parcel.texts):
            design, both = pickle.loads(body)
            for estimator in both:
                ESTIMATORS.add(estimator)
            yield design


@contextmanager
def by_value(homes: Mapping[ModuleType, list[object]]) -> Iterator[set[str]]:
    """Pickle these modules' functions whole, where that can be done. Gives those modules' names."""
    with ExitStack() as stack:
        names = set()
        for module, functions in homes.items():
            with ExitStack() as attempt, suppress(Exception):
                cloudpickle.register_pickle_by_value(module)
                attempt.callback(cloudpickle.unregister_pickle_by_value, module)
                _dumps(functions)
                stack.push(attempt.pop_all())
                names.add(module.__name__)
        yield names


def _apply(setting: _Setting) -> None:
    """Set the value, unless importing the module has already given the same."""
    *owners, name = setting.address
    try:
        owner = reduce(getattr, owners, sys.modules[setting.module])
        if not hasattr(owner, name) or value_digest(getattr(owner, name)) != setting.digest:
            setattr(owner, name, pickle.loads(setting.pickled))
    except Exception as error:
        raise InputError(
            f"{setting.name} is not what its file makes it, and a worker cannot take it over "
            f"({error}). Set it in the file, or make it an option."
        ) from None


def _watch(sent: Iterable[ModuleText], loaded: dict[str, str | None]) -> None:
    """From now on, put into ``loaded`` each user's file that runs, unless it is a text sent.

    The client compares these with its digests, and so learns of files that it could not foresee.
    """
    texts = {module.path: module.text for module in sent}

    def on_event(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "exec" and isinstance(code := arguments[0], CodeType):
            path = Path(code.co_filename).absolute()
            if path.suffix == ".py" and not is_library(str(path)) and path.is_file():
                text = texts.get(str(path))
                if text is None or code != compiled(text, str(path)):
                    loaded[str(path)] = file_digest(path)

    sys.addaudithook(on_event)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and is_importable(value):
            return import_module, (value.__name__,)  # Even one whose functions go by value.
        # A cached function is pickled by name, which a worker cannot look up in a notebook.
        if type(value).__name__ == "_lru_cache_wrapper":
            code = getattr(value.__wrapped__, "__code__", None)
            if code and not is_library(code.co_filename):
                return _cached, (value.__wrapped__, value.cache_parameters())
        # scipy's Normal(mu=1, sigma=2) would arrive as the standard normal, because unpickling
        # calls the class's __new__ with no parameters.
        if type(value) is getattr(sys.modules.get("scipy.stats"), "Normal", None):
            return object.__new__, (type(value),), vars(value)
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _dumps(value: object) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer).dump(value)
    return buffer.getvalue()


def _dumps_if_able(value: object) -> bytes:
    """Empty if the value cannot be pickled. That fails only on a worker that needs the value."""
    with suppress(Exception):
        return _dumps(value)
    return b""
