"""Turns a design into bytes that any worker can open, on this machine or another."""

import io
import pickle
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import lru_cache
from importlib.metadata import version
from typing import Any

import cloudpickle

from gldbench.errors import InputError
from gldbench.study.plugins import Plugins
from gldbench.study.rows import Design
from gldbench.study.store.fingerprint import is_library


def software() -> str:
    """What a worker must have in common with its client."""
    return f"gldbench {version('gldbench')} on Python {sys.version_info[0]}.{sys.version_info[1]}"


def pack(design: Design, plugins: Plugins) -> bytes:
    """Plug-in files travel as text, and functions from a notebook or a script by value."""
    bare = Design(
        seed=design.seed,
        distributions=design.distributions,
        methods=design.methods,
        metrics=design.metrics,
        stream=design.stream,
    )
    with plugins.active():
        try:
            body = _pickled(bare, {text.name for text in plugins.texts})
        except Exception as error:
            raise InputError(
                f"an estimator or a metric uses something that cannot be sent to a worker: {error}."
                " Put it in a file, and name that under `plugins`."
            ) from error
    return pickle.dumps((software(), plugins.texts, body))


def unpack(packed: bytes) -> Design:
    """The design, with every plug-in run again, as their functions may call each other by name."""
    client, texts, body = pickle.loads(packed)
    if client != software():
        raise InputError(f"the client has {client}, but this worker has {software()}")
    sys.meta_path[:0] = texts
    for text in texts:
        __import__(text.name)
    design: Design = pickle.loads(body)
    return design


def _pickled(design: Design, sent_as_text: set[str]) -> bytes:
    functions = [method.estimator.function for method in design.methods.values()]
    functions += [metric.function for metric in design.metrics.values()]
    homes = {getattr(function, "__module__", "") for function in functions} - sent_as_text
    # A worker may be unable to import a user's module, or may find another version of it.
    with suppress(Exception), ExitStack() as stack:
        for name in homes & sys.modules.keys():
            if not name.startswith("gldbench.") and not is_library(name):
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        return _dumps(design)
    return _dumps(design)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        # A cached function is pickled by name, which a worker cannot look up in a notebook.
        if type(value).__name__ == "_lru_cache_wrapper" and value.__module__ == "__main__":
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _dumps(design: Design) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer).dump(design)
    return buffer.getvalue()
