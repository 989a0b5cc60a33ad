"""What counts as a change of code, in files and in a session that has none."""

import linecache
import os
import subprocess
import sys

import pytest

import gldbench as gb
from gldbench.estimators.methods import mle, mps
from gldbench.study import load_spec
from gldbench.study.digests.files import source_digest
from gldbench.study.digests.snapshot import Snapshot
from tests.study.support import small

CELL = '''
import dataclasses, enum, functools, logging, math, re, typing
import numba, pydantic
import numpy as np
from scipy.stats import norm
import gldbench as gb

SHIFT = 0.25
TABLE = np.array([1.0, 2.0])
SETTINGS = {"steps": {"three", "four"}, "pattern": re.compile("a"), "log": logging.getLogger("a")}
SETTINGS["type"] = typing.TypeVar("T")
UNSEEDED = np.random.default_rng()

class Scaler:
    def __init__(self, factor):
        self.factor = factor
    @property
    def value(self):
        return self.factor * 5

@dataclasses.dataclass
class Plain:
    size: int = 14

class Checked(pydantic.BaseModel):
    size: int = 15

class Kind(enum.Enum):
    ONE = 16

@numba.njit(fastmath=False)
def kernel(v):
    return v + 6

@functools.cache
def cached(k):
    return k if k < 7 else cached(k - 1)

def make(weight):
    return lambda v: weight * v

first, second = (lambda: 17), (lambda: 18)
chosen = first
weighted, scaler, rounded = make(8), Scaler(9), functools.partial(round, ndigits=19)

def helper(x, cut=10):
    total = sum([v * 11 for v in x]) + Plain().size + Checked().size + Kind.ONE.value
    return total + math.sin(SHIFT) + TABLE[0] + len(SETTINGS["steps"]) + norm.cdf(UNSEEDED.random())

def mine(x, rng):
    """Old words."""
    start = gb.fit(x, "other") # old remark
    return helper(x), kernel(1.0) + chosen(), cached(3) + weighted(1), rounded(scaler.value)

@gb.estimator("other")
def other(x, rng):
    return gb.fit(x, "mle").lambdas[:3] + (12,)

def neighbour(x, rng):
    return 0, 1, 0, 13
'''


def digest_of(function):
    return (
        Snapshot(load_spec(small(methods={"method": function, "label": "a"}))).methods["a"].digest
    )


def in_notebook(cell, name="<cell 1>", has_source=True):
    """IPython keeps each cell's text in linecache."""
    if has_source:
        linecache.cache[name] = len(cell), None, cell.splitlines(keepends=True), name
    exec(compile(cell, name, "exec"), scope := {"__name__": "__main__"})
    try:
        return digest_of(scope["mine"])
    finally:
        linecache.cache.pop(name, None)


@pytest.mark.parametrize("has_source", [True, False])
def test_any_change_to_what_a_notebooks_function_reaches_counts(has_source):
    edits = [
        *[("0.25", "0.26"), ("2.0]", "2.5]"), ("four", "five"), ("* 5", "* 50"), ("+ 6", "- 6")],
        *[("=False", "=True"), ("k < 7", "k <= 7"), ("make(8)", "make(80)"), ("r(9)", "r(90)")],
        *[("cut=10", "cut=1"), ("v * 11", "v * 11.0"), ("12,", "120,"), ("math.sin", "math.cos")],
        *[("= 14", "= 1"), ("= 15", "= 1"), ("= 16", "= 1"), ("= first", "= second"), ("19", "1")],
    ]
    digests = {edit: in_notebook(CELL.replace(*edit), has_source=has_source) for edit in edits}
    same = in_notebook(CELL, has_source=has_source)
    assert same == in_notebook(CELL, has_source=has_source)
    assert [edit for edit, found in digests.items() if found == same] == []


def test_a_notebooks_layout_and_other_cells_do_not_count():
    edits = [
        ("Old words.", "New words,\n\n    and more."),
        ("# old remark", "# new remark\n    # and another\n"),
        ("class Scaler:", 'class Scaler:\n    "Scales."'),
        ("math.sin(SHIFT)", "math.sin(\n        SHIFT,\n    )"),
        ("0, 13", "0, 130"),
        ("SHIFT = ", "UNUSED = 1\n\n\nSHIFT = "),
    ]
    same = in_notebook(CELL)
    assert [edit for edit in edits if in_notebook(CELL.replace(*edit), "<cell 9>") != same] == []


def test_a_script_has_one_digest_in_any_process_and_folder(tmp_path):
    script = tmp_path / "script.py"
    use = "kernel(1.0), cached(3), Checked(), Plain(), norm.cdf(0)\n"
    script.write_text(f"{CELL}{use}from {__name__} import digest_of\nprint(digest_of(mine))")
    env = os.environ | {"PYTHONHASHSEED": "12", "PYTHONPATH": os.pathsep.join(sys.path)}
    output = subprocess.check_output([sys.executable, script], env=env, text=True)
    assert output.strip() == in_notebook(CELL)


def test_a_method_changes_with_the_built_in_ones_that_it_uses(monkeypatch):
    def widest(d, x):
        return abs(d.cdf(x) - 0.5).max()

    gb.criterion("widest", covers=False)(widest)
    uncovered = digest_of("widest")
    gb.criterion("widest")(widest)
    assert digest_of("widest") != uncovered
    before = in_notebook(CELL), digest_of("widest")
    monkeypatch.setattr(mle, "RESULTS_VERSION", 99)
    assert in_notebook(CELL) != before[0]
    assert digest_of("widest") == before[1]
    monkeypatch.setattr(mps, "RESULTS_VERSION", 99)
    assert digest_of("widest") != before[1]


PINNED = "bc01188d02036c9a"
SOURCE = b'''
"""A module."""
import os
class A(dict):
    async def f(self, a, /, b=None, *c, d, **e):
        match a:
            case [1, *_] | {"k": None}:
                return f"{a!r:>{b}} {d=}" "x", {**e, None: ...}, [i for i in c if i], 0j, b"", u""
        try:
            yield lambda: a[1:, ::2]
        except* (OSError, KeyError) as error:
            raise ValueError(f"{error:.3f}") from None
'''


def test_the_digest_of_a_file_is_the_same_on_every_python():
    assert source_digest(SOURCE) == PINNED
    assert source_digest(SOURCE.replace(b"\n", b"  # remark\r\n").replace(b"A mod", b"")) == PINNED
    reader = SOURCE + b"print(__doc__)"
    assert source_digest(reader) != source_digest(reader.replace(b"A module", b"Another"))
    for old, new in [(b"0j", b"0"), (b"b=None", b"b=0"), (b"1:, ::2", b":1, ::2"), (b"!r", b"")]:
        assert source_digest(SOURCE.replace(old, new)) != PINNED
