"""The backtest, against a plain recomputation from the loans' rows."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from booking.lender import DEVELOPMENT_END, book, lender, loans


def aalen_johansen(bank, month, sample):
    """The cohort's size and its 12-month default rate, from the rows up to the end of the window."""
    start = pd.Timestamp(month)
    fates = bank.rows(
        "SELECT max(date_diff('month', a.month, b.month)) AS seen, max(b.event), "
        "max(b.closed) OR seen >= any_value(a.term - a.loan_age) - 1 AND any_value(a.term > a.loan_age) "
        "FROM spell_periods a JOIN spell_periods b USING (loan_id, spell_number) "
        "WHERE a.month = ? AND a.event = 0 AND NOT a.closed AND b.month <= a.month + INTERVAL 12 MONTH "
        "AND (? = 'out_of_time' OR a.sample = 'validation') GROUP BY loan_id",
        start,
        sample,
    )
    rate, survival = 0, 1 - sum(seen == 0 and has_left for seen, _, has_left in fates) / len(fates)
    for ahead in range(1, 13):
        at_risk = [fate for fate in fates if fate[0] >= ahead]
        ending = [(defaults, has_left) for seen, defaults, has_left in at_risk if seen == ahead]
        rate += survival * sum(defaults for defaults, _ in ending) / len(at_risk)
        survival *= 1 - sum(bool(defaults or has_left) for defaults, has_left in ending) / len(at_risk)
    return len(fates), rate


# Windows that loans vanish in, that end in a gap, and that span one
@pytest.mark.parametrize("month", ["2018-12", "2019-03", "2019-10"])
def test_the_actual_rate_allows_for_loans_that_were_lost(booked, month):
    query = "SELECT loans, actual FROM backtest WHERE month = ? AND sample = 'validation' AND horizon = 12"
    (found,) = booked.rows(query, pd.Timestamp(month))
    assert found == pytest.approx(aalen_johansen(booked, month, "validation"), rel=1e-12)


def test_only_complete_windows_are_tested(booked):
    query = "SELECT horizon, strftime(max(month), '%Y-%m'), count(*) FROM backtest GROUP BY 1 ORDER BY 1"
    assert booked.rows(query) == [(12, "2019-12", 15), (24, "2018-12", 3)]


def test_every_breakdown_holds_every_loan(booked):
    where = "WHERE economy = 'realised' AND horizon = 12"
    (total,) = booked.column(f"SELECT loans FROM backtest_metrics {where}")
    found = dict(booked.rows(f"SELECT grouped_by, sum(loans) FROM backtest_breakdown {where} GROUP BY 1"))
    assert found == dict.fromkeys(("arrears", "pd_decile", "segment:region"), total)


@pytest.mark.slow
def test_with_no_hindsight_the_backtest_tests_the_pds_that_were_booked(tmp_path):
    bank = lender(tmp_path, loans("2021-09"))
    bank.set("models.basic", enabled=None)
    bank.run()
    cohort = bank.frame(
        "SELECT pd_12m, resolution = 'defaulted' AS defaulted "
        "FROM loan_pd JOIN loan_periods USING (month, loan_id) "
        "JOIN spells USING (loan_id, spell_number) WHERE month = ? AND NOT in_default",
        pd.Timestamp(DEVELOPMENT_END),
    )
    pds, defaulted = cohort["pd_12m"], cohort["defaulted"]
    plain = len(cohort), defaulted.mean(), pds.mean(), np.mean((defaulted - pds) ** 2)
    where = "WHERE model = 'forecast' AND economy = 'no_hindsight' AND sample = 'out_of_time'"
    for table, auc_within in (("backtest_by_month", 1e-12), ("backtest_metrics", 0.005)):
        ((*found, auc),) = bank.rows(f"SELECT loans, actual, expected, brier, auc FROM {table} {where}")
        assert found == pytest.approx(plain, rel=1e-10)
        # The pooled AUC ties PDs that are within 2% of each other.
        assert auc == pytest.approx(roc_auc_score(defaulted, pds), abs=auc_within)
    assert bank.rows("SELECT DISTINCT model, economy FROM backtest_metrics ORDER BY ALL") == [
        ("basic", "realised"),
        ("forecast", "no_hindsight"),
        ("forecast", "realised"),
    ]


@pytest.mark.slow
def test_the_realised_economy_gives_the_pds_of_a_scenario_that_came_true(tmp_path):
    bank = lender(tmp_path, loans("2021-09"))
    # Without a reporting month, values that match the history would not count as a forecast.
    path = book().macro[book().macro["month"] > DEVELOPMENT_END].assign(reporting_month=DEVELOPMENT_END)
    path.to_csv(tmp_path / "true.csv", index=False)
    bank.set("scenarios.true", file="true.csv", weight=1)
    bank.run()
    query = "SELECT avg(pd_12m) FROM loan_pd WHERE month = ? AND months_left NOT NULL"
    expected = bank.column(query, pd.Timestamp(DEVELOPMENT_END))
    assert bank.column("SELECT expected FROM backtest WHERE sample = 'out_of_time'") == pytest.approx(
        expected, rel=1e-10
    )
