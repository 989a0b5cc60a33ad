"""``gb.plot``: what is drawn, and what is saved."""

import pickle
import shutil
import subprocess

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text

import gldbench as gb
from gldbench.errors import InputError
from gldbench.figures.style import method_styles
from tests.report.studies import grid_rows, with_estimand
from tests.synthetic import fail, make_rows

ROWS = make_rows({"mle": 1, "mine": 0.97, "poor": 8}, sizes=(25, 100, 400), noise=0.05)
GRID = grid_rows({"left": [0, 1, 5], "right": [0.1, 2]})


def line(ax, label):
    (found,) = (each for each in ax.lines if each.get_label() == label)
    return found.get_xydata()


def test_a_gain_of_three_percent_shows_beside_an_eightfold_loss():
    (ax,) = gb.plot(ROWS, "ks", relative_to="mle").axes
    means = ROWS.pivot_table("ks", "n", "method")
    assert line(ax, "mine")[:, 0].tolist() == [25, 100, 400]
    assert line(ax, "mine")[:, 1] == pytest.approx((means.mine / means.mle).to_numpy())
    gain, level, loss = ax.transData.transform([(100, 0.97), (100, 1), (100, 8)])[:, 1]
    assert 72 * (level - gain) / ax.figure.dpi > 8
    assert ax.bbox.y0 < gain < loss < ax.bbox.y1


def test_the_band_is_that_of_a_paired_bootstrap():
    rows = ROWS[(ROWS.method != "poor") & (ROWS.n == 25)]
    scores = rows.pivot_table("ks", "replication", "method")[["mine", "mle"]].to_numpy()
    means = np.random.default_rng(0).choice(scores, (4000, len(scores))).mean(axis=1)
    (ax,) = gb.plot(rows, "ks", relative_to="mle").axes
    bar = ax.lines[2].get_xdata()
    assert bar == pytest.approx(np.quantile(means[:, 0] / means[:, 1], [0.025, 0.975]), abs=0.001)


def test_a_factor_is_the_axis_and_the_other_gets_the_panels():
    axes = gb.plot(GRID, "ks", x="left").axes
    assert [ax.get_title() for ax in axes] == [f"shapes, right = {r}, n = 25" for r in (0.1, 2)]
    means = GRID.query("right == 2 and method == 'b'").groupby("left").ks.mean()
    assert line(axes[1], "b") == pytest.approx(means.reset_index().to_numpy())


def test_a_methods_factor_joins_its_points_and_other_methods_run_level():
    rows = make_rows({"lm[trim=0]": 1, "lm[trim=2]": 2, "mle": 3})
    rows["trim"] = rows.method.map({"lm[trim=0]": 0, "lm[trim=2]": 2})
    (ax,) = gb.plot(rows, "ks", x="trim").axes
    low, high, mle = rows.groupby("method").ks.mean()
    assert line(ax, "lm").ravel() == pytest.approx([0, low, 2, high])
    assert line(ax, "mle").ravel() == pytest.approx([0, mle, 2, mle])


def test_a_map_puts_each_ratio_in_its_square():
    ax, _ = gb.plot(GRID, "ks", x="left", y="right", relative_to="a").axes
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0", "1", "5"]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["2", "0.1"]
    values = ax.collections[0].get_array().reshape(2, 3).data
    assert values == pytest.approx(np.array([[1.35, 1.25, 0.85]] * 2), abs=0.01)
    assert set(ax.lines[0].get_xdata()) == {2}


def test_coverage_is_drawn_with_its_target_for_the_methods_that_have_intervals():
    rows = with_estimand(make_rows({"exact": 1, "none": 1}, sizes=(25, 100)))
    (ax,) = gb.plot(rows, "mean_coverage").axes
    exact = rows[rows.method == "exact"]
    covered = ((exact.mean_low <= 0) & (exact.mean_high >= 0)).groupby(exact.n).mean()
    coverage, target = ax.lines
    assert coverage.get_ydata() == pytest.approx(covered.to_numpy())
    assert set(target.get_ydata()) == {0.95}


def test_panels_and_fits_that_are_left_out_give_a_warning():
    with pytest.warns(UserWarning, match="some fits failed"):
        gb.plot(fail(ROWS, ROWS.replication == 0), "ks")
    rows = grid_rows({"x": [1, 2], "a": range(5), "b": range(5)}, replications=2)
    with pytest.warns(UserWarning, match="only 16 panels"):
        gb.plot(rows, "ks", x="x")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metric": "kss"}, "no metric 'kss'. Did you mean 'ks'"),
        ({"x": "lefft"}, "no factor 'lefft'. Did you mean 'left'"),
        ({"relative_to": "mle"}, "no method 'mle'. Choose from: a, b"),
        ({"x": "left", "y": "left"}, "two different factors"),
        ({"rows": GRID.assign(ks=np.nan)}, "no finite ks"),
        ({"rows": GRID[:0]}, "no rows"),
        ({"rows": GRID.assign(ks=-GRID.ks), "relative_to": "a"}, "divided"),
        ({"rows": with_estimand(ROWS), "metric": "mean_bias", "relative_to": "mle"}, "target 0"),
        ({"rows": pd.DataFrame({"ks": [1]})}, "lack the columns"),
    ],
)
def test_a_bad_request_is_named(options, message):
    with pytest.raises(InputError, match=message):
        gb.plot(**{"rows": GRID, "metric": "ks"} | options)


@pytest.mark.skipif(not shutil.which("pdffonts"), reason="there is no poppler")
def test_plain_savefig_embeds_truetype_and_leaves_the_users_settings(tmp_path):
    figure, before = gb.plot(ROWS, "ks"), mpl.rcParams["pdf.fonttype"]
    figure.savefig(tmp_path / "a.pdf")
    fonts = subprocess.check_output(["pdffonts", tmp_path / "a.pdf"], text=True)
    assert "TrueType" in fonts
    assert "Type 3" not in fonts
    assert b"Date" not in (tmp_path / "a.pdf").read_bytes()
    assert mpl.rcParams["pdf.fonttype"] == before
    with PdfPages(tmp_path / "pages.pdf") as pages:
        pages.savefig(figure)
    for name in ("a.pdf", "pages.pdf"):
        assert b"sample size n" in subprocess.check_output(["pdftotext", tmp_path / name, "-"])


def test_a_figure_is_matplotlibs_and_shows_in_a_notebook():
    figure = pickle.loads(pickle.dumps(gb.plot(ROWS, "ks", relative_to="mle")))
    assert isinstance(figure, Figure)
    assert figure._repr_png_()[0].startswith(b"\x89PNG")


@pytest.mark.parametrize("sizes", [(25,), (25, 50, 100, 200, 400, 1000, 5000)])
def test_long_labels_stay_inside_a_figure_of_the_texts_width(sizes):
    methods = {f"Method {k} With A Very Long Name Indeed, And More": 1 + k / 9 for k in range(15)}
    rows = make_rows(methods, ("W" * 60, "a name of many words " * 3), sizes, replications=4)
    figure = gb.plot(
        rows.rename(columns={"ks": "a_metric_with_a_long_name"}), "a_metric_with_a_long_name"
    )
    figure.draw_without_rendering()
    left, bottom, right, top = figure.get_tightbbox().extents
    assert min(left, bottom) >= 0
    assert right <= figure.get_figwidth() <= 345 / 72.27
    assert top <= figure.get_figheight()
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 8


def test_methods_differ_in_grey_and_keep_their_look_between_studies():
    styles = method_styles([f"m{index}" for index in range(14)] + ["MLE", "STAR"])
    assert len({style["color"] for style in styles.values()}) == 16
    assert len({style["marker"] for style in styles.values()}) == 16
    assert styles["MLE"]["linestyle"] != styles["STAR"]["linestyle"]
    assert method_styles(["starship", "mle"]) == {"starship": styles["STAR"], "mle": styles["MLE"]}


def test_a_figure_says_what_its_marks_mean():
    rows = with_estimand(make_rows({"exact": 1}, sizes=(25, 100)))
    (key,) = gb.plot(rows, "mean_coverage").texts
    assert "Bands are 95% Monte Carlo intervals." in key.get_text()
    assert "The black line is the target, 0.95." in key.get_text()
    (key,) = gb.plot(GRID, "ks", x="left", y="right", relative_to="a").texts
    assert key.get_text().startswith("A dot marks")


@pytest.mark.filterwarnings("error")
def test_a_character_that_the_font_lacks_is_drawn_as_its_code_point():
    figure = gb.plot(make_rows({"好 λ": 1}, sizes=(25, 100)), "ks")
    figure.draw_without_rendering()
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["[U+597D] λ"]
