"""No row of data is taken for a header or a total, and no advice leads to dropping one."""

from math import inf
from pathlib import Path

import numpy as np
import pytest

from gldbench.errors import InputError

CASES = Path(__file__).parent / "cases"
VALUES = np.random.default_rng(3).lognormal(0, 0.5, 30).round(2).tolist()


def case(name):
    return (CASES / name).read_text()


def refusal(read, *arguments, **flags):
    with pytest.raises(InputError) as caught:
        read(*arguments, **flags)
    return str(caught.value)


@pytest.mark.parametrize("column", [None, "result"])
@pytest.mark.parametrize(
    ("name", "mark", "complaint", "n"),
    [
        ("nd-as-header/lab.csv", "ND", "line 2: 'ND' does not give its limit", 25),
        ("nd-as-header/column.csv", "ND", "line 2: 'ND' does not give its limit", 25),
        ("mostly-nd/lab.csv", "ND", "line 3: 'ND' does not give its limit", 24),
        ("mostly-nd/qualified.csv", "0.70 U", "line 6: '0.70 U' is not a limit in a form", 30),
    ],
)
def test_nondetects_are_refused_until_written_as_limits(read, name, mark, complaint, n, column):
    message = refusal(read, case(name), column, censored=True)
    assert complaint in message
    assert not any(flag in message for flag in ("--na", "--skip-lines", "--delimiter"))
    assert len(read(case(name).replace(mark, "<0.7"), column, censored=True)[0]) == n


MARKS = ["ND", "n.d.", "BDL", "<LOD", "< MDL", "Not Detected", "TNTC", "ND (0.5)", "0.5 U", "0.5U"]
LAYOUTS = {
    "one column": ("result", "{v}"),
    "one site": ("site,result", "A,{v}"),
    "numbered wells": ("well\tresult\tremark", "MW-{i}\t{v}\t"),
    "dates": ("date;result", "2024-05-{i:02};{v}"),
    "units": ("site,result\n,mg/L", "A,{v}"),
    "a blank line": ("site,result,remark\n", "A,{v},"),
}
PLACES = {"first": [0], "scattered": [0, 1, 7, 29], "last": [29], "most": range(27)}


def lab_file(layout, mark, places):
    header, form = LAYOUTS[layout]
    cells = [mark if i in PLACES[places] else value for i, value in enumerate(VALUES)]
    rows = [form.format(i=i, v=cell) for i, cell in enumerate(cells, 1)]
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize("places", PLACES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_nondetect_is_refused_wherever_it_stands(read, layout, places):
    for mark in MARKS:
        for column in (None, "result"):
            message = refusal(read, lab_file(layout, mark, places), column, censored=True)
            assert f"{mark!r} " in message
            assert "would bias the fit" in message


@pytest.mark.parametrize("word", ["trace", "spoilt", "0.45 J"])
@pytest.mark.parametrize("layout", ["one column", "one site", "numbered wells", "dates"])
def test_other_words_are_no_repeated_header(read, layout, word):
    for column in (None, "result"):
        assert f"line 2: {word!r}" in refusal(read, lab_file(layout, word, "scattered"), column)


@pytest.mark.parametrize(
    ("layout", "word"), [("one column", "trace"), ("numbered wells", "spoilt")]
)
def test_a_single_word_in_the_first_row_is_data(read, layout, word):
    assert f"line 2: {word!r}" in refusal(read, lab_file(layout, word, "first"))


def test_a_column_of_mostly_words_gets_their_complaint(read):
    assert "line 2: 'spoilt'" in refusal(read, lab_file("dates", "spoilt", "most"))


def test_a_nondetect_is_neither_a_name_nor_a_footnote(read):
    assert "line 1: 'ND'" in refusal(read, "ND\n1.5\n2.5\n")
    assert "line 5: 'ND'" in refusal(read, "site,x\nA,1.5\nA,2.5\n\nB,ND\n")


@pytest.mark.parametrize(
    ("header", "column"),
    [("sample,Nd", None), ("sample,trace", None), ("county,ND", "ND"), ("county,ND", "nd")],
)
def test_names_may_look_like_nondetects(read, header, column):
    assert read(f"{header}\na,1.5\nb,2.5\n{header}\nc,3.5\n", column)[0] == [1.5, 2.5, 3.5]


@pytest.mark.parametrize(
    "legend",
    ["ND,not detected", "ND = not detected", "ND means below 0.5", "<LOD is below the limit"],
)
def test_a_legend_is_a_footnote(read, legend):
    assert read(f"site,x\nA,1.5\nA,2.5\nB,3.5\n\n{legend}\n")[0] == [1.5, 2.5, 3.5]


@pytest.mark.parametrize("header", ["Report\nA,unit,x", "site,unit,x\n,mg,mg"])
def test_a_header_may_share_a_cell_with_the_data(read, header):
    assert read(f"{header}\nA,mg,1.5\nB,mg,2.5\nA,mg,3.5\n")[0] == [1.5, 2.5, 3.5]


def test_a_column_of_remarks_is_not_one_of_numbers(read):
    assert read("x,remark\n1.5,ND\n2.5,\n3.5,ND\n")[0] == [1.5, 2.5, 3.5]


def test_leaving_nondetects_out_is_called_biased(read):
    values, notes = read(case("nd-as-header/lab.csv"), na=["ND"])
    assert len(values) == 16
    assert "the fit is biased" in notes


@pytest.mark.parametrize("totals", [None, "skip", "keep"])
def test_total_is_a_category_in_most_rows(read, totals):
    assert len(read(case("total-as-category/lab.csv"), "result", totals=totals)[0]) == 30


def fractions(label, every):
    rows = (f"s{i},{'Dissolved' if i % every else label},{v}\n" for i, v in enumerate(VALUES))
    return "site,fraction,result\n" + "".join(rows)


@pytest.mark.parametrize(
    ("label", "every"), [("Total", 2), ("TOTAL", 4), ("Total phosphorus", 5), ("Mean", 2)]
)
def test_categories_of_other_names_and_shares(read, label, every):
    values, notes = read(fractions(label, every))
    assert values == VALUES
    assert f"{label!r} is read as a category" in notes


def test_a_category_with_large_values_is_asked_about(read):
    content = fractions("Total", 3)  # by chance, its values are over 1.5 times the others
    assert "--totals keep if it is an observation" in refusal(read, content)
    assert read(content, totals="keep")[0] == VALUES


def test_a_true_total_below_a_category(read):
    content = case("total-as-category/lab.csv") + "Total,,40.5\n"
    assert "line 32:" in refusal(read, content)
    assert len(read(content, totals="skip")[0]) == 30
    content = fractions("Total", 4) + "Total,,40.5\n"
    assert "For some of each" in refusal(read, content)
    assert read(content, totals="keep", skip_lines="32")[0] == VALUES


@pytest.mark.parametrize(("label", "summary"), [("Total", sum), ("Mean", np.mean)])
@pytest.mark.parametrize("shift", [0, -1.1])
@pytest.mark.parametrize("groups", [3, 15, 24])
def test_subtotals_are_still_asked_about(read, label, summary, shift, groups):
    values = (np.array(VALUES) + shift).round(2)
    content = "item,x\n" + "".join(
        "".join(f"a,{v}\n" for v in group) + f"{label},{summary(group):.2f}\n"
        for group in np.array_split(values, groups)
    )
    assert "--totals skip" in refusal(read, content)
    assert read(content, totals="skip")[0] == values.tolist()


def test_a_limit_is_no_code_for_a_missing_value(read):
    content = case("limit-called-code/counts.csv")
    assert "--na" not in read(content, censored=True)[1]
    assert "--na" not in read(content.replace(">2419.6", ">9999"), censored=True)[1]
    assert "--na" not in read(content + "2419.6\n" * 3, censored=True)[1]
    assert "--na=-999" in read(content + "-999\n", censored=True)[1]
    bare = content.replace(">", "")
    assert "--na" not in read(bare, right_censored=["mpn=2419.6"])[1]
    assert "write >2419.6 and pass --censored" in read(bare)[1]


CLASSES = {"low": "from", "high": "to", "counts": "n"}


def test_gaps_between_classes_are_named(read_intervals):
    found, notes = read_intervals(case("class-gaps/ages.csv"), **CLASSES)
    assert (found[0], found[-1]) == ((0, 4, 177), (30, inf, 21))
    assert "gaps (4 to 5, 9 to 10, 14 to 15," in notes
    assert "gaps" not in read_intervals(case("class-gaps/control.csv"), **CLASSES)[1]


@pytest.mark.parametrize(
    ("rows", "counts", "gap"),
    [
        ("2,2.9,5 1,1.9,7 0,0.9,3", "n", "0.9 to 1"),
        ("0,0,5 1,4,7 5,9,3", "n", "0 to 1"),
        (",20000,5 20000,39999,7 40000,,3", "n", "39999 to 40000"),
        ("0,4,1 5,9,1 0,4,1 10,14,1", None, "4 to 5"),
        ("0.1,0.30000000000000004,5 0.3,0.5,7 0.5,0.7,3", "n", None),
        ("0,7,1 3,9,1 12,15,1", "n", None),  # visits at different times
        (",1,4 2,2,1 3,3,1 4,4,1 9,,2", "n", None),  # exact values between two limits
        ("0.5,1.5,1 1.5,2.5,1 6.5,7.5,1", None, None),  # rounded values
    ],
)
def test_only_classes_have_gaps(read, rows, counts, gap):
    notes = read("from,to,n\n" + rows.replace(" ", "\n"), **CLASSES | {"counts": counts})[1]
    assert f"gaps ({gap}" in notes if gap else "gaps" not in notes


def labelled(*labels):
    return "class,n\n" + "".join(f'"{label}",{7 * i + 9}\n' for i, label in enumerate(labels))


@pytest.mark.parametrize(
    "content",
    [
        case("bracket-labels/ages.csv"),
        case("bracket-labels/income.csv"),
        labelled("Under 5 years", "5 to 9 years", "10 to 14 years", "15 years and over"),
        labelled("<10", "10 – <20", "20 – <30", "30 – <40", "40+"),
        labelled("(0,2.5]", "(2.5,5]", "(5,7.5]"),
        labelled("unter 500", "500 bis unter 900", "900 bis unter 1300"),
        labelled("$10k-$20k", "$20k-$30k", "$30k-$40k"),
        labelled("-10 to -5", "-5 to 0", "0 to 5"),
    ],
    ids=lambda content: content.splitlines()[2],
)
def test_labels_of_classes_lead_to_low_high_and_counts(read, content):
    for message in (
        read(content)[1],
        refusal(read, content, censored=True),
        refusal(read, content, counts="2"),
        refusal(read, content, "1", counts="2", censored=True),
        refusal(read, content, low="1", high="1", counts="2"),
    ):
        assert all(flag in message for flag in ("--low", "--high", "--counts"))
        assert not any(flag in message for flag in ("--na", "--skip-lines"))


@pytest.mark.parametrize(
    "labels", [("2019-2020", "2020-2021", "2021-2022"), ("20-29", "30-39", "20-29", "30-39")]
)
def test_seasons_and_groups_are_no_classes(read, labels):
    assert read(labelled(*labels))[1] == ""


def test_classes_may_label_measurements_or_midpoints(read):
    depths = "depth,lead\n0-10 cm,<0.5\n10-20 cm,2\n20-30 cm,3\n"
    assert "classes" not in read(depths, censored=True)[1]
    midpoints = "class,mid,n\n0-10,5,2\n10-20,15,1\n20-30,25,1\n"
    assert read(midpoints, counts="n") == ([5, 5, 15, 25], "")


def test_shares_are_to_be_turned_into_counts(read):
    content = case("bracket-labels/shares.csv")
    message = refusal(read, content, **CLASSES | {"counts": "percent"})
    assert "multiply shares by the size of the sample" in message
    assert "--skip-lines" not in message


@pytest.mark.parametrize(
    ("row", "advice"),
    [("85+,,4", "plain number"), ("85,over,4", "open end empty"), ("85,,<5", "not a count")],
)
def test_advice_on_ends_and_counts_suits_them(read, row, advice):
    message = refusal(read, f"from,to,n\n0,40,7\n40,85,9\n{row}\n", **CLASSES)
    assert advice in message
    assert "--censored" not in message
