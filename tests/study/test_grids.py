"""Grids: their points, their columns and their faults."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gldbench as gb
from gldbench.analysis import Results, analyse
from gldbench.errors import InputError
from gldbench.study import load_spec, read_record
from tests.study.support import middle, small

SHAPES = {"lambdas": [0, 1, "$left", "$right"], "grid": {"left": [-0.2, 0.5], "right": [0.1, 2]}}
TUNED = {"method": middle, "options": {"shape": "$guess"}, "grid": {"guess": [0, 0.3]}}
SPEC = """\
distributions:
  shapes:
    lambdas: [0, 1, $left, 0.1]
    contaminate: {share: $share, scipy: norm, scale: 10}
    round: 0.1
    grid:
      left: [-0.2, 0.5]
      share: [0, 0.05]
sample_sizes: [25]
replications: 100
methods:
  - method: lmoments
    options: {trim: $trim}
    grid: {trim: [0, [1, 2]]}
estimands:
  - quantile_0.01
  - mean
"""
MANY = str(list(range(1, 1001)))


def load(tmp_path, text):
    (tmp_path / "spec.yaml").write_text(text)
    return load_spec(tmp_path / "spec.yaml")


def gridded(**changes):
    distributions = {"shapes": SHAPES, "plain": {"scipy": "norm"}}
    return small(**{"distributions": distributions, "methods": [TUNED, middle]} | changes)


def test_points_are_labelled_and_filled_in(tmp_path):
    spec = load(tmp_path, SPEC)
    assert list(spec.distributions)[1:3] == [
        "shapes[left=-0.2, share=0.05]",
        "shapes[left=0.5, share=0]",
    ]
    assert spec.sample("shapes[left=0.5, share=0.05]", 25, 0)[1] == gb.FMKL(0, 1, 0.5, 0.1)
    assert list(spec.methods) == ["lmoments[trim=0]", "lmoments[trim=[1, 2]]"]
    assert tuple(spec.methods["lmoments[trim=[1, 2]]"].options["trim"]) == (1, 2)


def test_points_draw_from_their_entrys_stream():
    spec = load_spec(gridded())
    alone = load_spec(small(distributions={"shapes": {"lambdas": [0, 1, 0.5, 2]}}))
    sample, truth = spec.sample("shapes[left=0.5, right=2]", 10, 3)
    assert np.array_equal(sample, alone.sample("shapes", 10, 3)[0])
    other, other_truth = spec.sample("shapes[left=-0.2, right=0.1]", 10, 3)
    assert other_truth.cdf(other) == pytest.approx(truth.cdf(sample))


def test_a_recorded_grid_gives_the_same_samples(tmp_path):
    spec = load(tmp_path, SPEC)
    again = load_spec(json.loads(json.dumps(spec.describe(tmp_path))))
    assert again.groups() == spec.groups()
    for label, source in spec.distributions.items():
        assert again.distributions[label].identity == source.identity
        assert np.array_equal(again.sample(label, 25, 1)[0], spec.sample(label, 25, 1)[0])


def test_an_extension_replaces_all_the_points_of_an_entry(tmp_path):
    (tmp_path / "base.yaml").write_text(SPEC)
    spec = load(
        tmp_path, "extends: base.yaml\ndistributions: {shapes: {scipy: norm}}\nmethods: mle"
    )
    assert (list(spec.distributions), spec.entries) == (["shapes"], {})
    assert list(spec.methods) == ["lmoments[trim=0]", "lmoments[trim=[1, 2]]", "mle"]
    assert list(spec.estimands) == ["quantile_0.01", "mean"]


def test_a_dollar_is_plain_text_without_a_grid():
    def named(x, rng, column=""):
        return middle(x, rng)

    spec = load_spec(small(methods={"method": named, "label": "$a", "options": {"column": "$b"}}))
    assert spec.methods["$a"].options == {"column": "$b"}


@pytest.mark.parametrize(
    ("old", "new", "line", "advice"),
    [
        ("$left", "$lift", 3, r"\$lift is not a factor of the grid. Did you mean '\$left'"),
        ("$left", "0.3", 7, r"\$left is never used"),
        ("    grid: {trim: [0, [1, 2]]}\n", "", 13, r"cannot take trim: '\$trim'"),
        (
            "    grid:\n      left: [-0.2, 0.5]\n      share: [0, 0.05]\n",
            "",
            3,
            "that has a `grid`",
        ),
        ("1, $left", "$left, 1", 3, r"not a distribution.* grid point \[left=-0.2, share=0\]"),
        ("[1, 2]]", "-1]", 13, r"grid point \[trim=-1\]"),
        ("[-0.2, 0.5]", "[1, 1.0]", 7, "listed twice"),
        ("[-0.2, 0.5]", "[]", 7, "at least one value"),
        ("{trim: [0, [1, 2]]}", "[0, 1]", 14, "each factor with its values"),
        ("[-0.2, 0.5]\n      share: [0, 0.05]", f"{MANY}\n      share: {MANY}", 6, "fits are over"),
        ("left", "n", 7, "a column 'n' already"),
        ("left", "ks", 7, "a column 'ks' already"),
        ("left", "ks_mean", 7, "a column 'ks_mean' already"),
        ("left", "true_mean", 7, "a column 'true_mean' already"),
        ("left", "failed", 7, "a column 'failed' already"),
        ("left", "trim", 7, "of a distribution and of a method"),
        ("0.05]", "1.5]", 4, "over the limit of 1"),
        ("share: $share, scipy", "loc: $share, scipy", 4, "share: this key is required"),
        ("scipy: norm, ", "", 4, "exactly one of lambdas, scipy"),
        ("round: 0.1", "round: -1", 5, "greater than or equal to 0"),
        ("round: 0.1", "rond: 0.1", 5, "Did you mean 'round'"),
        ("round: 0.1", "censor: {below: 2, above: 1}", 5, "less than above"),
        ("round: 0.1", "censor: {}", 5, "below: LIMIT"),
        ("round: 0.1", "bins: [0, 2, 1]", 5, "rising edges"),
        ("-0.2", "-1.2", 17, r"the mean of shapes\[left=-1.2, share=0\] is infinite"),
        ("quantile_0.01", "quantile_99", 16, "between 0 and 1"),
        ("quantile_0.01", "varience", 16, "Did you mean 'variance'"),
        ("    options:", "    intervals: {replications: 9}\n    options:", 13, "at least 39"),
        ("estimands:\n  - quantile_0.01\n  - mean", "    intervals: {}", 15, "need estimands"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_fault_is_reported_with_its_line(tmp_path, old, new, line, advice):
    with pytest.raises(InputError, match=rf"spec\.yaml, line {line}: .*{advice}"):
        load(tmp_path, SPEC.replace(old, new))


@pytest.mark.usefixtures("no_workers")
def test_factors_are_columns_and_never_metrics(tmp_path):
    gb.run(gridded(), tmp_path, jobs=1)
    rows = gb.load(tmp_path)
    shapes, plain = (rows[(rows.distribution == "plain") == flag] for flag in (False, True))
    assert shapes.left.equals(shapes.true_lambda3)
    assert plain.left.isna().all()
    assert rows.guess.fillna(0.1).equals(rows.lambda4)

    summary = gb.summarize(tmp_path)
    assert list(summary)[:7] == ["distribution", "n", "method", "left", "right", "guess", "fits"]
    forgetful = rows.copy()
    forgetful.attrs = {}
    pd.testing.assert_frame_equal(gb.summarize(rows), summary)
    # Bare rows do not say how their samples were drawn, so they have no efficiency.
    unknown = dict.fromkeys(summary.filter(like="efficiency"), float("nan"))
    pd.testing.assert_frame_equal(gb.summarize(forgetful), summary.assign(**unknown))
    for table in (rows, forgetful):
        assert set(gb.rank(table).metric) == {"ks"}
        assert Results.from_rows(table).contents.streams == analyse(tmp_path).contents.streams
    assert "left_mean" not in gb.summarize(plain)
    assert read_record(tmp_path).entries == {"shapes": SHAPES}
    with pytest.raises(InputError, match="left has several values"):
        gb.summarize(rows.assign(distribution="all"))


@pytest.mark.usefixtures("no_workers")
def test_adding_a_value_computes_only_its_rows(tmp_path):
    gb.run(gridded(), tmp_path, jobs=1)
    wider = SHAPES | {"grid": {"left": np.array([-0.2, 0, 0.5]), "right": [0.1, 2]}}
    distributions = {"shapes": wider, "plain": {"scipy": "norm"}}
    assert gb.run(gridded(distributions=distributions), tmp_path, jobs=1).computed == 2 * 3 * 6


def test_a_truth_beyond_a_methods_bounds_is_named_before_the_run():
    methods = ["mps", {"method": "mps", "label": "narrow", "options": {"bounds": [-1, 1]}}]
    (note,) = load_spec(gridded(methods=methods)).notes()
    assert note.startswith("narrow cannot reach shapes[left=-0.2, right=2] (and 1 more)")
    assert "[-1, 1]" in note


def test_each_recipe_has_at_most_twenty_lines():
    page = (Path(__file__).parents[2] / "docs/studies.md").read_text(encoding="utf-8")
    recipes = re.findall(r"```yaml\n# (\S+)\n(.*?)```", page, re.DOTALL)
    assert len(recipes) >= 5
    for name, text in recipes:
        assert text.count("\n") < 20
        assert f"gldbench run {name}" in page
