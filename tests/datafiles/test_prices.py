"""Returns are taken forwards in time, however the file writes its dates."""

import math
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

from gldbench.datafiles import log_returns
from gldbench.errors import InputError

PRICES = (100 * np.exp(np.random.default_rng(1).normal(0, 0.02, 40).cumsum())).round(2)
RETURNS = pytest.approx(np.log(PRICES[1:] / PRICES[:-1]).tolist())


def dates(frequency, start):
    return list(pd.date_range(start, periods=len(PRICES), freq=frequency, tz=UTC).to_pydatetime())


# Each crosses the turn of the century.
DAYS, HOURS = dates("B", "1999-12-09"), dates("7h", "1999-12-25")
MONTHS, QUARTERS, YEARS = dates("ME", "1998-02"), dates("QE", "1995"), dates("YE", "1965")
GERMAN = ["Jan", "Feb", "März", "Apr", "Mai", "Juni", "Juli", "Aug", "Sept", "Okt", "Nov", "Dez"]


def quarter(day):
    return (day.month + 2) // 3


FORMS = [
    *((DAYS, form) for form in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%y-%m-%d")),
    *((DAYS, form) for form in ("%Y%m%d", "%d%m%Y", "%m%d%Y", "%y%m%d", "%Y-%j", "%d%b%Y")),
    *((DAYS, form) for form in ("%d %b %Y", "%b %d, %Y", "%A, %B %d, %Y", "%d-%b-%y", "%b %d")),
    *((HOURS, form) for form in ("%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%Y%m%dT%H%M%S")),
    *((HOURS, form) for form in ("%Y%m%d%H%M%S", "%a %b %d %H:%M:%S %Y", "%Y-%m-%dT%H:%M:%S.%fZ")),
    *((MONTHS, form) for form in ("%b %Y", "%b-%y", "%y-%b", "%Y-%m", "%m/%Y", "%Y%m", "%YM%m")),
    *((YEARS, form) for form in ("%Y", "FY%Y", "%d/%m/%y", "%b-%y")),
    (dates("W", "1999-09"), "%G-W%V"),
    (DAYS, lambda day: f"{day.year}年{day.month}月{day.day}日"),
    (DAYS, lambda day: f"{day.year}. {day.month}. {day.day}."),
    (DAYS, lambda day: f"{day.day}. {GERMAN[day.month - 1]} {day.year}"),
    (DAYS, lambda day: f"{day.timestamp():.0f}"),
    (DAYS, lambda day: f"{day.timestamp():.0f}000"),
    (DAYS, lambda day: f"{day.timestamp():.0f}000000000"),
    (DAYS, lambda day: str(day.toordinal() - 693594)),  # a spreadsheet's count of days
    (MONTHS, lambda day: f"{day.year}年{day.month}月"),
    (QUARTERS, lambda day: f"{day.year}Q{quarter(day)}"),
    (QUARTERS, lambda day: f"Q{quarter(day)} {day.year}"),
    (QUARTERS, lambda day: f"{quarter(day)}Q{day:%y}"),
    (YEARS, lambda day: f"{day.year}/{(day.year + 1) % 100:02}"),
]


def spell(times, form):
    return [form(time) if callable(form) else f"{time:{form}}" for time in times]


def prices(header, cells, step=1):
    rows = [f"{cell};{price}\n" for cell, price in zip(cells, PRICES, strict=True)]
    return f"{header};close\n" + "".join(rows[::step])


@pytest.mark.parametrize("header", ["Date", "when"])
@pytest.mark.parametrize("cells", [spell(*form) for form in FORMS], ids=lambda cells: cells[0])
def test_dates_show_the_order(read, cells, header):
    for step in (1, -1):
        values, notes = read(prices(header, cells, step), "close", log_returns=True)
        assert values == RETURNS
        assert ("backwards" in notes) == (step < 0)
        assert "assumed" not in notes
        assert "repeat" not in notes


@pytest.mark.parametrize(
    ("header", "times", "form"),
    [
        ("day;month;year", DAYS, "%d;%m;%Y"),
        ("Month;Year", MONTHS, "%B;%Y"),
        ("Time;Date", HOURS, "%H:%M;%d/%m/%Y"),
        ("time", dates("min", "2024-01-01 09:45"), "%H:%M"),
        ("id;trade_date", DAYS, "7;%Y%m%d"),
    ],
)
def test_columns_show_the_order_together(read, header, times, form):
    values, notes = read(prices(header, spell(times, form), -1), "close", log_returns=True)
    assert values == RETURNS
    assert notes == "the dates run backwards, so the prices are put in order of time."


def test_the_end_of_summer_time_is_no_disorder(read):
    change = datetime(2023, 10, 29, 1, tzinfo=UTC)
    times = [change + timedelta(minutes=20 * step) for step in range(-20, 20)]
    local = [t.astimezone(timezone(timedelta(hours=2 if t < change else 1))) for t in times]
    assert read(prices("Date", local), log_returns=True) == (RETURNS, "")
    assert read(prices("Date", spell(local, "%d/%m/%Y %H:%M%z")), log_returns=True) == (RETURNS, "")


@pytest.mark.parametrize("latest", ["15:45", "3:45 PM", "Today"])
def test_the_latest_price_may_lack_a_date(read, latest):
    cells = [*spell(DAYS[:-1], "%Y/%m/%d"), latest]
    values, notes = read(prices("date", cells, -1), log_returns=True)
    assert values == RETURNS
    assert "line 2: there is no full date" in notes


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("", range(40)),
        ("volume", [20240101 + 97 * (i * 7 % 40) for i in range(40)]),
        ("Date", "x" * 40),
    ],
)
def test_without_dates_the_assumption_is_said_and_can_be_changed(read, header, cells):
    values, notes = read(prices(header, cells), "close", log_returns=True)
    assert values == RETURNS
    assert "assumed to be oldest first" in notes
    for order, step in (("oldest-first", 1), ("newest-first", -1)):
        content = prices(header, list(cells)[::step], step)
        assert read(content, "close", log_returns=True, order=order) == (RETURNS, "")


def test_an_order_against_the_dates_is_followed_aloud(read):
    values, notes = read(prices("Date", DAYS[::-1]), log_returns=True, order="oldest-first")
    assert values == RETURNS
    assert "the dates run newest-first" in notes


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (spell(DAYS[:20] * 2, "%Y-%m-%d"), "line 22.*out of order"),
        (spell(MONTHS[:20] * 2, "%b %Y"), "line 22.*out of order"),
        (spell(DAYS[:20] * 2, "%Y%m%d"), "line 22.*out of order"),
        (["02/01/2024"] * 20 + ["01/02/2024"] * 20, "both ways"),
    ],
)
def test_dates_in_no_clear_order_need_the_flag(read, cells, message):
    with pytest.raises(InputError, match=f"{message}.*--order"):
        read(prices("Date", cells), log_returns=True)
    assert read(prices("Date", cells), log_returns=True, order="oldest-first")[0] == RETURNS


def test_a_return_over_a_gap_is_counted(read):
    values, notes = read("close\n100\n110\nNA\n121\n121\n", log_returns=True)
    assert values == pytest.approx([math.log(1.1), math.log(1.1), 0])
    assert "1 of the returns" in notes


@pytest.mark.parametrize("price", [0, -0.01, math.nan])
def test_prices_must_be_positive(price):
    with pytest.raises(InputError, match="positive prices, but value 2"):
        log_returns([1, price, 2])
