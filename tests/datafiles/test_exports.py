"""Files as agencies and programs export them: packed, coded, stacked, and with several headers."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest

from gldbench.datafiles import packed, read_column
from gldbench.errors import InputError

VALUES = np.random.default_rng(2).gamma(6, 0.4, 12).round(2).tolist()
CSV = ("w\n" + "".join(f"{value}\n" for value in VALUES)).encode()


def rows(form, values=VALUES):
    return "".join(
        form.format(i=i, odd=2 * i + 3, v=v, w=2 * v) + "\n" for i, v in enumerate(values)
    )


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("w.csv")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda content: zipped({"d/": "", "d/w.csv": content, "__MACOSX/d/._w.csv": "\0"}),
    "tar.gz": tarred,
}


@pytest.mark.parametrize("packing", PACKERS)
def test_packed_files_open_up_to_a_limit(read, monkeypatch, packing):
    content = PACKERS[packing](CSV)
    assert read(content) == (VALUES, "")
    with pytest.raises(InputError, match="does not open"):
        read(content[:-30])
    monkeypatch.setattr(packed, "MAX_UNPACKED", 20_000)
    with pytest.raises(InputError, match=r"more than 0\.02 MB"):
        read(PACKERS[packing](CSV + b"1\n" * 10_000))


def test_a_workbook_has_a_limit_too_and_may_be_zipped(read, monkeypatch):
    pd.DataFrame({"w": VALUES}).to_excel(book := io.BytesIO(), sheet_name="S", index=False)
    assert read(zipped({"w.xlsx": book.getvalue()}), sheet="S") == (VALUES, "")
    monkeypatch.setattr(packed, "MAX_UNPACKED", 100)
    with pytest.raises(InputError, match="workbook unpacks to more than"):
        read(book.getvalue())


def test_one_of_several_files_in_an_archive_is_chosen_by_name(read):
    content = zipped({"README.txt": "Weights", "data/w.csv": CSV})
    with pytest.raises(InputError, match=r"--sheet.*README\.txt, data/w\.csv"):
        read(content)
    assert read(content, sheet="w.csv") == (VALUES, "")


def test_standard_input(monkeypatch):
    for content in (CSV, gzip.compress(CSV)):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))
        assert read_column("-").values.tolist() == VALUES
    with pytest.raises(InputError, match="standard input: it is empty"):
        read_column("-")


@pytest.mark.parametrize(
    "code", ["99.00", "9999.9", "999", "-9", "-99.99", "-999.25", "8888", "-32768", "9.97e+36"]
)
def test_codes_for_missing_values_are_pointed_out(read, code):
    content = CSV + f"{code}\n".encode()
    assert f"--na={float(code):.15g}." in read(content)[1]
    assert read(content, na=[f"{float(code):g}"]) == (VALUES, "skipped 1 missing value (line 14).")


def test_repeated_values_far_out_and_several_codes_are_pointed_out(read):
    notes = read(CSV + b"-1\n-1\n-1\n999\n9999\n")[1]
    assert all(f"--na={code}." in notes for code in (-1, 999, 9999))
    assert "--na=50." in read(CSV + b"50\n50\n50\n")[1]


@pytest.mark.parametrize(
    "values",
    [[*range(60, 100), 99], [985.5, 999.9, 1013.2, 1020], [0, 0, 0, 1, 2, 9], [1, 2, 3, 70]],
)
def test_ordinary_extremes_are_not_called_codes(read, values):
    assert read("w\n" + rows("{v}", values)) == (values, "")


def test_a_code_is_matched_under_the_files_decimal_mark(read):
    assert read("w\n9.999\n1.5\n9999.0\n", na=["9999"])[0] == [9.999, 1.5]


FIRST = "Monthly\n\n,w,h\n" + rows("2015{i:02},{v},{w}")
YEARLY = [7.5, 8.25, 9.5]


@pytest.mark.parametrize(
    "second",
    [
        "\n Yearly figures\n,w,h\n" + rows("201{i},{v},{w}", YEARLY),
        "Yearly figures\n,w,h\n" + rows("201{i},{v},{w}", YEARLY),
        "\n,w,h\n" + rows("201{i},{v},{w}", YEARLY) + "\nCopyright 2024\n",
        "\nyear,w\n" + rows("201{i},{v}", YEARLY),
        ",,\nyear,h,w\n" + rows("201{i},{w},{v}", YEARLY),
    ],
)
def test_stacked_tables_are_never_pooled(read, second):
    values, notes = read(FIRST + second, "w")
    assert values == VALUES
    assert "--table 2 for lines" in notes
    assert read(FIRST + second, "w", table=2)[0] == YEARLY
    with pytest.raises(InputError, match="no table 3"):
        read(FIRST + second, "w", table=3)


def test_a_columns_name_chooses_its_table(read):
    content = rows("key{i},{i}7") + "\nid,w,h\n" + rows("r{i},{v},{w}", VALUES * 2)
    assert read(content, "w")[0] == VALUES * 2
    with pytest.raises(InputError, match=r"2 tables.*--table 2"):
        read(content)


def test_a_header_on_every_page_continues_the_table(read):
    values, notes = read(CSV + CSV)
    assert values == VALUES * 2
    assert "line 14: the header is repeated" in notes


def test_a_word_after_a_blank_row_does_not_end_the_table(read):
    with pytest.raises(InputError, match="line 15: 'trace'"):
        read(CSV + b"\ntrace\n1.5\n")


@pytest.mark.parametrize(
    "content",
    [
        '"w" "h"\n' + rows('"{odd}" {v} {w}'),
        '"w"\t"h"\n' + rows('"plot{i}"\t{v}\t{w}'),
        '"w","h"\n' + rows('"plot {i}",{v},{w}'),
        '"w"\t"note"\n' + rows('"{odd}"\t{v}\t"x"'),
        '"w"\n' + rows('"plot{i}"\t{v}'),
        "w h\n" + rows("plot{i} {v} {w}"),
        "      w     h\n" + rows("{odd:<3} {v:5} {w:5}"),
    ],
)
def test_rs_row_names(read, content):
    values, notes = read(content, "w")
    assert values == VALUES
    assert "row names" in notes


def test_an_unquoted_decimal_comma_is_not_taken_for_row_names(read):
    with pytest.raises(InputError, match="line 2 has 3 cells"):
        read("id,w\nx,1,5\ny,2,25\n", "w")


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("# gauge\n#\nagency\tday\tw\n5s\t10d\t8s\n" + rows("XYZ\t1980-04-{odd:02}\t{v}"), "w"),
        ("site\tw\n15s\t14n\n" + rows("XYZ\t{v}"), None),
        ("#YY MM w\n#yr mo m\n" + rows("2021 03 {v}"), "w"),
        ("#w MM\n#m mo\n" + rows("{v} 03"), "w"),
        ("site,w\n,m3/s\n,Avg\n" + rows("a,{v}"), "w"),
    ],
)
def test_rows_of_formats_and_units_are_skipped(read, content, column):
    values, notes = read(content, column)
    assert values == VALUES
    assert "outside the table" in notes


@pytest.mark.parametrize("first", ["Price,Close,Close,Open,Open", "Price,Close,,Open,"])
def test_columns_are_told_apart_by_their_other_header_rows(read, first):
    content = f"{first}\nTicker,ZZZ,AAA,ZZZ,AAA\nDate,,,,\n" + rows("2024-03-{odd:02},{w},{v},1,2")
    assert read(content, "Close AAA")[0] == VALUES
    with pytest.raises(InputError, match=r"--column 3 \(Close\) or --column 5 \(Open\)"):
        read(content, "AAA")
    with pytest.raises(InputError, match=r"--column 2 \(ZZZ\) or --column 3 \(AAA\)"):
        read(content, "Close")
