"""Each verdict and action, on a book that has been given the results that call for it."""

from datetime import datetime

import pytest

from lifetime_pd.app.pipeline import PIPELINE
from lifetime_pd.app.terminal.page import Page
from lifetime_pd.app.terminal.verdict import show_warnings
from lifetime_pd.assets.comparisons.study_standing import MODEL_REPLACED
from lifetime_pd.assets.pack.concerns import CONCERNS
from lifetime_pd.assets.pack.ranked_warnings import ranked_warnings
from lifetime_pd.assets.pack.summary_section import what_to_do
from lifetime_pd.assets.pack.verdict import verdict
from lifetime_pd.engine.dagster.metadata import of_check
from report.bookings import NOVEMBER, booked_warehouse, plant_lights, plant_walk_forward
from report.test_page import ORDER, Document
from report.warehouses import add, empty_warehouse, render

EXPECTS = "Over 12 months, the forecast expects 1.30 times the defaults that occurred"


@pytest.fixture(scope="module")
def sound():
    """5,000 loans in each of 24 cohorts, of which 4% defaulted and 4.2% were expected to."""
    results = booked_warehouse()
    results.db.execute(
        "UPDATE backtest_metrics SET loans = 120000, expected = 0.042, expected_over_actual = 1.05"
    )
    results.db.execute("DELETE FROM backtest_groups WHERE sample = 'out_of_time'")
    return results


@pytest.fixture
def book(sound):
    sound.db.begin()
    yield sound
    sound.db.rollback()


def plant_backtest(book, ratio, economy="realised", loans=120_000, months=24):
    book.db.execute(
        "UPDATE backtest_metrics SET expected_over_actual = $1, expected = $1 * actual, loans = $2, "
        "months = $3 WHERE sample = 'out_of_time' AND economy = $4",
        [ratio, loans, months, economy],
    )


def fail(book, check, message="It is so.", **values):
    add(book, "checks", check_name=check, passed=False, message=message, **values)


def warnings(book):
    return ranked_warnings(book, verdict(book))


def measure(book, test):
    return next(one for one in verdict(book).measures if one.test == test)


def test_a_healthy_book_passes_with_no_warning_and_nothing_to_do(book):
    plant_walk_forward(book, 0.041, 0.05)
    plant_lights(book, ("accuracy", "booked", "green", 0.93))
    fail(book, "expected_over_actual", model="basic")
    fail(book, "bellini_shift")
    assert verdict(book)[:3] == (
        "Passes",
        "green",
        "On the latest cohort alone, the loans of 2021-12, the booked PD was 7% too low.",
    )
    assert [one.level for one in warnings(book)] == ["note", "note"]
    assert what_to_do(warnings(book)) == ([], "")


@pytest.mark.parametrize(
    ("planted", "word", "remark"),
    [
        ({"ratio": 1.25}, "Passes", "PD 25% too high; 24 cohorts"),
        ({"ratio": 1.1, "months": 1}, "Passes", "PD 10% too high; one cohort only"),
        ({"ratio": 0.7}, "Passes with reservations", "PD 30% too low; 24 cohorts"),
        ({"ratio": 0.6}, "Fails", "PD 40% too low; 24 cohorts"),
        (
            {"ratio": 1.6, "loans": 2400},
            "Passes with reservations",
            "PD 60% too high; 24 cohorts; may be chance",
        ),
        ({"ratio": 0.2, "loans": 1200}, "Not proven", "PD 80% too low; 24 cohorts; too few defaults"),
        ({"ratio": 1.1, "loans": 1200}, "Not proven", "PD 10% too high; 24 cohorts; too few defaults"),
        (
            {"ratio": 29.72, "economy": "no_hindsight"},
            "Fails",
            "PD too high by a factor of 29.7; 24 cohorts; economy not known",
        ),
    ],
)
def test_the_worse_backtest_decides(book, planted, word, remark):
    plant_backtest(book, **planted)
    assert (verdict(book).verdict, measure(book, "Backtest, out of time").remark) == (word, remark)


@pytest.mark.parametrize(("expected", "light"), [(140, "green"), (100, "amber")])
def test_a_pooled_backtest_does_not_hide_a_year_that_was_far_off(book, expected, light):
    known = {"model": "forecast", "economy": "realised", "sample": "out_of_time", "grouped_by": "all"}
    sums = {"loans": 5000, "weight": 5000, "defaults": 200, "expected_defaults": expected}
    add(book, "backtest_groups", horizon=12, **known, **sums)
    assert measure(book, "Backtest, out of time").light == light
    assert ["one of them 50% too low" in one.message for one in warnings(book)] == [True] * (light == "amber")


def test_the_worse_of_two_backtests_leads_and_each_has_its_own_level(book):
    plant_backtest(book, 29.72)
    book.db.execute("UPDATE backtest_metrics SET expected_over_actual = 1.26 WHERE sample = 'validation'")
    for ratio in (1.26, 29.72):
        fail(book, "forecast_calibration", f"It is {ratio}.", model="forecast", value=ratio)
    assert [(one.level, one.message) for one in warnings(book)] == [
        ("red", "It is 29.72."),
        ("amber", "It is 1.26."),
    ]


def test_a_model_that_never_ranked_loans_does_not_pass_for_being_steady(book):
    plant_lights(book, ("discrimination", "AUC", "green", 0.5))
    book.db.execute("UPDATE backtest_metrics SET auc = 0.51")
    assert verdict(book).verdict == "Passes with reservations"
    assert [one.subject for one in warnings(book)] == ["Ranking"]


def test_a_green_light_does_not_hide_a_grey_one(book):
    grades = ("jeffreys", "grades", "grey", 1), ("risk_ordering", "curves", "green", 0)
    plant_lights(book, *grades, ("sensitivity", "gdp", "green", 0.8), ("sensitivity", "oil", "grey", 0.8))
    assert {measure(book, test).light for test in ("Grades", "Effect of the economy")} == {"grey"}


def test_many_defaults_expected_and_none_seen_fails(book):
    book.db.execute("UPDATE backtest_metrics SET actual = 0, expected_over_actual = NULL")
    assert verdict(book).verdict == "Fails" and warnings(book)[0].level == "red"


def test_with_no_test_out_of_time_it_is_not_proven(book):
    book.db.execute("DELETE FROM backtest_metrics WHERE sample = 'out_of_time'")
    fail(book, "forecast_calibration", model="forecast")
    assert verdict(book).verdict == "Not proven" and "untested out of time" in verdict(book).reason
    assert warnings(book)[0].action == "Test the model on months that it has not seen."
    assert "Run the walk-forward test." in Document(render(book)).sections["summary"]
    plant_walk_forward(book, 0.041, 0.05)
    assert verdict(book).verdict == "Passes"


@pytest.mark.parametrize(
    ("expected", "last_year", "word"),
    [
        (0.052, 0.055, "Passes"),
        (0.0408, 0.0404, "Passes"),
        (0.055, 0.05, "Passes with reservations"),
        (0.01, 0.009, "Passes with reservations"),
        (0.07, 0.05, "Fails"),
    ],
)
def test_the_walk_forward_is_judged_by_itself_and_beside_last_years_rate(book, expected, last_year, word):
    plant_walk_forward(book, expected, last_year)
    assert verdict(book).verdict == word
    assert [one.level for one in warnings(book)] == {"Passes": [], "Fails": ["red"]}.get(word, ["amber"])


@pytest.mark.parametrize(
    ("test", "subject", "word"),
    [
        ("accuracy", "modelled", "Fails"),
        ("jeffreys", "grades", "Fails"),
        ("discrimination", "AUC", "Fails"),
        ("risk_ordering", "curves", "Fails"),
        ("sensitivity", "unemployment", "Fails"),
        ("accuracy", "unadjusted", "Passes with reservations"),
        ("stability", "ltv", "Passes with reservations"),
    ],
)
def test_a_red_light_is_shown_and_fails_the_model_unless_it_is_an_early_sign(book, test, subject, word):
    plant_lights(book, (test, subject, "red", 0.5))
    fail(book, f"monitoring_{test}", model="forecast")
    assert verdict(book).verdict == word
    assert [one.light for one in verdict(book).measures].count("red") == 1
    assert [one.level for one in warnings(book)] == ["red"]


@pytest.mark.parametrize("light", ["amber", "red"])
def test_a_warning_has_the_level_of_its_light_though_the_verdict_shows_another(book, light):
    plant_lights(book, ("jeffreys", "grades", "red", 0), ("risk_ordering", "curves", light, 1))
    for test in ("jeffreys", "risk_ordering"):
        fail(book, f"monitoring_{test}", model="forecast")
    assert [one.level for one in warnings(book)] == ["red", light]


@pytest.mark.parametrize(
    ("check", "model", "word"),
    [
        ("forecast_look_ahead", "forecast", "Fails"),
        ("forecast_convergence", "forecast", "Fails"),
        ("forecast_convergence", "forecast_exit", "Passes with reservations"),
        ("independent_replication", "basic", "Passes"),
    ],
)
def test_a_fault_in_the_fit_counts_if_the_model_is_booked(book, check, model, word):
    fail(book, check, model=model)
    assert verdict(book).verdict == word


def test_with_nothing_booked_there_is_no_verdict_to_pass():
    assert verdict(empty_warehouse())[:2] == ("No model to judge", "red")


def test_the_gravest_comes_first_and_each_action_once(book):
    plant_backtest(book, 3)
    for check in ("panel_integrity", "scenario_set", "files_read", "pd_test_moves_loans"):
        fail(book, check)
    fail(book, "convergence", model="basic")
    fail(book, "forecast_calibration", model="forecast", value=3.0)
    fail(book, "balances_plausible")
    assert [(one.level, one.check_name) for one in warnings(book)] == [
        ("red", "balances_plausible"),
        ("red", "forecast_calibration"),
        ("amber", "scenario_set"),
        ("amber", "pd_test_moves_loans"),
        ("amber", "files_read"),
        ("amber", "panel_integrity"),
        ("note", "convergence"),
    ]
    actions, left = what_to_do(warnings(book))
    assert [one.action.split()[0] for one in actions] == ["Correct", "Find", "Review"]
    assert left == "3 more warnings"


def test_every_check_of_what_is_booked_has_a_rank_and_evidence():
    of_the_tutorial = {"hazard_models", "hazards", "default_rates"}
    checks = {
        one.name
        for asset in PIPELINE.assets.values()
        if asset.name not in of_the_tutorial
        for one in asset.checks
    }
    assert checks <= CONCERNS.keys() and len(CONCERNS) == len(checks) + 2
    assert {one.section for one in CONCERNS.values()} <= set(ORDER.split())


def test_a_warning_is_new_unless_the_month_before_had_it_as_gravely(book, capsys):
    fail(book, "scenario_set", "No scenario is given for 2022-12.")
    fail(book, "scenario_set", "The scenario 'base' is old.")
    plant_lights(book, ("stability", "ltv", "red", 0.3))
    fail(book, "monitoring_stability", "Monitoring is red. The index of ltv is 0.300.")
    assert {one.is_new for one in warnings(book)} == {None}
    for check, message in (
        ("scenario_set", "No scenario is given for 2022-11."),
        ("monitoring_stability", "Monitoring is amber. The index of ltv is 0.120."),
    ):
        add(book, "warning_history", month=NOVEMBER, level="amber", check_name=check, message=message)
    show_warnings(Page(200), [one._asdict() for one in warnings(book)])
    assert list(filter(None, capsys.readouterr().out.splitlines())) == [
        "Warning: Monitoring is red. The index of ltv is 0.300. [red, new]",
        "Warning: No scenario is given for 2022-12. [amber]",
        "Warning: The scenario 'base' is old. [amber, new]",
    ]


@pytest.mark.parametrize(
    ("before", "now", "is_new"),
    [
        ("The index of balance is 0.2. The index of ltv is 0.3.", "The index of ltv is 0.4.", False),
        ("The index of ltv is 0.3.", "The index of balance is 0.2. The index of ltv is 0.3.", True),
        (f"{EXPECTS} on validation loans.", f"{EXPECTS} out of time.", True),
        (f"{EXPECTS} out of time.", f"{EXPECTS} out of time, with no hindsight on the economy.", False),
    ],
)
def test_a_warning_is_new_if_it_has_a_new_subject(book, before, now, is_new):
    add(book, "warning_history", month=NOVEMBER, level="amber", check_name="level_drift", message=before)
    fail(book, "level_drift", now)
    assert [one.is_new for one in warnings(book)] == [is_new]


def test_the_terminal_only_counts_the_notes_that_last_month_had(book, capsys):
    for message in ("It was so.", "It is another."):
        fail(book, "bellini_shift", message)
    add(
        book,
        "warning_history",
        month=NOVEMBER,
        level="note",
        check_name="bellini_shift",
        message="It was so.",
    )
    show_warnings(Page(200), [one._asdict() for one in warnings(book)])
    assert list(filter(None, capsys.readouterr().out.splitlines())) == [
        "No warning affects the booked figures.",
        "Note: It is another.",
        "See the report for 1 note on what is not booked.",
    ]


def test_the_study_of_a_replaced_model_is_not_todays_result(book):
    plant_walk_forward(book, 0.4, 0.05)
    fail(book, "beats_last_year", asset="walk_forward", model="forecast")
    book.db.execute(
        "UPDATE study_status SET status = 'outdated', reason = ?, computed_at = ?",
        [MODEL_REPLACED, datetime(2023, 1, 5)],
    )
    assert verdict(book).verdict == "Passes" and measure(book, "Walk-forward").light == "grey"
    assert [one.level for one in warnings(book)] == ["note"]
    sections = Document(render(book)).sections
    assert "Of a replaced model: Walking forward" in sections["findings"]
    assert "Run the walk-forward test." in sections["summary"]


def test_a_note_passes_in_dagster_and_a_warning_does_not(book):
    (check,) = PIPELINE.assets["replication"].checks
    fail(book, check.name, "It differs.", model="basic")
    outcome = of_check(book, PIPELINE, check)
    assert (outcome["passed"], outcome["description"]) == (True, "Note: It differs.")
    fail(book, check.name, model="forecast")
    assert not of_check(book, PIPELINE, check)["passed"]
