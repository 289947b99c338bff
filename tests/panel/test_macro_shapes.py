"""Macro and scenario files as their publishers give them. All figures are made up."""

from datetime import date

import pandas as pd
import pytest

from lifetime_pd.core.errors import InputError
from lifetime_pd.files.problems import Problems
from lifetime_pd.files.scenario_files import read_scenarios
from panel.books import PANEL, macro_of, read
from panel.forms import workbook

MONTHS = pd.date_range("2019-07", periods=8, freq="MS")
RATES = [5.0, 5.1, 5.3, 4.9, 4.75, -0.2, 6.0, 6.5]
EXPECTED = dict(zip(MONTHS.date, RATES, strict=True))


def lines(form, rates=RATES, joined="\n"):
    return joined.join(month.strftime(form).format(rate) for month, rate in zip(MONTHS, rates, strict=True))


def series_of(folder, content, settings="", name="macro.csv"):
    source = read(folder, {"loans.csv": PANEL, name: content}, f'[macro]\nfiles = "{name}"\n{settings}')
    return macro_of(source).series


def values_of(*arguments, **options):
    return {name: one.values for name, one in series_of(*arguments, **options).items()}


EUROSTAT = "freq,unit,geo\\TIME_PERIOD\t2019-06 \t" + lines("%Y-%m ", joined="\t") + "\n"
SDMX = "DATAFLOW,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n" + "\n".join(
    [lines("X:UNE(1.0),M,AA,%Y-%m,{},p"), lines("X:UNE(1.0),M,BB,%Y-%m,{},", range(8))]
)
ONS = (
    '"Title","Jobless rate: %"\n"CDID","ZZZZ"\n"PreUnit",""\n"Unit","%"\n"Release date","14-04-2020"\n'
    '"Important notes",\n"2019","9"\n"2019 Q3","9"\n"2019 Q4","9"\n' + lines('"%Y %b","{}"').upper()
)


@pytest.mark.parametrize(
    "content",
    [
        EUROSTAT + "M,PC_ACT,ZZ\t: \t" + lines("{} p", joined="\t"),
        "Country,Indicator Name," + lines("%YM%m", joined=",") + "\nZZ,Jobless," + lines("{}", joined=","),
        ONS,
        '"DATE","TIME PERIOD","Rate (ZZ.M.X)"\n' + lines('"%Y-%m-28","%Y%b","{}"'),
        "Rate,Day of release\n" + lines("{},28 %b %y"),
        "Year,Period,Value\n" + lines("%Y,M%m,{}"),
        "Year,Month,Jobless\n" + lines("%Y,%B,{}"),
        "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n2019,,,,,,,"
        + ",".join(map(str, RATES[:6]))
        + "\n2020,6,6.5"
        + "," * 10,
        "GEO,TIME_PERIOD,Time period,OBS_VALUE,Observation value\n" + lines("AA,%Y-%m,,{},"),
        "TIME," + lines("%Y-%m,", joined=",") + "\nAland," + lines("{},p", joined=","),
        "FREQ,VALUE,Value,UNIT,"
        + lines("%Y-%m", joined=",")
        + "\nM,N,Nominal,628,"
        + lines("{}", joined=","),
        ",Jobless\n" + lines("%Y-%m,{}"),
        "Month,2018,2019,2020\nJan,,,6\nFeb,,,6.5\n"
        + "\n".join(lines("%b,,{},").split("\n")[:6])
        + "\nYear,9,9,9",
        "Series,"
        + lines("%b %Y (p)", joined=",")
        + ",Mar 2020 (f)\nJobless,"
        + lines("{}", joined=",")
        + ",9",
        "Month,Jobless\n" + lines("%B %Y (revised),{}") + "\nMarch 2020 (forecast),9",
        "date,kind,jobless\n" + lines("%Y-%m,Actual,{}") + "\n2020-03,Projection,9",
        "release_date,for,jobless\n" + lines("2021-%m-15,%Y-%m,{}"),
        "date,year,quarter,jobless\n" + lines("%Y-%m-01,%Y,1,{}"),
        "SUBJECT,Subject,TIME,Time,PowerCode Code,Value\n" + lines("LR,Jobless,%Y-%m,%b-%Y,0,{}"),
        "REF_DATE,GEO,UOM_ID,VALUE,DECIMALS\n" + lines("%Y-%m,Aland,239,{},1"),
        ",Jobless\nUnit,Percent\nFrequency,Month\nNo. Obs,8\n" + lines("%Y-%m-01,{}"),
        ";X.M.DE\n;Jobless\nUnit;Percent\n" + lines("%Y-%m;{}") + "\n;A remark",
        "Code," + lines("MO%m%Y", joined=",") + "\nJobless," + lines("{}", joined=","),
        "Period,Jobless\n" + lines("May-%b %Y,{}"),
    ],
    ids=[
        "Eurostat",
        "IMF",
        "ONS",
        "ECB",
        "dates last",
        "BLS",
        "year and month",
        "months across",
        "OECD",
        "Eurostat's sheet",
        "BIS",
        "no header",
        "years across and months down",
        "marked headers",
        "marked dates",
        "a column of kinds",
        "a date of release",
        "a date beside its parts",
        "codes beside their labels",
        "Statistics Canada",
        "ABS",
        "Bundesbank",
        "Stats SA",
        "spans of months",
    ],
)
def test_each_shape_gives_the_series_of_a_plain_file(tmp_path, content):
    assert list(values_of(tmp_path, content).values()) == [EXPECTED]


def test_years_across_the_columns_are_the_series_of_a_plain_file(tmp_path):
    plain = values_of(tmp_path, "year,jobless\n2017,5\n2018,6.5\n2019,7\n")
    world_bank = (
        '"Data Source","Indicators",\n\n"Last Updated Date","2020-07-01",\n\n'
        '"Country Name","Country Code","Indicator Name","Indicator Code","2016","2017","2018","2019",\n'
        '"Aland","AAA","Jobless","X.Y","","5","6.5","7",\n"Bland","BBB","Jobless","X.Y","1","1","1","1",\n'
    )
    assert values_of(tmp_path, world_bank, 'select = {"Country Code" = "aaa"}') == plain
    imf = (
        "Country\tSubject Descriptor\t2016\t2017\t2018\t2019\t2020\tEstimates Start After\n"
        "Aland\tJobless\tn/a\t5\t6.5\t7\t9\t2019\n"
    )
    assert values_of(tmp_path, imf) == plain


def test_a_long_file_has_a_series_for_each_label_unless_one_is_selected(tmp_path):
    found = values_of(tmp_path, SDMX)
    assert [name[-3:] for name in found] == ["_aa", "_bb"]
    assert [list(one.values()) for one in found.values()] == [RATES, [*range(8)]]
    chosen = 'select = {geo = "AA"}\ncolumns = {jobless = "OBS_VALUE"}'
    assert values_of(tmp_path, SDMX, chosen) == {"jobless": EXPECTED}
    with pytest.raises(InputError, match=r"no row has geo = 'CC'.*It has: AA, BB"):
        values_of(tmp_path, SDMX, 'select = {geo = "CC"}')
    with pytest.raises(InputError, match=r"no column 'goe', which macro.select names"):
        values_of(tmp_path, SDMX, 'select = {goe = "AA"}')


@pytest.mark.parametrize("content", ["date,rate\nlatest,4\n{}", "date,rate\n{}\nlatest,4"])
def test_a_figure_with_a_word_for_its_date_is_not_skipped(tmp_path, content):
    with pytest.raises(InputError, match="'latest' is not a month"):
        values_of(tmp_path, content.format(lines("%Y-%m,{}")))


def test_two_values_that_no_label_tells_apart_are_refused(tmp_path):
    with pytest.raises(InputError, match="2019-07"):
        values_of(tmp_path, SDMX.replace("BB", "AA"))


def test_series_of_a_long_file_that_share_no_date_or_frequency_stay_apart(tmp_path):
    content = "date,series,value\n" + lines("%Y-%m-01,jobless,{}") + "\n" + lines("%Y-%m-28,prices,105")
    found = values_of(tmp_path, content + "\n2019Q3,gdp,1\n2019Q4,gdp,2")
    assert (found["jobless"], {*found["prices"].values()}, [*found["gdp"].values()]) == (
        EXPECTED,
        {105},
        [1, 2],
    )


@pytest.mark.parametrize(
    "rows",
    [
        "Period,gdp\n2018,4,0\n2019,1,1\n2019,2,2\n2019,3,3\n2019,4,4",
        "Qtr,gdp\n2018,4,0\n2019,1,1\n,2,2\n,3,3\n,4,4",
    ],
)
def test_years_beside_numbered_quarters(tmp_path, rows):
    assert [month.month for month in values_of(tmp_path, f"Year,{rows}")["gdp"]] == [12, 3, 6, 9, 12]


@pytest.mark.parametrize(
    "content", ["Year,gdp\n2008/09,1\n2009/10,2\n2010/11,3", "Series,2010-11,2011-12,2012-13\ngdp,1,2,3"]
)
def test_financial_years_are_not_taken_for_months(tmp_path, content):
    with pytest.raises(InputError, match="are financial years"):
        values_of(tmp_path, content)


@pytest.mark.parametrize(
    ("header", "first", "second"), [("unit", "I10", "I20"), ("UNIT_MEASURE", "PT", "IX"), ("series_id", 7, 8)]
)
def test_a_new_base_or_unit_is_another_series(tmp_path, header, first, second):
    content = f"{header},date,value\n{first},2019-01,130\n{first},2019-02,131\n"
    found = values_of(tmp_path, content + f"{second},2019-03,100\n{second},2019-04,101")
    assert [[*one.values()] for one in found.values()] == [[130, 131], [100, 101]]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("Date,For,rate\n" + lines("2021-%m-15,%Y-%m,{}"), "though 'For' gives earlier months"),
        ("Series,2017,2018,2019,2020 H1\nrate,1,2,3,4", "are not read: 2020 H1"),
    ],
)
def test_a_doubt_about_the_dates_is_told(tmp_path, content, warning):
    source = read(tmp_path, {"loans.csv": PANEL, "macro.csv": content}, '[macro]\nfiles = "macro.csv"')
    (told,) = (note.text for note in macro_of(source).read[0].notes if note.is_warning)
    assert warning in told


def test_no_series_is_lost_for_want_of_a_name(tmp_path):
    two_rows = ",Economy,\n,jobless,prices\n" + lines("%Y-%m,{0},{0}")
    assert values_of(tmp_path, two_rows) == {"jobless": EXPECTED, "prices": EXPECTED}
    assert [*values_of(tmp_path, "Indicator,2017,2018,2019\n,1,2,3")] == ["macro"]


def test_a_download_of_every_country_asks_for_a_choice(tmp_path):
    content = "geo,2017,2018,2019\n" + "".join(f"{'C' * at},1,2,{at}\n" for at in range(1, 40))
    with pytest.raises(InputError, match=r'39 series.*select = { "geo" = "C" }'):
        values_of(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        ("Date Changed,Rate\n17-Oct-19,3\n19-Mar-19,0.25\n11-Mar-19,0.5\n02-Aug-18,0.75\n", ""),
        ("date,rate\n2018-08-02,0.75\n2019-03-19,0.25\n2019-10-17,3\n2019-12-05,3\n", ""),
        ("From,rate\n2018-08-01,0.75\n2019-03-01,0.25\n2019-10-01,3\n2021-01-01,2\n2021-03-01,1\n", ""),
        ("month,rate\n2018-08,0.75\n2019-03,0.25\n2019-10,3\n", 'steps = ["rate"]'),
        ("month,rate\n2018-08,0.75\n2019-03,0.25\n2019-10,3\n", ""),
        ("year,month,day,rate\n2018,8,2,0.75\n2019,3,11,0.5\n2019,3,19,0.25\n2019,10,17,3\n", ""),
        ("Effective,rate\n2018-08-01,0.75\n2019-03-01,0.25\n2019-10-01,3\n2019-11-01,3\n", ""),
    ],
)
def test_a_rate_dated_by_its_changes_moves_in_steps(tmp_path, content, settings):
    rate = series_of(tmp_path, content, settings)["rate"]
    asked = [(2018, 7), (2018, 8), (2019, 2), (2019, 3), (2019, 9), (2019, 10), (2020, 2)]
    assert [rate.at(date(*month, 1)) for month in asked] == [None, 0.75, 0.75, 0.25, 0.25, 3, 3]
    assert not rate.is_carried_over(date(2019, 9, 1))


def paths_of(folder, files, settings):
    source, latest = read(folder, {"loans.csv": PANEL, **files}, settings), date(2020, 2, 1)
    macro = macro_of(source)
    offered, _ = read_scenarios(source.config, source.memory, macro, latest, Problems())
    return macro, {name: one.points for name, one in offered.for_month(latest).scenarios.items()}


def test_a_stress_workbook_holds_a_history_and_a_projection(tmp_path):
    rows = [
        ["Historical data", None],
        ["Q3 2019", 4],
        ["Q4 2019", 5],
        ["Stress projection (2020 on)", None],
        ["Q1 2020", 8],
    ]
    sheet = pd.DataFrame([*rows, ["Q2 2020", 9], ["Growth to apply after that", 0]], columns=["", "Jobless"])
    sheet["Prices"] = sheet["Jobless"] / 2
    macro, paths = paths_of(
        tmp_path,
        {"stress.xlsx": workbook({"Variables": sheet})},
        '[macro]\nfiles = "stress.xlsx"\n[scenarios.stress]\nfile = "stress.xlsx"\nweight = 1',
    )
    assert macro.published["jobless"].values == {date(2019, 9, 1): 4, date(2019, 12, 1): 5}
    assert paths["stress"]["jobless"] == {date(2020, 3, 1): 8, date(2020, 6, 1): 9}


def test_several_scenarios_in_one_file(tmp_path):
    files = {
        "macro.csv": "date,jobless\n" + lines("%Y-%m,{}"),
        "ahead.csv": "SCENARIO,DATE,JOBLESS\nBASE,2020-03,6\nWORST,2020-03,9\n"
        "BASE,2020-04,6\nWORST,2020-04,11\n",
    }
    settings = '[macro]\nfiles = "macro.csv"\n' + "".join(
        f'[scenarios.{name}]\nfile = "ahead.csv"\nweight = 0.5\n' for name in ("base", "down")
    )
    with pytest.raises(InputError, match=r"holds the scenarios BASE, WORST.*\[scenarios.down\]: select"):
        paths_of(tmp_path, files, settings)
    _, paths = paths_of(tmp_path, files, settings + 'select = {scenario = "WORST"}')
    assert {name: list(one["jobless"].values()) for name, one in paths.items()} == {
        "base": [6, 6],
        "down": [9, 11],
    }


def test_a_figure_with_no_date_is_placed_among_years_and_quarters(tmp_path):
    content = "date,gdp,cpi\n2019,1,\n2019 Q1,2,\n2019 Q2,3,\n,,5\n2019 Q3,3,\n2019 Q4,4,\n"
    with pytest.raises(InputError, match="line 5, column 'date': a blank is not allowed beside a value"):
        series_of(tmp_path, content)
