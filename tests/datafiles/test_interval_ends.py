"""Censored values, classes and counts."""

from math import inf

import pytest

from gldbench.errors import InputError


def intervals(found):
    return list(zip(*found[0].intervals, strict=True))


@pytest.mark.parametrize(
    ("below", "above"),
    [("<0.1", ">500"), ("< 0.1", "> 500"), ("<=.1", ">=5e2"), ("≤0.1", "≥500"), ("＜0.1", "500+")],
)
def test_limits(read_whole, below, above):
    content = f"site,lead\na,{below}\nb,{below}\nc,2.5\nd,NA\ne,{above}\n"
    with pytest.raises(InputError, match=r"line 2.*--censored"):
        read_whole(content)
    found = read_whole(content, censored=True)
    assert intervals(found) == [(-inf, 0.1, 1), (-inf, 0.1, 1), (2.5, 2.5, 1), (500, inf, 1)]
    assert found[0].values.tolist() == [0.1, 0.1, 2.5, 500]
    assert "2 values below a limit, and 1 above" in found[1]


def test_a_first_limit_is_no_header_and_may_show_the_decimal_mark(read_whole):
    found = read_whole("a;<0,05\nb;1,250\nc;<-2\n", censored=True)
    assert intervals(found) == [(-inf, 0.05, 1), (1.25, 1.25, 1), (-inf, -2, 1)]


def test_a_name_may_look_like_a_limit(read):
    assert read("year,<5,65+\n2020,1.5,2.5\n2021,3.5,4.5\n", "65+")[0] == [2.5, 4.5]


def test_classes_stay_aligned_past_open_ends_and_empty_rows(read_whole):
    content = "class,from,to,n\na,,1,4\nb,1,2,0\nc,NA,NA,\nd,2,5,10\ne,5,inf,3\nTotal,,,17\n"
    found = read_whole(content, low="from", high="to", counts="n", totals="skip")
    assert intervals(found) == [(-inf, 1, 4), (1, 2, 0), (2, 5, 10), (5, inf, 3)]
    assert found[0].values.tolist() == [1, 1.5, 3.5, 5]
    assert "read as open, in 1 row" in found[1]


def test_a_frequency_table_is_its_repeated_values(read):
    assert read("size,n\n1.5,2\nNA,7\n2.5,0\n4,1\n", counts="n")[0] == [1.5, 1.5, 4]


CLASSES = {"low": "a", "high": "b", "counts": "n"}


@pytest.mark.parametrize(
    ("row", "flags", "message"),
    [
        ("3,2,1", CLASSES, "line 3: the low end is above"),
        *((f"2,3,{n}", CLASSES, "line 3: the count") for n in ("-1", "0.5", "")),
        ("2,3,1", CLASSES | {"counts": "m"}, "no column 'm'"),
        ("2,3,1", {"low": "a"}, "go together"),
        ("2,3,1", CLASSES | {"column": "a"}, "replace --column"),
        ("2,3,1e12", {"column": "a", "counts": "n"}, "counts add up"),
        ("ND,3,1", {"column": "a", "censored": True}, "'ND' does not give its limit"),
        ("2,3,1", {"column": "a", "censored": True, "log_returns": True}, "plain prices"),
        ("2,3,1", {"column": "a", "order": "newest-first"}, "needs --log-returns"),
        ("2,3,1", {"column": "a", "log_returns": True, "order": "up"}, "oldest-first or"),
        ("2,3,1", {"column": "a", "decimal": "dot"}, "point or comma"),
        ("2,3,1", {"column": "a", "totals": "drop"}, "skip or keep"),
    ],
)
def test_faults_are_named(read, row, flags, message):
    with pytest.raises(InputError, match=message):
        read(f"a,b,n\n1,2,5\n{row}\n7,8,2\n", **flags)
