import codecs
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gldbench.errors import InputError
from gldbench.study import load_spec
from gldbench.study.spec.shipped import EXPERIMENTS
from tests.study.support import middle, small, write_study

CLEAN = """\
name: café
seed: 1000
distributions:
  thin: {lambdas: [0, 1, 0.001, -0.2]}
sample_sizes: [25]
replications: 2000
methods:
  - method: starship
    options:
      search: local
metrics: [ks]
"""


def load(tmp_path, content):
    path = tmp_path / "spec.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_spec(path)


@pytest.mark.parametrize(
    "typed",
    [
        CLEAN.replace("0.001", "1e-3").replace("2000", "2e3").replace("1000", "1_000"),
        CLEAN.replace("[25]", "25").replace("[ks]", "KS").replace("- method", "  method"),
        CLEAN.replace("starship", "StarShip"),
        CLEAN.replace("-0.2", "\N{MINUS SIGN}0.2").replace("  thin", "\xa0\xa0thin"),
        CLEAN.replace("search: local", "<<: {search: local}"),
        CLEAN.replace("\n", "\r\n").replace("é", "e\N{COMBINING ACUTE ACCENT}"),
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
    ],
    ids=range(9),
)
def test_a_spec_as_typed_equals_the_clean_one(tmp_path, typed):
    described = load(tmp_path, typed).describe(tmp_path)
    assert described == load(tmp_path, CLEAN).describe(tmp_path)
    assert described["distributions"]["thin"]["lambdas"] == [0, 1, 0.001, -0.2]
    assert (described["name"], described["replications"]) == ("café", 2000)


@pytest.mark.parametrize(
    ("old", "new", "line", "advice"),
    [
        ("metrics: [ks]", "seed: 2", 11, "duplicate key 'seed', first given on line 2"),
        ("replications", "replicatons", 6, "Did you mean 'replications'"),
        ("lambdas", "lamdas", 4, "Did you mean 'lambdas'"),
        ("starship", "starshp", 8, "Did you mean 'starship'"),
        ("search:", "serch:", 10, "Did you mean 'search'"),
        ("local", "nearby", 10, "cannot take search"),
        ("options", "option", 9, "Did you mean 'options'"),
        ("[ks]", "[ks_tru]", 11, "Did you mean 'ks_true'"),
        ("0, 1, 0.001", "0, -1, 0.001", 4, "not a distribution"),
        ("0.001", "0,001", 4, "takes 4 lambdas, not 5"),
        ("0.001", ".nan", 4, "finite"),
        ("lambdas: [0, 1, 0.001, -0.2]", "scipy: normal", 4, "Did you mean 'norm'"),
        ("lambdas: [0, 1, 0.001, -0.2]", "scipy: t", 4, r"args: \[df, loc, scale\]"),
        ("lambdas: [0, 1, 0.001, -0.2]", "scipy: t, args: -1", 4, "not valid"),
        ("lambdas: [0, 1, 0.001, -0.2]", "data: nowhere.csv", 4, "cannot read"),
        ("[25]", "25, 100", 5, r"Write a list as \[25, 100\]"),
        ("[25]", "[25, 25]", 5, "listed twice"),
        ("[25]", "[25, 1,000]", 5, "greater than or equal to 5"),
        ("[25]", "[1e9]", 5, "over the limit of 10,000,000"),
        ("2000", "1e12", 6, "over the limit"),
        ("[25]\nreplications: 2000", "[25, 50]\nreplications: 1e8", 6, "fits are over the limit"),
        ("2000", "true", 6, "should be a number"),
        ("2000", "2.5", 6, "integer"),
        ("2000", "{relative_error: 0.01, metrics: ad}", 6, "the study has no metric 'ad'"),
        ("2000", "{relative_error: 0.01, minimum: 9, maximum: 5}", 6, "above the maximum"),
        ("metrics: [ks]", "  - STARSHIP", 11, "two methods are called 'starship'"),
        ("metrics: [ks]", "plugins: absent.py", 11, "cannot read the plug-in"),
        ("metrics: [ks]", "extends: corlo", 11, "Did you mean 'corlu'"),
        ("metrics: [ks]", "extends: spec.yaml", 11, "cannot extend itself"),
        ("metrics: [ks]", "family: gld", 11, "unknown family"),
        ("  thin", "\tthin", 4, "Use spaces"),
    ],
)
def test_a_fault_is_reported_with_its_file_line_and_advice(tmp_path, old, new, line, advice):
    with pytest.raises(InputError, match=rf"spec\.yaml, line {line}: .*{advice}"):
        load(tmp_path, CLEAN.replace(old, new))


def test_yaml_runs_no_code(tmp_path):
    made = tmp_path / "made"
    with pytest.raises(InputError, match="plain values only"):
        load(tmp_path, f"name: !!python/object/apply:os.mkdir ['{made}']")
    assert not made.exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("#" * 300_000, "limit of 200,000 bytes"),
        (
            "a0: &a0 [1]\n"
            + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)),
            "limit of 100,000 values",
        ),
        ("a: &a [*a]", "nest deeper"),
        ("[" * 500 + "]" * 500, "depth|nest deeper"),
        ("", "expected `key: value` pairs"),
        ("name: x", "distributions: this is required"),
    ],
    ids=["size", "aliases", "cycle", "depth", "empty", "bare"],
)
def test_limits_and_emptiness(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)


@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 9),
    st.text("{}[]:,-&*!|>%@#'\"?\n \t0.e~<", max_size=4),
)
def test_a_slip_of_the_hand_loads_or_is_refused(tmp_path_factory, place, removed, added):
    folder = tmp_path_factory.getbasetemp()
    try:
        outcome = load(folder, CLEAN[:place] + added + CLEAN[place + removed :]).groups()
    except InputError as error:
        outcome = "spec.yaml" in str(error)
    assert outcome


def test_abbreviations_are_labels_and_imply_options():
    methods = load_spec(small(methods=["STAR", "od", "MLE"], family="fmkl")).methods
    assert list(methods) == ["STAR", "od", "mle"]
    assert methods["STAR"].estimator.name == "starship"
    assert methods["od"].options["positions"] == "plotting"


def test_no_means_false_to_an_option_that_is_a_switch():
    def switched(x, rng, trim=True):
        return middle(x, rng)

    spec = load_spec(small(methods={"method": switched, "options": {"trim": "no"}}))
    assert spec.methods["switched"].options == {"trim": False}


def test_extends_adds_methods_and_metrics_and_replaces_the_rest(tmp_path):
    (tmp_path / "base").mkdir()
    write_study(tmp_path / "base")
    spec = load(
        tmp_path,
        "extends: base/study.yaml\nsample_sizes: 30\nmetrics: ad\n"
        "methods: [{method: middle, options: {shape: 0.3}}, {method: middle, label: old}]",
    )
    assert (spec.name, spec.lineage, spec.seed, spec.replications) == ("spec", ("study",), 7, 6)
    assert spec.cells() == [("a", 30)]
    assert list(spec.metrics) == ["ks", "ad"]
    shapes = {label: method.options.get("shape") for label, method in spec.methods.items()}
    assert shapes == {"middle": 0.3, "noisy": None, "old": 0.1}


def test_a_broken_plug_in_is_reported_with_its_own_line(tmp_path):
    with pytest.raises(InputError, match=r"line 7: plugins: .*mine\.py, line 2, raised NameError"):
        load_spec(write_study(tmp_path, plugin="import math\nmaths.pi"))


def test_real_data_is_one_cell_of_its_own_size(tmp_path):
    (tmp_path / "x.csv").write_text("v\n" + "\n".join(map(str, range(12, 0, -1))))
    halves = {"low": {"data": "x.csv", "below": 6}, "high": {"data": "x.csv", "above": 6}}
    spec = load_spec({"distributions": halves, "methods": middle}, data_folder=tmp_path)
    assert spec.cells() == [("low", 5), ("high", 7)]
    assert spec.with_replications(50).bounds("low") == (1, 1)
    sample, truth = spec.sample("low", 5, 0)
    assert (sample.tolist(), truth) == ([1, 2, 3, 4, 5], None)


def test_a_dict_may_hold_numpy_values():
    spec = load_spec(small(sample_sizes=np.array([10, 20]), replications=np.int64(3)))
    assert (spec.sample_sizes, spec.replications) == ((10, 20), 3)


@pytest.mark.parametrize("name", ["corlu", "chalabi", "su", "su-faithful-long"])
def test_a_spec_survives_being_recorded(name):
    described = load_spec(name).describe(EXPERIMENTS)
    assert load_spec(described, data_folder=EXPERIMENTS).describe(EXPERIMENTS) == described
    assert str(Path.home()) not in str(described)
