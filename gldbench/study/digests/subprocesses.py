"""Lets the processes that a plug-in starts, with joblib or multiprocessing, import that plug-in.

Both send a function by the name of its module, and give the new process their own ``sys.path``.
A plug-in's module has a made-up name that no file bears. So a small file of that name is put on
``sys.path``, and importing it runs the same text that this process has run.
"""

import atexit
import multiprocessing
import pickle
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.util import module_from_spec
from pathlib import Path

from gldbench._scratch import temporary_folder
from gldbench.study.digests.importing import ModuleText, from_source

_TEXTS_FILE = "texts.pickle"
_STAND_IN = f"from {__name__} import replace_stand_in\nreplace_stand_in(__name__, __file__)\n"


@contextmanager
def importable_in_subprocesses(
    plugins: Iterable[str], texts: Mapping[str, ModuleText]
) -> Iterator[None]:
    """``plugins`` are modules that this process has imported. ``texts`` hold their source."""
    names = [name for name in plugins if name in texts]
    if not names:
        yield
        return
    with temporary_folder() as folder:
        Path(folder, _TEXTS_FILE).write_bytes(pickle.dumps(dict(texts)))
        for name in names:
            Path(folder, f"{name}.py").write_text(_STAND_IN)
        sys.path.append(folder)
        _end_joblib_processes()
        try:
            yield
        finally:
            _end_joblib_processes()
            if folder in sys.path:
                sys.path.remove(folder)


def _end_joblib_processes() -> None:
    """joblib reuses its processes, which would keep an old ``sys.path`` and an old plug-in."""
    if multiprocessing.active_children():
        from joblib.externals.loky import get_reusable_executor

        get_reusable_executor(reuse=True).shutdown()


def replace_stand_in(name: str, stand_in: str) -> None:
    """Run a plug-in, and make it the result of the import that is under way."""
    texts = pickle.loads(Path(stand_in).with_name(_TEXTS_FILE).read_bytes())
    sys.dont_write_bytecode = True
    # Until this process exits, the plug-in's own imports also get the recorded texts.
    until_exit = ExitStack()
    until_exit.enter_context(from_source(texts))
    atexit.register(until_exit.close)
    spec = texts[name].spec(name)
    sys.modules[name] = module = module_from_spec(spec)
    spec.loader.exec_module(module)
