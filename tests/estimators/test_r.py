"""Estimators written in R, alone and in a study."""

import shutil
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gldbench as gb
from gldbench.estimators import InvalidEstimate, resolve_method
from gldbench.estimators.r.function import RError, r_estimator

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R (r-base-core) is not installed")
X = np.sort(gb.FMKL(0, 1, 0.1, 0.2).rvs(50, 0))
PROGRAM = r"""
source("helper.R")
echo <- function(x) x
codes <- function(x, text) utf8ToInt(text)
given <- function(x, family, a = 7, b = c(8, 9)) c(a, nchar(family), b)
pid <- function(x) Sys.getpid()
random <- function(x) c(rnorm(1), 1, runif(1), sample(5, 1))
helped <- function(x) c(0, 1, shape, 0)
moody <- function(x, mood) {
  switch(mood,
    error = stop("no root at \u03bb"),
    quit = { message("giving up"); quit(status = 3) },
    crash = tools::pskill(Sys.getpid(), 11L),
    text = return("done"),
    loud = {
      cat(strrep("x", 2e5)); message("note"); warning("careful"); system("echo shell")
      closeAllConnections(); sink(tempfile()); assign("cat", stop, globalenv())
    }
  )
  c(0, 1, 0, 0)
}
"""


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r") / "é x"
    folder.mkdir()
    (folder / "helper.R").write_text("shape <- 0.25\n")
    (folder / "mine.R").write_text(PROGRAM)
    return r_estimator(folder / "mine.R", "given")


def call(program, name, x=X, seed=0, **options):
    function = type(program.function)(program.function.path, name, program.function.texts)
    return function(x, np.random.default_rng(seed), **options)


@needs_r
@given(st.lists(st.floats(), max_size=20), st.floats(allow_nan=False, allow_subnormal=False))
def test_numbers_arrive_and_return_to_the_last_bit(program, values, option):
    x = np.array(values, float)
    assert call(program, "echo", x).tobytes() == x.tobytes()
    assert call(program, "given", family="", a=option)[:1].tobytes() == struct.pack("<d", option)


@needs_r
@pytest.mark.parametrize("text", ['"); quit(); ("', "a\\b\n`$x`", "λ𝛌"])
def test_text_stays_text(program, text):
    assert call(program, "codes", text=text).tolist() == [ord(letter) for letter in text]


@needs_r
def test_options_are_the_functions_arguments(program):
    assert resolve_method(program, None, {"a": 2}).fit(X, np.random.default_rng()).lambdas == (
        2,
        4,
        8,
        9,
    )
    assert resolve_method(program, "rs", {"b": [1, 2]}).fit(X, np.random.default_rng()).lambdas == (
        (7, 2, 1, 2)
    )
    with pytest.raises(ValueError, match="no option 'c'"):
        resolve_method(program, options={"c": 1})


@needs_r
def test_random_numbers_follow_the_seed(program):
    first, other, again = (call(program, "random", seed=seed).tolist() for seed in (1, 2, 1))
    assert first == again != other


@needs_r
def test_one_process_outlasts_errors_and_noise(program):
    before = call(program, "pid")
    assert call(program, "moody", mood="loud").tolist() == [0, 1, 0, 0]
    with pytest.raises(RError, match="no root at λ"):
        call(program, "moody", mood="error")
    with pytest.raises(InvalidEstimate, match="character"):
        call(program, "moody", mood="text")
    assert call(program, "pid") == before


@needs_r
@pytest.mark.parametrize(("mood", "message"), [("quit", "3. giving up"), ("crash", "segfault")])
def test_an_ending_costs_one_fit(program, mood, message):
    with pytest.raises(RError, match=message):
        call(program, "moody", mood=mood)
    assert call(program, "helped")[2] == 0.25


@needs_r
def test_files_run_as_they_were_read_and_keep_their_own_names(program, tmp_path):
    (tmp_path / "helper.R").write_text("shape <- 0.5\n")
    (tmp_path / "mine.R").write_text(PROGRAM)
    other = r_estimator(tmp_path / "mine.R", "helped")
    assert {path.name for path in other.depends_on} == {"mine.R", "helper.R"}
    (tmp_path / "helper.R").write_text("shape <- 0.75\n")
    (tmp_path / "mine.R").unlink()
    assert [call(each, "helped")[2] for each in (other, program, other)] == [0.5, 0.25, 0.5]


@needs_r
@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("my_fit <- function(x) 1", "Did you mean 'my_fit'"),
        ("myfit <- function() 1", "first argument"),
        ("library(absent)", "no package called .absent"),
        ("myfit <- function(x) {", "unexpected end of input"),
        ("# café", "Save it as UTF-8"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, text, reason):
    (tmp_path / "mine.R").write_text(text, "cp1252")
    with pytest.raises(ValueError, match=reason):
        r_estimator(tmp_path / "mine.R", "myfit")


def test_without_r_the_error_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    (tmp_path / "mine.R").write_text("")
    with pytest.raises(ValueError, match="r-base-core"):
        r_estimator(tmp_path / "mine.R", "f")
