"""Each form of file gives the clean file's values, or a message with the flag that settles it."""

import gzip
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gldbench.datafiles import DataNote, decode_text, read_column
from gldbench.errors import InputError

VALUES = [1234.5, -22.25, 1234567.75, 0.5, 15.0, 8.125, -3000.0]
DAYS = [date(2024, 1, 29) + timedelta(days) for days in range(len(VALUES))]


def table(spell=repr, delimiter=",", name="size"):
    rows = [f"{day}{delimiter}{spell(value)}\n" for day, value in zip(DAYS, VALUES, strict=True)]
    return f"date{delimiter}{name}\n" + "".join(rows)


def bare(spell=repr):
    return "".join(f"{spell(value)}\n" for value in VALUES)


def european(value, thousands=""):
    return f"{value:,}".translate(str.maketrans({",": thousands, ".": ","}))


def below_header(text, line):
    return text.replace("\n", f"\n{line}\n", 1)


SILENT = {
    "csv": table(),
    "tsv": table(delimiter="\t"),
    "semicolons": table(delimiter=";"),
    "bars": table(delimiter="|"),
    "aligned": table(delimiter="    "),
    "one column": "size\n" + bare(),
    "utf-8 with a mark": table().encode("utf-8-sig"),
    "utf-16": table(delimiter="\t").encode("utf-16"),
    "utf-16 big-endian without a mark": table().encode("utf-16-be"),
    "utf-32": table().encode("utf-32"),
    "crlf": table().replace("\n", "\r\n"),
    "cr": table().replace("\n", "\r"),
    "excel's hint": "sep=;\n" + table(delimiter=";"),
    "code fence": f"```csv\n{table()}```\n",
    "trailing delimiters": table().replace("\n", ",\n") + ",,\n",
    "trailing delimiters below the header": table(lambda v: f"{v},"),
    "decimal commas": table(european, ";"),
    "quoted decimal commas": table(lambda v: f'"{european(v)}"'),
    "thousands commas": table(lambda v: f'"{v:,}"'),
    "thousands points": table(lambda v: european(v, "."), ";"),
    "thousands spaces": table(lambda v: european(v, "\u202f"), ";"),
    "thousands apostrophes": table(lambda v: f"{v:,}".replace(",", "’"), ";"),
    "thousands commas in one column": "size\n" + bare("{:,}".format),
    "exponents": table("{:.10E}".format),
    "minus signs": table(lambda v: repr(v).replace("-", "−")),
    "accounting": table(lambda v: f'"(${-v:,})"' if v < 0 else f'"${v:,}"'),
    "trailing minus": table(lambda v: f"{-v}-" if v < 0 else v),
    "full-width digits": table().replace("15.0", "１５．０"),
    "savetxt header": "# size\n" + bare(),
    "a remark and no header": "# made by hand today\n" + table(delimiter=" ").split("\n", 1)[1],
    "header with a comma": "size, in mm\n" + bare(),
}
ALOUD = {
    "bare column": (bare(), "no header"),
    "no header": (table().split("\n", 1)[1], "no header"),
    "one row": (",".join(map(repr, VALUES)), "one row"),
    "title": ("Sizes in 2024\n\n" + table(), "line 1"),
    "padded title": ("Sizes,\n,\n" + table(), "line 1"),
    "title and no header": ("Sizes\n" + table().split("\n", 1)[1], "no header"),
    "title above one column": ("Report\n\nSales 2024\n" + bare(), "line 1"),
    "export details": ("# Exported: 2024-02-05\nRows:,7\n\n" + table(), "lines 1, 2"),
    "units": (below_header(table(), ",mm"), "line 2"),
    "footnote": (table() + "Source: a survey\n", "line 9"),
    "blank rows": (table().replace("0.5\n", "0.5\n\n , \n"), "2 blank rows (lines 6, 7)"),
    "first value missing": (below_header(table(), "2024-01-28,NA"), "1 missing value (line 2)"),
    "marks": ("size\nn/a\nNaN\n" + bare() + "#DIV/0!\n-\nNULL\n", "5 missing values"),
    "code page": (table(name="Größe").encode("cp1252"), "Windows-1252"),
    "other code page": (table(name="размер").encode("cp1251"), "Windows-1252"),
    "one column with decimal commas": ("size\n" + bare(european), "one number"),
    "title above decimal commas": ("Sizes, lab\n\nsize\n" + bare(european), "line 1"),
    "long preamble": ("Note: text\n" * 8 + "size\n" + bare(), "lines 1, 2"),
    "numbered rows": ("#,size\n" + pd.Series(VALUES).to_csv(header=False), "count rows"),
    "pandas": (pd.Series(VALUES).to_csv(), "count rows"),
    "r": ('"size"\n' + "".join(f'"{i}" {v}\n' for i, v in enumerate(VALUES, 1)), "count rows"),
}


@pytest.mark.parametrize("form", SILENT)
def test_clear_forms_give_the_values(read, form):
    assert read(SILENT[form]) == (VALUES, "")


@pytest.mark.parametrize("form", ALOUD)
def test_what_is_skipped_or_assumed_is_said(read, form):
    content, expected = ALOUD[form]
    values, notes = read(content)
    assert values == VALUES
    assert expected in notes


SUM = f"{sum(VALUES)}\n"
AMBIGUOUS = [
    ("1,5\n2,25\n", "line 1.*--decimal comma", {"decimal": "comma"}, [1.5, 2.25]),
    ("7,5\n2,25\n", "--delimiter ,", {"delimiter": ",", "column": "2"}, [5, 25]),
    ("1,234.5\n2,100.5\n", "--delimiter none", {"delimiter": "none"}, [1234.5, 2100.5]),
    ('a\n12\n"1,234"\n', "line 3.*1234 or 1.234.*--decimal", {"decimal": "point"}, [12, 1234]),
    ("a;b\nx;1.234\ny;2.500\n", "line 2.*--decimal", {"decimal": "comma"}, [1234, 2500]),
    ("a\n987\n1.234\n", "line 3.*--decimal", {"decimal": "comma"}, [987, 1234]),
    (table() + "Total," + SUM, "line 9.*--totals skip", {"totals": "skip"}, VALUES),
    (table() + "Mean,3\n", "line 9.*--totals keep", {"totals": "keep"}, [*VALUES, 3]),
    (bare() + SUM, "line 8.*sum of the values.*--totals", {"totals": "skip"}, VALUES),
    ("mass, kg\n1,5\n2,25\n", "line 2.*--decimal comma", {"decimal": "comma"}, [1.5, 2.25]),
    ("net sales\n1 234\n2 567\n", "--delimiter none", {"delimiter": "none"}, [1234, 2567]),
    ("size\n12kg\n" + bare(), "line 2.*'12kg'", {"skip_lines": "2"}, VALUES),
    ("Report,2024\n\nname,size\na,1.5\nb,2.5\n", "line 3", {"column": "size"}, [1.5, 2.5]),
    ("0\n" + bare(), "line 1.*--header", {"header": True}, VALUES),
    ("0\n" + bare(), "--no-header", {"header": False}, [0, *VALUES]),
    ("size\nabout 5\n" + bare(), "line 2.*--skip-lines 2", {"skip_lines": "2"}, VALUES),
    (table() + "2024-02-05,<0.1\n", "line 9.*--na '<0.1'", {"na": ["<0.1"]}, VALUES),
    (table() + "2024-02-05,inf\n", "line 9.*infinite.*--na", {"na": ["inf"]}, VALUES),
    (table() + "2024-02-05,1,234.5\n", "line 9 has 3 cells", {"skip_lines": "9-10"}, VALUES),
    ("a,b\n1.5,2\n3,4\n", "--column with one of: a, b", {"column": " B"}, [2, 4]),
    ("a,b\n7,2\n3,4\n", "--column with one of: a, b", {"column": "1"}, [7, 3]),
]


@pytest.mark.parametrize(("content", "message", "flags", "expected"), AMBIGUOUS)
def test_ambiguity_names_the_flag_that_settles_it(read, content, message, flags, expected):
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, **flags)[0] == expected


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        ("", None, "empty"),
        ("a,b\n", "a", "no data"),
        ("a,b\n1,\n2,\n", "b", "no values"),
        (table(), "sise", "Did you mean 'size'"),
        (table(), "date", "line 2: '2024-01-29' is not a number"),
        ("a,a\n1.5,2\n", "a", "--column 1 or --column 2"),
        ("a;b\nx;1,5\ny;2,5\nz;3.5\n", "b", "line 4: '3.5' is not a number with a decimal comma"),
        ("a b c\n1.5 2.5 3.5\n1.5     3.5\n4.5 2.5 1.5\n", "b", "line 3 has 2 cells"),
        ('a,b\n1.5,"x\n2.5,y\n3.5,z"\n4.5,w\n', "a", "line 2 opens a quote"),
        ("id,a\n1,1,5\n2,2,25\n", "a", "line 2 has 3 cells"),
        ("x,1,234.5\ny,2,234.5\nz,34.5\n", "2", "line 3 has 2 cells"),
        ("mass\n12 kg\n500 g\n", None, "line 2 has 2 cells"),
        ("a\n1.5%\n2.5\n", None, "line 3.*% sign"),
        ("a\n$1.5\n€2.5\n", None, "line 3 is in €"),
        ("a\n1.5\n10²\n2.5\n", None, "line 3.*not a number"),
        (gzip.compress(b"1\n", mtime=0)[:-9], None, "does not open"),
        (b"\xd0\xcf\x11\xe0", None, "Save it as xlsx"),
        (b"PK\x03\x04 cut short", None, "does not open"),
        (b"PAR1 cut short", None, "damaged parquet"),
        (bytes(range(256)), None, "not a text file"),
        (None, None, "cannot read"),
    ],
)
def test_unusable_files_are_refused_with_the_cause(read, content, column, message):
    with pytest.raises(InputError, match=message):
        read(content, column)


def test_a_code_page_matters_only_for_the_name_asked_for(read):
    content = table(name="размер").encode("cp1251")
    with pytest.raises(InputError, match="--encoding"):
        read(content, "размер")
    assert read(content, "размер", encoding="cp1251") == (VALUES, "")


def test_a_stray_byte_leaves_the_other_letters_alone():
    with pytest.warns(DataNote, match="line 2"):
        assert decode_text("Größe\n".encode() + b"Zo\xeb", "file") == "Größe\nZoë"


def test_another_column_settles_the_decimal_mark(read):
    assert read("a;b\n1.234;0,5\n2.500;1,25\n", "a") == ([1234, 2500], "")


def test_percentages_become_fractions(read):
    assert read("a\n1.5%\n-50 %\n") == (
        [0.015, -0.5],
        "percentages are read as fractions: 1% is 0.01.",
    )


@pytest.mark.parametrize("decimal", ["comma", ","])
def test_the_decimal_mark_is_a_word_or_itself(read, decimal):
    assert read("id;w\na;8,069\nb;13,722\n", decimal=decimal) == ([8.069, 13.722], "")


def test_years_as_column_names(read):
    content = "2023,2024\n1.5,2.5\n3.5,4.5\n"
    with pytest.raises(InputError, match="--header"):
        read(content, "2024")
    assert read(content, "2024", header=True)[0] == [2.5, 4.5]


def test_workbook(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Sizes")
    for row in [
        ["Report"],
        [],
        ["date", "size"],
        *zip(DAYS, VALUES, strict=True),
        [DAYS[0], "#N/A"],
    ]:
        sheet.append(row)
    book.save(tmp_path / "data")
    values, notes = read(None, "size")
    assert values == VALUES
    assert "1 missing value (line 11)" in notes

    book.create_sheet("More").append([1.5, 2.5])
    book.save(tmp_path / "data")
    with pytest.raises(InputError, match=r"--sheet.*Sizes.*More"):
        read(None)
    assert read(None, sheet="sizes")[0] == VALUES


def test_parquet(read):
    frame = pd.DataFrame({"size": [*VALUES, None], "flag": True}, pd.date_range("2024", periods=8))
    assert read(frame.to_parquet()) == (VALUES, "skipped 1 missing value (line 8).")


@given(
    values=st.lists(st.floats(-1e9, 1e9).map(lambda v: round(v, 2)), min_size=2, max_size=5),
    spelling=st.sampled_from([repr, "{:,}".format, european, lambda v: european(v, ".")]),
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Größen; 2024, final\n\n"]),
)
@pytest.mark.filterwarnings("ignore::gldbench.datafiles.DataNote")
def test_forms_combine(tmp_path_factory, values, spelling, delimiter, encoding, title):
    frame = pd.DataFrame({"name": "Zoë, A", "size": map(spelling, values)})
    path = tmp_path_factory.getbasetemp() / "combined.csv"
    path.write_text(title + frame.to_csv(sep=delimiter, index=False), encoding)
    np.testing.assert_array_equal(read_column(path, "size").values, values)
