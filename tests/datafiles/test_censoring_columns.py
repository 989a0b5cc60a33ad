"""--right-censored and --left-censored, as survival analysts and labs write their marks."""

import io
import json
from math import inf
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from gldbench.cli import app
from gldbench.datafiles import read_column
from gldbench.errors import InputError

CASES = Path(__file__).parent / "cases" / "censored-flag-ignored"
DAYS = [52.5, 31.0, 48.25, 25.5, 7.0]
IS_CENSORED = [True, False, False, True, False]
RIGHT = [(d, inf if c else d, 1) for d, c in zip(DAYS, IS_CENSORED, strict=True)]
LEFT = [(-inf if c else d, d, 1) for d, c in zip(DAYS, IS_CENSORED, strict=True)]


def frame(censored, exact):
    return pd.DataFrame({"mark": [censored if c else exact for c in IS_CENSORED], "days": DAYS})


@pytest.mark.parametrize(
    ("name", "column", "flags"),
    [
        ("events", "days", {"right_censored": ["event=0"]}),
        ("remarks", "conc", {"left_censored": ["remark=ND,U,<"]}),
    ],
)
def test_a_column_of_marks_equals_marks_in_the_cells(read_intervals, name, column, flags):
    content = (CASES / f"{name}.csv").read_bytes()
    expected, _ = read_intervals((CASES / f"{name}-control.csv").read_bytes(), censored=True)
    assert read_intervals(content, **flags)[0] == expected
    assert read_intervals(content, column, censored=True, **flags)[0] == expected
    notes = read_intervals(content, column, censored=True)[1]
    assert all(s in notes for s in ("nothing is censored", "--right-censored", "--left-censored"))


def test_the_command_finds_the_median_survival():
    flags = ["--right-censored", "event=0", "--level", "0.5", "--json"]
    result = CliRunner().invoke(app, ["fit", str(CASES / "events.csv"), *flags])
    answer = json.loads(result.stdout[result.stdout.index("{") : result.stdout.rindex("}") + 1])
    assert (answer["n"], answer["estimates"]["quantile_0.5"]) == (120, pytest.approx(331, abs=3))


@pytest.mark.parametrize(
    ("censored", "exact", "values"),
    [
        (0, 1, "0"),
        (1.0, 0.0, "1"),
        (1, 2, "1.0"),
        (True, False, "TRUE"),
        ("FALSE", "TRUE", "0"),
        (1, 0, "true"),
        ("Alive", "Dead", " alive , lost "),
        ("lost to follow-up", "died", "Lost to follow-up"),
        (1, None, "1"),
        (None, "2021-03-04", ""),
        ("nd", None, "ND,U,<,"),
        ("U", "J", "ND,U"),
        ("<=", "=", "<=,=<"),
        ("U,H", "H", 'U,"U,H"'),
    ],
)
def test_marks_in_any_spelling_and_format(read_intervals, censored, exact, values):
    table, rule = frame(censored, exact), [f"Mark={values}"]
    table.to_excel(workbook := io.BytesIO(), index=False)
    european = table[["days", "mark"]].to_csv(sep=";", decimal=",", index=False)
    for content in (table.to_csv(), european, workbook.getvalue(), table.to_parquet()):
        assert read_intervals(content, right_censored=rule)[0] == RIGHT
        assert read_intervals(content, left_censored=rule)[0] == LEFT


def test_a_column_is_a_position_or_a_name_with_equals_signs(read_intervals):
    content = frame(0, 1).to_csv(index=False, header=["status (1=dead)", "days"])
    for rule in ("1=0", "status (1=dead)=0", "status (1=dead) = 0"):
        assert read_intervals(content, right_censored=[rule])[0] == RIGHT


def test_both_sides_with_counts_and_limits_in_the_cells(read_intervals):
    content = "q,x,n\n<,1.5,4\n,2.5,3\nJ,3.5,2\n>,9.5,6\n,<0.5,1\nU,<0.7,1\n"
    flags = {"left_censored": ["q=<", "q=U"], "right_censored": ["q=>"], "counts": "n"}
    found, notes = read_intervals(content, **flags)
    assert found[:4] == [(-inf, 1.5, 4), (2.5, 2.5, 3), (3.5, 3.5, 2), (9.5, inf, 6)]
    assert found[4:] == [(-inf, 0.5, 1), (-inf, 0.7, 1)]
    assert "6 values below a limit, and 6 above" in notes
    assert "no censoring where it holds nothing (2 rows), 'J' (1 row)" in notes


def test_the_values_may_be_their_own_marks(read_intervals):
    found, _ = read_intervals("days\n12\n365\n40\n", right_censored=["days=365"])
    assert found == [(12, 12, 1), (365, inf, 1), (40, 40, 1)]


def test_marks_stay_with_their_rows_past_skipped_ones(read_intervals):
    content = "days,event\nNA,1\n5.5,0\n\n,0\n7.5,1\nNA,\n9.5,0\nTotal,2\n"
    found, notes = read_intervals(content, right_censored=["event=0"], totals="skip")
    assert found == [(5.5, inf, 1), (7.5, 7.5, 1), (9.5, inf, 1)]
    assert "line 5: the row is marked as above a limit, but gives none" in notes


def test_a_file_may_happen_to_have_no_censoring(read_intervals):
    found, notes = read_intervals(frame(1, 1).to_csv(), right_censored=["mark=0"])
    assert found == [(day, day, 1) for day in DAYS]
    assert "nothing is censored" in notes


@pytest.mark.parametrize(
    ("row", "flags", "message"),
    [
        ("3.5,1", {"right_censored": ["s=2"]}, r"never holds '2'. It holds '1' \(2 rows\), '0'"),
        ("3.5,1", {"right_censored": ["s"]}, "takes COLUMN=VALUES"),
        ("3.5,1", {"right_censored": ["t=0"]}, "no column 't'"),
        ("3.5,", {"right_censored": ["s=0"]}, "line 3: column 's' does not say whether"),
        ("3.5,NA", {"right_censored": ["s=0"]}, "line 3: column 's' does not say whether"),
        (",0", {"left_censored": ["s=0"]}, "line 3.*does not give its limit"),
        ("ND,0", {"left_censored": ["s=0"]}, "line 3: 'ND' does not give its limit"),
        ("<3,0", {"right_censored": ["s=0"]}, "line 3.*both as below a limit and as above"),
        ("3.5,1", {"right_censored": ["s=0"], "left_censored": ["s=0"]}, "line 4.*both"),
        ("3.5,1", {"right_censored": ["s=0"], "low": "x", "high": "x"}, "replace"),
        ("3.5,1", {"right_censored": ["s=0"], "log_returns": True}, "plain prices"),
    ],
)
def test_faults_are_named(read, row, flags, message):
    with pytest.raises(InputError, match=message):
        read(f"x,s\n1.5,1\n{row}\n7.5,0\n", **flags)


@given(st.lists(st.tuples(st.integers(1, 999), st.sampled_from(["<", ">", ""])), max_size=8))
@pytest.mark.filterwarnings("ignore::gldbench.datafiles.DataNote")
def test_any_marks_give_their_intervals(tmp_path_factory, rows):
    rows = [*rows, (5, "<")]
    path = tmp_path_factory.getbasetemp() / "marks.csv"
    path.write_text("q,x\n" + "".join(f"{mark},{x}.5\n" for x, mark in rows))
    found = read_column(path, left_censored=["q=<"], right_censored=["q=>"], totals="keep")
    assert found.intervals.low.tolist() == [-inf if mark == "<" else x + 0.5 for x, mark in rows]
    assert found.intervals.high.tolist() == [inf if mark == ">" else x + 0.5 for x, mark in rows]
