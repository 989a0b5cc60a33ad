import csv
import io
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from gldbench.tables.escape import file_stem, one_line
from gldbench.tables.table import Cell, Table

TABLE = Table(
    "scores",
    "Mean λ3",
    ["method", ("n = 25", "KS"), ("n = 25", "fits")],
    [
        ["a_b", Cell(0.12345678, 0.0012, mark="best"), np.int64(2500)],
        ["c", Cell(-0.5, 0.0345, mark="tied", flag="†"), None],
    ],
    ["† 5% failed."],
)
LABELS = st.text(st.sampled_from("ab1 \n\\|*_`[]()<>&#$%^~{}=+-@\"',;:/.!"), min_size=1)


def labelled(label):
    return Table(label, "t", ["method", "x"], [[label, -1.5]])


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        (Cell(1234.5678, 12.3), "1235 (12)"),
        (Cell(1234.5678, 45.6), "1230 (50)"),
        (Cell(0.123456, 0.0321, decimals=5), "0.123 (0.032)"),
        (Cell(0.123456, 0.0321, decimals=1), "0.1 (0.0)"),
        (Cell(0.123456, 0.0321, shows_se=False), "0.12"),
        (Cell(0.3, 1e-17), "0.3 (1e-17)"),
        (Cell(-0.00001, 0.02), "0.00 (0.02)"),
        (Cell(3e-9, 1.23e-10), "3.00e-09 (1.2e-10)"),
        (Cell(2.6e30, 2.6e30), "3e+30 (3e+30)"),
        (Cell(0.25, 0.0), "0.25 (0)"),
        (Cell(0.123456, np.nan), "0.1235"),
        (Cell(123456.7), "123457"),
        (Cell(np.inf, np.inf), "inf"),
        (Cell(np.nan, 1.0), "–"),
    ],
)
def test_rounding(cell, text):
    assert cell.text == text


def test_markdown():
    assert TABLE.to_markdown().splitlines()[2:6] == [
        "| method | n = 25 KS | n = 25 fits |",
        "| :-- | --: | --: |",
        "| a_b | **0.1235** (0.0012) | 2,500 |",
        "| c | *-0.50*† (0.03) | – |",
    ]


def test_csv_keeps_numbers_errors_and_marks_apart():
    assert TABLE.to_csv().splitlines() == [
        "method,n = 25 KS,n = 25 KS SE,n = 25 KS mark,n = 25 fits",
        "a_b,0.1234568,0.0012,best,2500",
        "c,-0.5,0.0345,tied†,",
    ]


@given(st.lists(st.tuples(st.floats(-1e3, 1e3), st.floats(1e-6, 1e2)), min_size=1, max_size=6))
def test_numbers_end_at_the_first_or_second_digit_of_their_error(estimates):
    table = Table("t", "t", ["x"], [[Cell(*estimate)] for estimate in estimates])
    for (cell,), (value, se) in zip(table.rows, estimates, strict=True):
        assert abs(float(cell.value_text) - value) <= 0.501 * se
        assert 1 <= len(re.sub(r"\D", "", cell.se_text).strip("0")) <= 2
        assert len(cell.value_text.partition(".")[2]) == len(cell.se_text[:-1].partition(".")[2])


def test_a_ragged_row_is_refused():
    with pytest.raises(ValueError, match="needs 2 entries"):
        Table("t", "t", ["a", "b"], [[1]])


@given(LABELS)
def test_a_markdown_parser_reads_a_label_back_as_text(label):
    parser = MarkdownIt().enable(["table", "strikethrough"])
    tokens = parser.parse(labelled(label).to_markdown())
    *_, cell, number = (token for token in tokens if token.type == "inline")
    assert {child.type for child in cell.children} <= {"text"}
    assert "".join(child.content for child in cell.children) == one_line(label).strip()
    assert number.content == "-1.5"


@given(LABELS)
def test_a_label_is_never_a_spreadsheet_formula(label):
    _, (text, number) = csv.reader(io.StringIO(labelled(label).to_csv()))
    assert not text.lstrip().startswith(("=", "+", "-", "@"))
    assert text in (one_line(label), "'" + one_line(label))
    assert float(number) == -1.5


def test_a_label_sends_no_escape_codes_to_a_terminal():
    assert "\x1b" not in labelled("\x1b[2J").to_text()


@given(st.text(), st.text())
def test_file_names_are_plain_and_distinct(first, second):
    assert re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,90}", file_stem(first))
    assert (file_stem(first) == file_stem(second)) == (first == second)


def test_a_name_cannot_leave_its_folder(tmp_path):
    labelled("../../out").save(tmp_path / "a" / "b")
    assert {path.parent for path in tmp_path.rglob("*.*")} == {tmp_path / "a" / "b"}
