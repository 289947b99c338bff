from dataclasses import replace

import pytest

from lifetime_pd.assets.ecl.section import _rules
from lifetime_pd.assets.pack.booked_findings import booked_findings
from lifetime_pd.config import Config
from lifetime_pd.reporting import small_charts
from report.bookings import DECEMBER, NOVEMBER, booked_warehouse
from report.test_findings import said
from report.test_page import Document
from report.warehouses import add, empty_warehouse, render, reports


@pytest.fixture(scope="module")
def document():
    return Document(render(booked_warehouse()))


def test_the_results_to_book_come_before_the_tutorials(document):
    assert {link.removeprefix("#") for link in document.values("href")} <= set(document.values("id"))
    findings = document.sections["findings"]
    assert findings.index("The results to book") < findings.index(
        "The tutorial's models, which are not booked"
    )


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ("summary", "Expected credit loss, 2022-12 5,700"),
        ("summary", "Coverage 14.25% of 40,000"),
        ("summary", "4 loans; stage 2: 25.0%, stage 3: 25.0%"),
        ("summary", "Up 500 (9.6%) since 2022-11 Scenario weights+400Volume+100"),
        ("summary", "12-month PD 2.40%, lifetime 12.00%"),
        ("findings", "2 scenarios: base (75%) and downside (25%). The paths were made for 2022-11"),
        ("findings", "On validation loans, the forecast expected 1.05 times"),
        ("findings", "Out of time, the forecast expected 2.10 times"),
    ],
)
def test_the_words_agree_with_the_book_worked_by_hand(document, section, words):
    assert words in " ".join(document.sections[section].split())


def test_the_first_screen_gives_the_ecl_then_the_verdict_then_what_to_do(document):
    places = [document.sections["summary"].index(one) for one in ("5,700", "The booked model", "What to do")]
    assert places == sorted(places)


def test_the_pictures_are_to_scale(document):
    lines = [tag["points"].split() for name, tag in document.tags if name == "polyline"]
    # The axis ends at 20%, and the last line is the booked curve, which reaches 12%.
    top, bottom = small_charts.TOP, small_charts.BOTTOM
    assert (
        len(lines) == 3 and lines[-1][-1] == f"{small_charts.RIGHT:.1f},{bottom - 0.6 * (bottom - top):.1f}"
    )
    heights = [float(tag["height"]) for name, tag in document.tags if name == "rect"]
    amounts = [height / (bottom - top) * 6000 for height in heights]
    assert amounts == pytest.approx([200, 0, 5000, 200, 500, 5000], abs=10)


def test_the_month_end_report_is_short_and_leads_to_the_pack(document):
    short = Document(reports(booked_warehouse()).month_end())
    assert list(short.sections)[1:] == ["summary", "ecl", "disclosures", "warnings", "sign-off"]
    assert short.sections["summary"].partition("report")[2].strip() in document.sections["summary"]
    assert ["All", "4", "100.0%", "40,000", "5,700", "14.25%", "5,200", "+500"] in short.rows
    for page, _, anchor in (link.partition("#") for link in short.values("href")):
        assert not anchor or anchor in {"": short, "report.html": document}[page].values("id")


def test_a_stage_that_has_emptied_keeps_its_ecl_of_the_month_before():
    results = booked_warehouse()
    results.db.execute("DELETE FROM loan_ecl WHERE stage = 3 AND month = ?", [DECEMBER])
    assert ["3", "0", "0%", "–", "0", "–", "5,000", "−5,000"] in Document(render(results)).rows


def test_a_number_leads_to_its_table_asset_model_version_and_run():
    results = booked_warehouse()
    results.db.execute("UPDATE loan_ecl SET model_version = if(month = ?, 2, 1)", [DECEMBER])
    for month, run in ((NOVEMBER, "earlier"), (DECEMBER, "later")):
        results.db.execute("INSERT INTO ledger VALUES ('loan_ecl', 'forecast', ?, '{}', ?)", [month, run])
    document = Document(render(results))
    assert "#source-loan_ecl" in document.values("href")
    assert ["loan_ecl", "loan_ecl", "forecast v2", "later"] in document.rows
    assert ["latest_stage_reasons view of loan_ecl", "loan_ecl", "forecast v2", "later"] in document.rows


@pytest.mark.parametrize(
    "row",
    [
        ["All", "4", "100.0%", "40,000", "5,700", "14.25%", "5,200", "+500"],
        ["downside", "3", "3.84%", "19.20%", "–", "–"],
        ["2", "Days past due and increase in PD", "1", "10,000", "500"],
        ["downside", "25.0%", "320", "800", "5,000", "6,120", "+420"],
        ["Stage 1", "1", "1", "0", "0"],
        ["New", "1", "0", "0", "0"],
        ["Opening ECL", "3", "5,200"],
        ["2022-11", "2", "–", "1", "200", "–", "5,000"],
        ["inflation", "downside", "0.05", "0.0596", "0.0692", *["0.0884"] * 4],
        ["PD decile", "10", "500", "4.00%", "4.20%", "1.05", "0.90"],
        ["Out of time", "2021-12", "500", "4.00%", "8.40%", "7.20%", "2.00%"],
    ],
)
def test_the_tables_agree_with_it_too(document, row):
    assert row in document.rows


def test_each_assumption_is_stated_with_the_loans_that_it_touches(document):
    stated = document.sections["assumptions"]
    for words in ("1 of 3 performing loans", "1 of 4 open loans", "A constant: 50.0%", "yearly percentages"):
        assert words in stated


def test_without_an_lgd_the_check_says_why_and_stages_stay():
    results = booked_warehouse(lgd=None)
    add(results, "checks", check_name="ecl_inputs", passed=False, message="There is no LGD.")
    document = Document(render(results))
    assert "No figure There is no LGD." in " ".join(document.sections["summary"].split())
    assert "There is no LGD." in document.sections["ecl"] and "Coverage" not in document.sections["ecl"]
    assert ["All", "4", "100.0%", "40,000"] in document.rows and ["New", "1", "0", "0", "0"] in document.rows


def test_loans_with_no_ecl_are_left_out_of_coverage():
    results = booked_warehouse()
    results.db.execute("UPDATE loan_ecl SET ecl = NULL WHERE stage = 3")
    text = Document(render(results)).sections["summary"]
    assert "700" in text and "Coverage 2.33% of 30,000" in text and "No ECL for 1 loan" in text


def test_a_first_month_with_no_scenario_and_nothing_out_of_time_says_so():
    results = booked_warehouse(booked=[DECEMBER], scenarios={}, samples=["validation"])
    sections = Document(render(results)).sections
    for words in (
        "No scenario was given for 2022-12",
        "long-run mean over 24 months",
        "There is no out-of-time result yet",
        "ends in 2023-12",
    ):
        assert words in sections["findings"]
    assert "The first month booked" in sections["summary"]
    assert "no migration" in sections["ecl"] and "under each scenario" not in sections["ecl"]


def test_no_macro_series_and_no_backtest_are_stated():
    sections = Document(render(booked_warehouse(scenarios={}, series=(), samples=()))).sections
    assert "do not look ahead" in sections["findings"] and "no macro series" in sections["scenarios"]
    assert (
        "no backtest on validation loans" in sections["findings"] and "no backtest" in sections["backtests"]
    )


def test_a_backtest_with_no_default_gives_no_ratio():
    text = said(booked_findings(booked_warehouse(actual=0.0)))
    assert "4.2% of loans to default over 12 months, and none did" in text and "times the" not in text


def test_an_unfitted_forecast_is_explained_and_the_rest_is_shown():
    results = empty_warehouse()
    add(results, "models", model="forecast", note="There are only 4 defaults.")
    sections = Document(render(results)).sections
    for anchor in ("findings", "forecast-model"):
        assert "not fitted, so there is no PD or ECL to book. There are only 4 defaults." in sections[anchor]
    for anchor in ("summary", "assumptions", "scenarios", "pds", "ecl", "limitations"):
        assert "there is no PD or ECL to book" in sections[anchor]


def test_a_disabled_forecast_names_its_setting():
    config = Config(panel={"files": ["loans.csv"]}, models={"forecast": {"enabled": False}})
    text = said(booked_findings(replace(empty_warehouse(), config=config)))
    assert "is disabled" in text and "[models.forecast]" in text


def test_names_of_scenarios_segments_and_series_stay_text():
    name = '<blink a="\'">{{ 7 * 7 }}</blink>'
    results = booked_warehouse(scenarios={name: (1, 1)}, segments=[name], column=name, series=[name])
    document = Document(render(results))
    assert "blink" not in {tag for tag, _ in document.tags}
    shown = {section for section, words in document.sections.items() if name in words}
    assert shown == {"summary", "findings", "ecl", "pds", "scenarios", "backtests"}


def test_a_flags_name_stays_as_it_was_typed():
    assert _rules("flag:updated") == "Flag updated"
    assert _rules("pd_increase, flag:watch_list, low_risk") == "Increase in PD, flag watch_list and low risk"
