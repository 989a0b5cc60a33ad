"""Estimators written in R, alone and in a study."""

import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gldbench as gb
from gldbench.estimators import InvalidEstimate, resolve_method
from gldbench.estimators.r.function import r_estimator
from gldbench.estimators.r.session import RError

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R (r-base-core) is not installed")
X = np.sort(gb.FMKL(0, 1, 0.1, 0.2).rvs(50, 0))
PROGRAM = r"""
source("helper.R")
echo <- function(x) x
evaluated <- function(x, text) eval(parse(text = text))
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


def written(path, text, function="f"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return r_estimator(path, function)


@needs_r
def test_a_files_options_and_packages_are_its_own(tmp_path):
    strict = written(
        tmp_path / "a.R", "library(tools); options(warn = 2); f <- function(x) log(-1)"
    )
    text = "f <- function(x) { warning('no matter'); as.numeric('package:tools' %in% search()) }"
    easy = written(tmp_path / "b.R", text)
    for _ in range(2):
        with pytest.raises(RError):
            call(strict, "f")
        assert call(easy, "f").tolist() == [0]


@needs_r
@pytest.mark.parametrize(
    "result",
    [
        "c(lambda2 = 2, lambda1 = 1, lambda4 = 4, lambda3 = 3)",
        "c(Lambda_2 = 2, lambda.1 = quantile(1, 0.5), 3, 4)",
        "c(λ4 = 4, a = 1, b = 2, 3)",
        "list(lambda4 = 4, lambda3 = 3, lambda2 = 2L, lambda1 = 1)",
        "cbind(lambda2 = 2, lambda1 = 1, lambda3 = 3, lambda4 = 4)",
        "c(`50%` = 1, `25%` = 2, l1 = 3, 4)",
        "c(lambda1 = 1, lambda2 = 2, lambda3 = 3, lambda3 = 4)",
    ],
)
def test_lambdas_are_ordered_by_name_and_other_values_by_position(program, result):
    assert call(program, "evaluated", text=result).tolist() == [1, 2, 3, 4]


@needs_r
@pytest.mark.parametrize(
    "result", ["c(lambda2 = 1, 2, lambda3 = 3, lambda2 = 4)", "c(lambda5 = 1)"]
)
def test_names_that_give_no_order_are_refused(program, result):
    with pytest.raises(InvalidEstimate, match="Name each lambda once"):
        call(program, "evaluated", text=result)


@needs_r
def test_null_is_not_the_default_in_a_study_or_its_replay(tmp_path):
    (tmp_path / "f.R").write_text("f <- function(x, a = 5) c(if (is.null(a)) 0 else a, 1, 0, 0)")
    spec = {"distributions": {"a": {"scipy": "norm"}}, "sample_sizes": 10, "replications": 1}
    for options, expected in [({}, 5), ({"a": None}, 0)]:
        method = {"r": str(tmp_path / "f.R"), "function": "f", "options": options}
        out = gb.run(spec | {"methods": [method]}, tmp_path / "out", jobs=1, progress=False)
        assert gb.load(out)["lambda1"].tolist() == [expected]
        assert gb.replay(out, replication=0).fit().lambdas[0] == expected


@needs_r
@pytest.mark.parametrize("place", ["f.R", "R/f.R"])
def test_the_projects_start_up_files_count_from_any_working_folder(tmp_path, place):
    (tmp_path / ".Rprofile").write_text('cat("Welcome"); source("activate.R")\n')
    (tmp_path / "activate.R").write_text("shape <- 0.25\n")
    (tmp_path / ".Renviron").write_text("SCALE=3\n")
    text = "f <- function(x) c(file.exists('f.R'), as.numeric(Sys.getenv('SCALE')), shape)"
    estimator = written(tmp_path / place, text)
    assert call(estimator, "f").tolist() == [1, 3, 0.25]
    assert tmp_path / ".Rprofile" in estimator.depends_on


@needs_r
@pytest.mark.parametrize("locale", ["C", "xx_XX.UTF-8"])
def test_accents_work_in_any_locale(tmp_path, monkeypatch, locale):
    monkeypatch.setenv("LC_ALL", locale)
    folder = tmp_path / "études λ"
    folder.mkdir()
    (folder / "aidé.R").write_text("été <- 'é'\n", encoding="utf-8")
    text = "\ufeffsource('aidé.R')\r\nf <- function(x, text) c(nchar(été), text == été)\r\n"
    estimator = written(folder / "f.R", text)
    assert call(estimator, "f", text="é").tolist() == [1, 1]
    assert folder / "aidé.R" in estimator.depends_on


@needs_r
def test_what_a_fit_prints_arrives_and_each_warning_is_one_of_python(program, capsys):
    for _ in range(2):
        with pytest.warns(UserWarning, match="^Warning in R: w$"):
            call(program, "evaluated", text="print(1); message('m'); warning('w'); cat('end'); 0")
    assert capsys.readouterr().err == "[1] 1\nm\nend\n" * 2


@needs_r
def test_a_file_keeps_its_log_and_its_generator(tmp_path):
    text = """RNGkind("Wichmann-Hill")
    log <- file("log", "w"); sink(log); sink(log, type = "message")
    f <- function(x) {
      cat(RNGkind()[1], ""); message("fitted"); flush(log); RNGkind("Super-Duper"); 0
    }"""
    estimator = written(tmp_path / "f.R", text)
    call(estimator, "f"), call(estimator, "f")
    assert (tmp_path / "log").read_text() == "Wichmann-Hill fitted\n" * 2


@needs_r
def test_a_crash_leaves_no_temporary_folder(program):
    text = "as.numeric(charToRaw(tempdir()))"
    folder = Path(bytes(call(program, "evaluated", text=text).astype(np.uint8)).decode())
    assert folder.is_dir()
    with pytest.raises(RError):
        call(program, "evaluated", text="tools::pskill(Sys.getpid(), 9L)")
    assert not folder.exists()
