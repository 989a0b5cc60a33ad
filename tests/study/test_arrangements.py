"""Many ways to keep a constant in a plug-in, all in one study. Each edit must reach the rows."""

import json
import os
import sys
import zipfile
from importlib.metadata import EntryPoint
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

import gldbench as gb
from gldbench import plugins
from gldbench.cli import app
from gldbench.estimators import registry
from gldbench.metrics import definitions as metrics
from gldbench.study import changed_code, load_spec
from tests.study.support import OTHER_PROCESSOR

VALUE, FUNCTION = "S = 0.111\n", "def shape():\n    return 0.111\n"
KERNEL = "import numba\nfrom § import S\n@numba.njit(cache=True)\ndef f():\n    return S"
HERE = "import pathlib\nHERE = pathlib.Path(__file__).parent\n"

# The top of the plug-in, an expression for the constant, and other files. § is a name of their own.
DIGESTED = {
    "constant": (VALUE, "S", {}),
    "default": ("def f(s=0.111):\n    return s", "f()", {}),
    "closure": ("def make(s):\n    return lambda: s\nf = make(0.111)", "f()", {}),
    "class_attribute": ("class A:\n    s = 0.111\nclass B(A): ...", "B().s", {}),
    "dataclass": (
        "import dataclasses as d\n@d.dataclass\nclass A:\n    s: float = 0.111",
        "A().s",
        {},
    ),
    "pydantic": ("import pydantic as p\nclass A(p.BaseModel):\n    s: float = 0.111", "A().s", {}),
    "enum": ("import enum\nclass A(enum.Enum):\n    S = 0.111", "A.S.value", {}),
    "wrapped_partial": (
        "import functools as t\nf = t.update_wrapper(t.partial(float, 0.111), abs)",
        "f()",
        {},
    ),
    "dispatch_table": ("import §\nT = {'a': §.shape}", "T['a']()", {"§.py": FUNCTION}),
    "computed_attribute": ("import §", "getattr(§, 'sha' + 'pe')()", {"§.py": FUNCTION}),
    "module_as_argument": ("import §", "(lambda m: m.S)(§)", {"§.py": VALUE}),
    "star_import": (
        "from § import *",
        "core.S",
        {"§/__init__.py": "__all__ = ['core']", "§/core.py": VALUE},
    ),
    "lazy": ("def f():\n    from § import core\n    return core.S", "f()", {"§/core.py": VALUE}),
    "lazy_relative": (
        "from §.a import f",
        "f()",
        {
            "§/__init__.py": "",
            "§/a.py": "def f():\n    from .sub.b import S\n    return S",
            "§/sub/b.py": "from ..c import S",
            "§/c.py": VALUE,
        },
    ),
    "computed_import": (
        "import importlib",
        "importlib.import_module('§' + str(1)).S",
        {"§1.py": VALUE},
    ),
    "run_path": (HERE + "import runpy", "runpy.run_path(HERE / 'a-b.py')['S']", {"a-b.py": VALUE}),
    "exec": (HERE + "exec((HERE / 'a.py').read_text())", "S", {"a.py": VALUE}),
    "sys_path": (
        HERE
        + "import sys\nsys.path.insert(0, str(HERE / '../lib'))\ndef f():\n import §\n return §.S",
        "f()",
        {"../lib/§.py": VALUE},
    ),
    "archive": (
        HERE + "import sys\nsys.path.insert(0, str(HERE / 'a.zip'))\nimport §",
        "§.S",
        {"a.zip": VALUE},
    ),
    "editable_library": ("import §", "§.S", {"../editable/§/__init__.py": VALUE}),
    "set_in_a_helper": ("import §\n§.S = 0.111", "§.f()", {"§.py": "S = 0\nf = lambda: S"}),
    "cached_function": ("import functools\nf = functools.cache(lambda: 0.111)", "f()", {}),
    "numba_cache": (
        KERNEL,
        "f()",
        {"§.py": VALUE},
    ),
    "numba_cache_after_its_settings_are_read_again": (
        "import os, numba\nos.environ['NUMBA_UNUSED'] = '1'\nnumba.njit(lambda: 0)()\n"
        "del os.environ['NUMBA_UNUSED']\n" + KERNEL,
        "f()",
        {"§.py": VALUE},
    ),
    "numba_cache_at_import": (
        "from § import f\nS = f()",
        "S",
        {
            "§.py": KERNEL.replace("§", "§1"),
            "§1.py": VALUE,
        },
    ),
    "called_by_name": (
        "",
        "gb.fit(x, 'callee').lambdas[2]",
        {"callee.py": "import gldbench as g\ng.estimator('callee')(lambda *_: (0, 1, 0.111, 0))"},
    ),
    "declared_file": (HERE, "float((HERE / 'declared').read_text())", {"declared": "0.111"}),
    "declared_folder": (HERE, "float((HERE / 'declared/s').read_text())", {"declared/s": "0.111"}),
}
# No digest covers these, and only a refit can see them.
REFITTED = {
    "data_file": (HERE, "float((HERE / 's.txt').read_text())", {"s.txt": "0.111"}),
    "environment": ("import os", "float(os.environ['ARRANGED'])", {}),
    "library": ("import §", "§.S", {"../site-packages/§.py": VALUE}),
}
# Packages with an entry point, by the folder that they are installed in.
PACKAGES = {"editable_package": "editable", "installed_package": "site-packages"}
NAMES = [*DIGESTED, *REFITTED, *PACKAGES]

# The constant moves just one fit, which no refit looks at, unless it is ruinous.
ESTIMATOR = """
import gldbench as gb
{top}
@gb.estimator("{name}", depends_on={declared})
def mine(x, rng):
    s = {expression}
    return 0, 1, s if {always} or s > 1 or x[0] == {rare!r} else 0.1, 0.1
"""
RARE = 1
DESIGN = {
    "distributions": {"a": {"lambdas": [0, 1, 0.1, 0.1]}},
    "sample_sizes": 20,
    "replications": 24,
    "methods": "sample_quantiles",
    "metrics": "ks_true",
}


def project_files():
    rare = float(load_spec(DESIGN).sample("a", 20, RARE)[0][0])

    def estimator(name, top, expression):
        declared, always = ["declared"] * ("declared" in name), name in REFITTED
        return ESTIMATOR.format(
            top=top, name=name, declared=declared, expression=expression, always=always, rare=rare
        )

    files, plugins = {}, ["called_by_name/callee.py"]
    for name, (top, expression, others) in (DIGESTED | REFITTED).items():
        text = estimator(name, top, expression)
        for file, content in {"mine.py": text, **others}.items():
            files[f"{name}/{file}".replace("§", f"{name}_")] = content.replace("§", f"{name}_")
        plugins.append(f"{name}/mine.py")
    for name, folder in PACKAGES.items():
        top = "def f():\n    from .core import S\n    return S"
        files[f"{folder}/{name}/__init__.py"] = estimator(name, top, "f()")
        files[f"{folder}/{name}/core.py"] = VALUE
    spec = DESIGN | {"methods": [*NAMES, "sample_quantiles"], "plugins": plugins}
    return files | {"study.yaml": json.dumps(spec)}


@pytest.fixture
def set_constant(tmp_path, monkeypatch):
    """Writes the project for a new session, keeping each file's size and time."""
    files = project_files()
    for folder in PACKAGES.values():
        monkeypatch.syspath_prepend(tmp_path / folder)
    entries = [EntryPoint(name, name, plugins.ENTRY_POINT_GROUP) for name in PACKAGES]
    for module in ("importlib.metadata", "gldbench.study.digests.snapshot"):
        monkeypatch.setattr(f"{module}.entry_points", lambda group: entries * ("gldbench" in group))

    def forget():
        for name in [name for name in sys.modules if name.startswith((*PACKAGES, "library_"))]:
            del sys.modules[name]
        for cache in (registry.ESTIMATORS.users, metrics.METRICS.users, sys.path_importer_cache):
            cache.clear()
        zipfile_cache = sys.modules["zipimport"]._zip_directory_cache
        zipfile_cache.pop(str(tmp_path / "archive/a.zip"), None)
        plugins.load_installed_plugins.cache_clear()

    def write(number):
        forget()
        monkeypatch.setenv("ARRANGED", number)
        for name, text in files.items():
            path = tmp_path / os.path.normpath(name)
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.suffix == ".zip":
                with zipfile.ZipFile(path, "w") as archive:
                    archive.writestr(zipfile.ZipInfo("archive_.py"), text.replace("0.111", number))
            else:
                path.write_text(text.replace("0.111", number))
            if "site-packages" not in name:  # A package manager leaves no stale .pyc file.
                os.utime(path, (1e9, 1e9))
            for cached in path.parent.glob("__pycache__/*") if "site-packages" in name else ():
                cached.unlink()

    yield write
    forget()


@pytest.mark.parametrize("is_other_processor", [False, True])
def test_every_edit_reaches_the_rows_and_nothing_else_does(
    tmp_path, set_constant, caplog, monkeypatch, is_other_processor
):
    spec, out = tmp_path / "study.yaml", tmp_path / "out"

    def run():
        outcome = gb.run(spec, out, jobs=1, progress=False)
        rows = gb.load(out).set_index("method")
        assert rows["error"].dropna().to_dict() == {}
        return outcome.computed, rows[rows["replication"] == RARE].loc[NAMES, "lambda3"].to_dict()

    set_constant("0.111")
    assert run() == (24 * len(NAMES) + 24, dict.fromkeys(NAMES, 0.111))
    if is_other_processor:
        monkeypatch.setenv(*OTHER_PROCESSOR)
    else:
        set_constant("0.111")
        assert run()[0] == 0
        assert not caplog.text
        assert changed_code(out) == []

    set_constant("0.222")
    reported = " ".join(changed_code(out)).replace(",", "").split()
    assert [name for name in NAMES if name not in reported] == list(REFITTED)
    assert run() == (24 * len(NAMES), dict.fromkeys(NAMES, 0.222))
    for name in NAMES:
        reason = "{} now gives other fits" if name in REFITTED else "options of {} have changed ("
        assert reason.format(name) in caplog.text
    assert changed_code(out) == []


def test_the_gate_fails_every_ruined_arrangement(tmp_path, set_constant):
    command = ["check", tmp_path / "study.yaml", "--baseline", tmp_path / "b.parquet", "--jobs", 1]

    def check(*options):
        words = [str(word) for word in (*command, *options)]
        return CliRunner().invoke(app, words, catch_exceptions=False).exit_code

    set_constant("0.111")
    assert check("--update") == 0
    set_constant("5.555")
    assert check("--junit", tmp_path / "gate.xml") == 1
    cases = ElementTree.parse(tmp_path / "gate.xml").iter("testcase")
    failed = " ".join(str(case.attrib) for case in cases if case.find("failure") is not None)
    words = set("".join(c if c.isalnum() or c == "_" else " " for c in failed).split())
    assert words & {*NAMES, "sample_quantiles"} == set(NAMES)
