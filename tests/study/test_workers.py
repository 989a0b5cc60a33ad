"""What a user's code does in a worker has the effect that it would have in a script."""

import os
import signal

import pytest

import gldbench as gb
from tests.study.support import finish, start, wait_until, write_study

TIDY = """
import atexit, logging, os, tempfile, time
import gldbench as gb

in_worker = "GLDBENCH_WORKER" in os.environ
log = open("fits.log", "a")
logging.basicConfig(level=logging.INFO)
folder = tempfile.TemporaryDirectory()
if in_worker:
    atexit.register(print, "goodbye")
calls = 0

@gb.estimator("talkative")
def talkative(x, rng):
    global calls
    calls += 1
    if calls == 3:
        {third}
    print("printed", "λ")
    logging.info("logged")
    print("written", file=log)
    return 0, 1, 0, 0
"""

HANG = "with tempfile.TemporaryDirectory(): open('hung', 'w'); time.sleep(1000)"


def start_tidy(folder, third, extra=""):
    (folder / "tmp").mkdir()
    spec = write_study(folder, TIDY.format(third=third), "talkative", 3, extra)
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"}
    environment["TMPDIR"] = str(folder / "tmp")
    return start(
        *("run", spec, "--jobs", 1),
        cwd=folder,
        env=environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def assert_arrived(folder, output, fits):
    """A run that finishes fits each of these few rows twice, to see whether they repeat."""
    assert (output.count("printed λ\n"), output.count("logged\n")) == (fits, fits)
    assert (folder / "fits.log").read_text() == "written\n" * fits


def test_prints_and_logs_arrive_and_temporary_folders_go(tmp_path):
    late = "global late; late = open('late.log', 'w'); late.write('opened in a fit')"
    code, output = finish(start_tidy(tmp_path, late))
    assert code == 0, output
    assert_arrived(tmp_path, output, 2 * 3)
    assert (tmp_path / "late.log").read_text() == "opened in a fit"
    assert "goodbye" in output
    assert not any((tmp_path / "tmp").iterdir())


def test_a_crash_loses_nothing_that_earlier_fits_wrote(tmp_path):
    _, output = finish(start_tidy(tmp_path, "os._exit(3)"))
    assert_arrived(tmp_path, output, 2 * 2)
    assert not any((tmp_path / "tmp").glob("gldbench-*"))


@pytest.mark.parametrize("ending", ["time limit", "Ctrl-C"])
def test_an_interrupted_fit_tidies_up(tmp_path, ending):
    process = start_tidy(tmp_path, HANG, "time_limit: 1" if ending == "time limit" else "")
    if ending == "Ctrl-C":
        wait_until((tmp_path / "hung").exists)
        process.send_signal(signal.SIGINT)
    code, output = finish(process)
    assert code == 1
    assert_arrived(tmp_path, output, 2 if ending == "Ctrl-C" else 2 * 2)
    assert "goodbye" in output
    assert "Traceback" not in output
    assert not any((tmp_path / "tmp").iterdir())


PARALLEL = """
import multiprocessing, joblib
import gldbench as gb
from neighbour import FACTOR

def scaled(k):
    return FACTOR * k

@gb.estimator("parallel")
def parallel(x, rng):
    shapes = joblib.Parallel(2)([joblib.delayed(scaled)(1)])
    for how in ("fork", "spawn"):
        with multiprocessing.get_context(how).Pool(1) as pool:
            shapes += pool.map(scaled, [2])
    return shapes[0], 1, *shapes[1:]
"""


def test_a_plug_in_can_give_its_own_functions_to_other_processes(tmp_path):
    (tmp_path / "neighbour.py").write_text("FACTOR = 0.125")
    spec = write_study(tmp_path, PARALLEL, "parallel", 1)
    (row,) = gb.load(gb.run(spec, tmp_path / "out", jobs=1)).itertuples()
    assert (row.status, row.lambda1, row.lambda3, row.lambda4) == ("ok", 0.125, 0.25, 0.25), row


@pytest.mark.filterwarnings("ignore:this fit of parallel is not the stored one")
def test_a_replay_gives_other_processes_the_plug_in_as_it_is_now(tmp_path):
    plugin = """
        import joblib, gldbench as gb

        def shape():
            return 0.25

        @gb.estimator("parallel")
        def parallel(x, rng):
            return 0, 1, 0, joblib.Parallel(JOBS)([joblib.delayed(shape)()])[0]
    """
    spec = write_study(tmp_path, plugin.replace("JOBS", "1"), "parallel", 1)
    out = gb.run(spec, tmp_path / "out", jobs=1)
    for shape in ("0.25", "0.5"):
        write_study(tmp_path, plugin.replace("JOBS", "2").replace("0.25", shape), "parallel", 1)
        assert gb.replay(out, replication=0).fit().lambdas[3] == float(shape)
