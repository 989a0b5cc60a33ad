"""What a run makes of stored rows whose digests have not changed."""

import os
import random
from dataclasses import replace

import pytest

import gldbench as gb
from gldbench.errors import InputError
from gldbench.estimators.methods import sample_quantiles
from gldbench.metrics import definitions
from gldbench.study import arithmetic, changed_code, compute_rows
from gldbench.study.workers import isolation
from gldbench.study.workers.supervisor import Batch
from tests.study.support import PLUGIN, assert_same_rows, middle, small, write_study

pytestmark = pytest.mark.usefixtures("no_workers")


def assert_refitted(out, seconds_before, count):
    """A refit has a new time, except that two quick fits now and then take exactly as long."""
    changed = (gb.load(out)["seconds"] != seconds_before).sum()
    assert 0.75 * count <= changed <= count


def knob():
    return float(os.environ.get("KNOB", 0))


def turned(x, rng):
    return x[0] + knob(), 1, 0, 0


def turned_metric(trial):
    return trial.sample[0] + knob()


def turned_sampler(n, rng):
    return rng.normal(knob(), 1, n), None


def run(spec, out, **options):
    return gb.run(spec, out, progress=False, **options).computed


@pytest.mark.parametrize(
    ("change", "computed", "reason"),
    [
        ({"methods": [turned, middle]}, 12, "turned now gives other fits than those stored"),
        ({"metrics": ["ks", turned_metric]}, 24, "the values of turned_metric now differ"),
        (
            {"distributions": small()["distributions"] | {"c": {"sampler": turned_sampler}}},
            12,
            "or the sampler turned_sampler, now gives other fits",
        ),
    ],
)
def test_a_refit_shelves_what_has_changed(tmp_path, monkeypatch, caplog, change, computed, reason):
    spec = small(**change)
    run(spec, tmp_path)
    before = gb.load(tmp_path)["seconds"]
    monkeypatch.setenv("KNOB", "1e-12")
    assert run(spec, tmp_path) == 0
    monkeypatch.setenv("KNOB", "0.001")
    assert run(spec, tmp_path) == computed
    assert reason in caplog.text
    assert_same_rows(tmp_path, compute_rows(spec))
    assert_refitted(tmp_path, before, 0 if "metrics" in change else 12)
    assert run(spec, tmp_path) == 0


def test_rows_that_failed_a_check_never_come_back_from_the_shelf(tmp_path, monkeypatch):
    def rare(x, rng):
        return (knob() if len(x) == 10 else 0), 1, 0, 0

    run(small(methods=rare, sample_sizes=[10, 20]), tmp_path)
    run(small(methods=rare), tmp_path)
    monkeypatch.setenv("KNOB", "1")
    assert run(small(methods=rare), tmp_path) == 12
    # A refit at n = 20 would agree, but it is no proof.
    assert run(small(methods=rare, sample_sizes=[10, 20]), tmp_path) == 12


def test_rows_from_the_shelf_or_from_a_base_study_are_checked_too(tmp_path, monkeypatch):
    plugin = PLUGIN.replace("shape, shape", "float(os.environ.get('KNOB', 0)), shape")
    spec = write_study(tmp_path, plugin, "middle")
    run(spec, tmp_path / "study")
    run(small(methods=turned), tmp_path / "small")
    run(small(methods=middle), tmp_path / "small")
    monkeypatch.setenv("KNOB", "1")
    assert run({"extends": spec, "name": "more"}, tmp_path / "more") == 6
    assert run(small(methods=turned), tmp_path / "small") == 12


def test_a_method_that_draws_outside_rng_is_named_and_keeps_its_rows(tmp_path, caplog):
    def coin(x, rng):
        return random.getrandbits(1), 1, 0, 0

    def luck(trial):
        return random.random()

    random.seed(1)
    spec = small(methods=[coin, middle], metrics=["ks", luck])
    assert [run(spec, tmp_path) for _ in range(3)] == [24, 0, 0]
    assert caplog.text.count("coin gives another fit each time for the same sample") == 3
    assert caplog.text.count("middle gets another luck each time") == 3


@pytest.mark.parametrize(("losses", "computed"), [(1, 0), (2, 12)])
def test_a_refit_that_is_lost_twice_shelves_the_rows(tmp_path, monkeypatch, losses, computed):
    run(small(methods=middle), tmp_path)
    perform, lost = isolation.perform, []

    def lose(job, task, seconds):
        if len(lost) < losses:
            lost.append(task)
            return task, Batch([], 1.0, ("timeout", "", 1.0))
        return perform(job, task, seconds)

    monkeypatch.setattr(isolation, "perform", lose)
    assert run(small(methods=middle), tmp_path) == computed


def test_a_new_metric_that_fails_costs_no_stored_row(tmp_path):
    def broken(trial):
        raise ValueError

    methods = [middle, "sample_quantiles"]
    run(small(methods=methods), tmp_path)
    assert gb.run(small(methods=methods, metrics=["ks", broken]), tmp_path).failed == 24
    assert run(small(methods=methods), tmp_path) == 0


def test_rows_are_checked_although_a_metric_raised_on_each(tmp_path, monkeypatch):
    def broken(trial):
        raise ValueError

    spec = small(methods=turned, metrics=["ks", broken])
    assert [run(spec, tmp_path) for _ in range(2)] == [12, 0]
    monkeypatch.setenv("KNOB", "0.001")
    assert run(spec, tmp_path) == 12


def test_built_in_rows_are_refitted_only_under_other_software(tmp_path, monkeypatch, caplog):
    spec, ks = small(methods="sample_quantiles"), definitions.METRICS.ours["ks"]
    run(spec, tmp_path)

    def refactor(error, software):
        def score(trial):
            return ks.function(trial) + error

        score.__module__ = ks.function.__module__
        monkeypatch.setitem(definitions.METRICS.ours, "ks", replace(ks, function=score))
        monkeypatch.setattr(arithmetic, "_software", lambda: software)
        return run(spec, tmp_path)

    assert refactor(0.01, arithmetic._software()) == 0
    assert refactor(1e-12, "a new numpy") == 0
    assert refactor(0.01, "a newer numpy") == 12

    monkeypatch.setattr(sample_quantiles, "RESULTS_VERSION", 99)
    assert "another version of gldbench's sample_quantiles" in changed_code(tmp_path)[0]
    assert run(spec, tmp_path) == 12
    assert "changed (another version of gldbench's sample_quantiles)" in caplog.text


METRIC_AND_SAMPLER = """
import gldbench as gb

@gb.{}("mine", depends_on="{}.txt")
def mine({}
"""


def test_the_files_of_a_metric_and_of_a_sampler_count(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    bodies = {"metric": "trial): return 1", "sampler": "n, rng): return rng.random(n), None"}
    for kind, body in bodies.items():
        (tmp_path / f"{kind}.py").write_text(METRIC_AND_SAMPLER.format(kind, kind, body))
    spec = small(metrics="mine", plugins=["metric.py", "sampler.py"])
    spec["distributions"]["b"] = {"sampler": "mine"}
    with pytest.raises(InputError, match=r"metric\.txt, which is named under depends_on"):
        run(spec, "out")
    for kind in bodies:
        (tmp_path / f"{kind}.txt").touch()
    run(spec, "out")
    for file, computed, refitted in [("metric.txt", 24, 0), ("sampler.py", 12, 12)]:
        before = gb.load("out")["seconds"]
        with (tmp_path / file).open("a") as stream:
            stream.write("unused = 1")
        said = (
            f"The {file.partition('.')[0]} mine has changed since its rows were computed ({file})."
        )
        assert changed_code("out") == [said, "Run the study again."]
        assert run(spec, "out") == computed
        assert_refitted("out", before, refitted)
    assert "the sampler mine has changed (sampler.py)" in caplog.text
    (tmp_path / "metric.py").unlink()
    assert "metric.py is not at" in changed_code("out")[0]
