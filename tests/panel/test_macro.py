from datetime import date

import pytest

from lifetime_pd.errors import InputError
from lifetime_pd.panel.macro import read_macro
from panel.books import HEADER, PANEL, read

MONTHLY = "month,inflation\n2019-07,1\n2019-08,2\n2019-09,\n2019-10,4\n"


def macro(folder, *files, settings=""):
    named = {f"macro{at}.csv": content for at, content in enumerate(files)}
    source = read(folder, {"loans.csv": PANEL, **named}, f'[macro]\nfiles = "macro*"\n{settings}')
    result = read_macro(source.config, source)
    source.remember()
    return result


def test_lags_count_months_and_other_inputs_are_passed_over(tmp_path):
    inputs = [
        "inflation_lag_6",
        "inflation_lag_4",
        "inflation_lag_8",
        "inflation",
        "ltv",
        "delinquency_lag_1",
    ]
    assert macro(tmp_path, MONTHLY).values(inputs, date(2020, 2, 1)) == {
        "inflation_lag_6": 2,
        "inflation_lag_4": 4,
        "inflation_lag_8": None,
        "inflation": None,
    }


def test_a_hole_takes_the_earlier_value_and_says_so(tmp_path):
    series = macro(tmp_path, MONTHLY).series["inflation"]
    assert series.at(date(2019, 9, 1)) == 2
    assert [series.is_carried_over(date(2019, month, 1)) for month in (8, 9, 10)] == [False, True, False]


def test_a_quarterly_value_stands_for_three_months(tmp_path):
    series = macro(tmp_path, "month,gdp\n2019 Q2,6\n2019 Q1,5\n").series["gdp"]
    assert [series.at(date(2019, month, 1)) for month in range(2, 10)] == [None, 5, 5, 5, 6, 6, 6, None]
    assert not series.is_carried_over(date(2019, 5, 1))


def test_a_series_that_ends_too_early(tmp_path):
    found = macro(tmp_path, MONTHLY)
    found.require_until(["inflation_lag_6", "ltv"], date(2020, 4, 1), "basic")
    message = "^macro0.csv: .*'inflation' ends in 2019-10.* 'basic' needs it up to 2019-11. Add the missing"
    with pytest.raises(InputError, match=message):
        found.require_until(["inflation_lag_6"], date(2020, 5, 1), "basic")


def test_a_series_goes_on_in_another_file_and_a_revision_is_seen(tmp_path):
    settings = 'columns = {month = "DATE", inflation = "CPI"}'
    for value in (5, 6):
        found = macro(tmp_path, MONTHLY, f"DATE,CPI\n2019-10-01,4\n2019-11-01,{value}\n", settings=settings)
        assert list(found.series["inflation"].values.values()) == [1, 2, 4, value]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            MONTHLY + "2019-10-15,5\n",
            r"'inflation' has two values for 2019-10: 5.0 \(line 6\) and 4.0 .* Keep",
        ),
        (MONTHLY + "2019-11,5%\n", "line 6, column 'inflation': '5%' is not a number. Write"),
        (MONTHLY + ",5\n", "line 6 has a value and no month. Fill it in"),
        (MONTHLY.replace("month", "DATE"), r"there is no column 'month'.* DATE, .*\[macro.columns\]"),
        (MONTHLY.replace("inflation", "Balance"), "the macro series 'Balance' clashes with .* Rename"),
        ("month,inflation\n", "there is a header and no rows"),
    ],
)
def test_bad_macro_files(tmp_path, content, message):
    with pytest.raises(InputError, match=f"^macro0.csv: {message}"):
        macro(tmp_path, content)


def test_a_series_carried_in_the_panel_has_one_value_a_month(tmp_path):
    panel = HEADER.replace("region", "gdp") + "A,2020-01,1,0,1,2.5\nB,2020-01,1,0,1,\nA,2020-02,2,0,1,3\n"
    settings = '[macro]\npanel_columns = ["GDP"]'
    source = read(tmp_path, panel, settings)
    assert read_macro(source.config, source).values(["gdp_lag_1"], date(2020, 2, 1)) == {"gdp_lag_1": 2.5}
    source = read(tmp_path, panel + "B,2020-02,2,0,1,4\n", settings)
    with pytest.raises(InputError, match=r"^loans.csv: 'gdp' runs from 3.0 to 4.0 within 2020-02.* Correct"):
        read_macro(source.config, source)


def test_public_series_as_they_download(tmp_path, shared):
    files = [(shared / "data/macro" / name).read_bytes() for name in ("UNRATE.csv", "TDSP.csv")]
    series = macro(tmp_path, *files, settings='columns = {month = "DATE", debt_to_income = "TDSP"}').series
    assert (series["UNRATE"].step, series["debt_to_income"].step) == (1, 3)
    assert series["debt_to_income"].at(date(1980, 3, 1)) == 10.61574
