"""A run with every rule of staging, a limit and collateral, checked from the loans' own rows."""

from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from booking.lender import BOOKED, LATEST, NEXT, lender, loans, messages
from explain.books import command
from lifetime_pd.app.inspection import inspect
from lifetime_pd.app.pipeline import PIPELINE
from lifetime_pd.assets.ecl.figures import staging_thresholds
from lifetime_pd.config import load_config
from lifetime_pd.stats.ecl.settings import StagingSettings
from lifetime_pd.stats.ecl.thresholds import threshold_study
from lifetime_pd.warehouse.reader import Results
from month_end.signed import (
    assert_rebuilt_by_formulas,
    assert_reconciled,
    attribution,
    signed_figures,
    total_ecl,
)
from refresh.shortcuts import take_shortcuts

STAGING = {"pd_multiple": 1.3, "cure_months": 2, "cure_months_after_default": 5, "pd_floor": 0.08}
STAGING |= {"pd_ceiling": 0.3, "customer": "client", "flags": ["watch"], "grade": "region"}
COLLATERAL = {"value": "house", "index": "debt_to_income", "haircut": 0.4, "floor": 0.02, "cure_rate": 0.3}


def with_terms(rows):
    number = rows["loan_id"].str[1:].astype(int)
    return rows.assign(
        client=number // 2,
        watch=((number % 20 == 0) & (rows["month"].dt.month == 9)).astype(int),
        kind=np.array(["annuity", "linear", "bullet", "balloon"])[number % 4],
        line=rows.groupby("loan_id")["balance"].transform("first") * 1.2,
        house=(rows["balance"] / rows["ltv"]).where(number % 5 > 0),
        lost=rows["written_off"] * 1000.0,
    )


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    bank = lender(tmp_path_factory.mktemp("policy"), with_terms(loans()))
    bank.write_scenarios(*BOOKED, NEXT)
    bank.set("staging", **STAGING)
    bank.set("staging.pd_multiple_by_grade", North=1.1)
    bank.set("ecl", repayment="kind", balloon=0.3, limit="line", amount_written_off="lost")
    bank.set("ecl.collateral", **COLLATERAL)
    bank.set("ecl.lgd_by_scenario", downside=0.7)
    with pytest.MonkeyPatch.context() as patch:
        take_shortcuts(patch)
        bank.run(studies=["staging_thresholds"])
    return bank


def history(bank):
    return bank.frame(
        "SELECT month, loan_id, stage, stage_reason, in_default, event, months_in_arrears, watch, client "
        "FROM loan_periods LEFT JOIN loan_ecl USING (month, loan_id) ORDER BY month"
    ).assign(at=lambda rows: rows["month"].dt.year * 12 + rows["month"].dt.month)


def test_cure_periods_and_contagion_follow_each_loans_history(full):
    rows = history(full)
    by_pd = rows["stage_reason"].str.contains("pd_", na=False)
    has_fired = rows["in_default"] | (rows["months_in_arrears"] >= 1) | (rows["watch"] == 1) | by_pd
    since_rule, since_default = (
        rows["at"] - rows["at"].where(marked).groupby(rows["loan_id"]).ffill()
        for marked in (has_fired, rows["in_default"])
    )
    is_moved = ((since_rule <= 2) | (since_default <= 5)) & rows["stage"].notna()
    expected = np.where(
        rows["in_default"], 3, 1 + is_moved.groupby([rows["month"], rows["client"]]).transform("any")
    )
    booked = rows["stage"].notna()
    assert rows["stage"][booked].tolist() == expected[booked].tolist()
    named = {*rows["stage_reason"].dropna().str.split(", ").explode()}
    assert named >= {"cure_period", "cure_after_default", "contagion", "flag:watch", "pd_ceiling", "low_risk"}
    assert "pd_increase_by_grade" in named


def test_the_policys_results_are_those_of_the_loans(full):
    rows = history(full)
    stages = rows.pivot(index="loan_id", columns="month", values="stage").iloc[:, -4:].astype(float)
    before, now = stages.iloc[:, -2], stages.iloc[:, -1]
    defaulted = before[rows.loc[(rows["month"] == LATEST) & (rows["event"] == 1), "loan_id"]].dropna()
    in_a_row = (stages.loc[defaulted.index[defaulted == 2]].iloc[:, -2::-1] == 2).cumprod(axis=1).sum(axis=1)
    assert full.frame("FROM staging_results").iloc[-1].drop(["month", "run_id", "only_pd"]).to_dict() == {
        "performing": (now < 3).sum(),
        "stage_2": (now == 2).sum(),
        "only_arrears": (rows.loc[rows["month"] == LATEST, "stage_reason"] == "days_past_due").sum(),
        "stage_2_before": ((before == 2) & now.notna()).sum(),
        "back_to_stage_1": ((before == 2) & (now == 1)).sum(),
        "back_in_stage_2": ((before == 1) & (now == 2) & (stages.iloc[:, :2] == 2).any(axis=1)).sum(),
        "defaults": len(defaulted),
        "defaults_from_stage_2": len(in_a_row),
        "mean_months_in_stage_2": in_a_row.mean(),
    }


def test_the_study_gives_the_booked_figures_at_the_multiple_in_use(full):
    study = full.frame("FROM staging_thresholds ORDER BY pd_multiple")
    (booked,) = full.rows(
        "SELECT sum(defaults_from_stage_2) / sum(defaults), sum(stage_2) / sum(performing), "
        "sum(back_to_stage_1) / sum(stage_2_before) FROM staging_results"
    )
    in_use = study.loc[study["is_in_use"], ["capture", "stage_2_share", "churn", "ecl"]]
    assert in_use.to_numpy().tolist() == [pytest.approx([*booked, total_ecl(full, LATEST)])]
    assert study["ecl"].is_monotonic_decreasing and study["ecl"].nunique() > 1
    with closing(PIPELINE.store(full.output).read()) as db:
        (drawing,) = staging_thresholds.draw(Results(db, load_config(full.path), full.run_id))
    assert drawing.sources == ("staging_thresholds",)


@pytest.mark.parametrize(("period", "early"), [(1, 1), (3, 1), (12, np.nan)])
def test_early_capture_looks_back_six_months_or_not_at_all(period, early):
    """Loan a is in stage 2 only six months before it defaults, or a year before in an annual panel."""
    booked = [
        (
            day.date(),
            pd.DataFrame({"stage": 1, "stage_reason": "", "months_since_rule": np.nan}, ["a"]).assign(
                pd_multiple=9 if at == 0 else 1, pd_12m=0.1, ecl_12m=1, ecl_lifetime=2
            ),
        )
        for at, day in enumerate(
            pd.date_range("2020-01", periods=max(6 // period, 1) + 1, freq=f"{period}MS")
        )
    ]
    defaults = pd.DataFrame({"loan_id": ["a"], "month": pd.Timestamp(booked[-1][0])})
    study = threshold_study(booked, defaults, StagingSettings(), period)
    assert study["early_capture"].tolist() == pytest.approx([early] * len(study), nan_ok=True)
    assert set(study["capture"]) == {int(period == 12)}


def test_the_conversion_factor_and_realised_losses_come_from_the_panels_defaults(full):
    rows = full.frame("SELECT loan_id, month, event, in_default, balance, line, lost FROM loan_periods")
    defaults = rows[(rows["event"] == 1) & (rows["balance"] > 0)]
    earlier = rows[~rows["in_default"]].assign(month=rows["month"] + pd.DateOffset(years=1))
    pairs = defaults.merge(earlier, on=["loan_id", "month"], suffixes=("", "_then"))
    undrawn = pairs["line_then"] - pairs["balance_then"]
    drawn = (pairs["balance"] - pairs["balance_then"]).clip(0, undrawn)
    assert full.rows("SELECT defaults, factor FROM conversion_factors")[-1] == pytest.approx(
        (len(pairs), drawn.sum() / undrawn.sum())
    )
    assert full.rows(
        "SELECT sum(defaults), sum(balance), sum(written_off) FROM realised_losses WHERE ending != 'resolved'"
    ) == [
        pytest.approx(
            (
                len(defaults),
                defaults["balance"].sum(),
                rows["lost"][rows["loan_id"].isin(defaults["loan_id"])].sum(),
            )
        )
    ]
    assert "Realised losses, beside the LGD in use" in full.published()["report.html"].decode()


def test_every_total_agrees(full):
    assert_reconciled(full)
    (by_scenario,) = full.column(
        "SELECT fsum(ecl * weight) FROM loan_ecl_by_scenario "
        "JOIN (SELECT month, scenario, weight FROM ecl_sensitivity) USING (month, scenario)"
    )
    assert [by_scenario] == pytest.approx(full.column("SELECT fsum(ecl) FROM loan_ecl"))


def test_explain_and_export_show_the_exposure_the_lgd_and_the_rules(full, tmp_path):
    ((loan, exposure, undrawn),) = full.rows(
        "SELECT loan_id, exposure, undrawn_ecl.ecl FROM undrawn_ecl JOIN loan_ecl USING (month, loan_id) "
        f"JOIN panel USING (month, loan_id) WHERE month = '{LATEST}-01' AND house NOT NULL AND stage_reason "
        "= 'cure_period' AND kind = 'balloon' ORDER BY 1 LIMIT 1"
    )
    told = command("explain", full.path, loan).text
    for words in (
        f"= exposure {exposure:,.2f}",
        f"{undrawn:,.2f} is on the undrawn",
        "haircut of 40.0%",
        "balloon of 30.0%",
    ):
        assert words in told
    assert "months ago stage 2 for 2 months after a rule yes" in told
    assert command("export", full.path, "--output", tmp_path / "a.csv").code == 0
    assert pd.read_csv(tmp_path / "a.csv", index_col="loan_id").loc[loan, "ecl_on_undrawn"] == pytest.approx(
        undrawn
    )


@pytest.mark.slow
def test_the_auditors_sheets_rebuild_every_kind_of_loan(full, tmp_path):
    booked = full.rows(
        "SELECT min(loan_id), arg_min(ecl, loan_id) FROM loan_ecl JOIN panel USING (month, loan_id) "
        f"WHERE month = '{LATEST}-01' GROUP BY stage, kind, house IS NULL"
    )
    assert len(booked) > 16
    assert_rebuilt_by_formulas(full, LATEST, booked, tmp_path)


@pytest.mark.slow
def test_a_new_month_after_a_close_and_then_another_policy(full, tmp_path):
    bank = full.copy(tmp_path)
    bank.close(LATEST)
    signed, rows = signed_figures(bank), with_terms(loans(NEXT))
    bank.write("next", rows[rows["month"] == NEXT])
    assert bank.run().months() == [NEXT] and attribution(bank)["settings"] == 0
    bank.set("ecl", conversion_factor=0.9)
    bank.set("staging", cure_months=4)
    sound = bank.column(
        "SELECT loan_id FROM loan_ecl GROUP BY 1 HAVING count(*) = 5 AND max(stage) = 1 "
        "AND min(ecl_lifetime - ecl_12m) > 1 ORDER BY 1 LIMIT 3"
    )
    rows.loc[rows["loan_id"].isin(sound) & (rows["month"] == BOOKED[1]), "watch"] = 1
    bank.write("loans", rows[rows["month"] < NEXT])
    bank.run()
    # A flag that comes late for a closed month starts a cure period all the same.
    query = f"SELECT stage_reason FROM loan_ecl WHERE month = '{NEXT}-01' AND list_contains(?, loan_id)"
    assert bank.column(query, sound) == ["cure_period"] * 3 and attribution(bank)["restatement"] > 0
    assert signed_figures(bank) == signed
    assert attribution(bank)["settings"] > 0 == attribution(bank)["model"]
    assert_reconciled(bank)
    bank.assert_equals_fresh_build()


@pytest.mark.slow
def test_flat_balances_are_told_until_the_loans_are_bullets(signed, tmp_path):
    rows = loans()
    bank = lender(tmp_path, rows.assign(balance=rows.groupby("loan_id")["balance"].transform("first")))
    bank.run()
    as_annuities = total_ecl(bank, LATEST)
    assert "repaid under half" in messages(bank, "balances_fall") and not messages(signed, "balances_fall")
    bank.set("ecl", repayment="bullet")
    assert "hazard_models" not in bank.run().assets
    assert not messages(bank, "balances_fall") and total_ecl(bank, LATEST) > as_annuities


@pytest.mark.parametrize(
    ("section", "keys", "message"),
    [
        ("ecl", {"repayment": "bulet"}, "Did you mean 'bullet'"),
        ("ecl", {"limit": "region"}, "not a column of numbers"),
        ("ecl.collateral", COLLATERAL | {"index": "hpi"}, "'hpi', which is not a macro series"),
        ("staging", {"flags": ["region"]}, "is not a yes or a no"),
        ("staging", {"customer": "cliant"}, "Did you mean 'client'"),
    ],
)
def test_check_names_a_faulty_setting(tmp_path, section, keys, message):
    bank = lender(tmp_path, with_terms(loans()))
    bank.set(section, **keys)
    assert message in " ".join(map(str, inspect(load_config(bank.path)).problems))


@pytest.mark.slow
def test_scenarios_that_the_lgd_needs_are_asked_for_though_the_pd_uses_none(tmp_path):
    bank = lender(tmp_path, with_terms(loans()))
    bank.set("models.forecast", formula="credit_score")
    bank.set("ecl.collateral", **COLLATERAL)
    bank.run()
    assert "No scenario is given for 2020-12" in messages(bank, "scenario_set")
    (tmp_path / "base.csv").write_text("month,inflation\n2021-01,0.05\n2021-02,0.06\n")
    bank.set("scenarios.base", file="base.csv", weight=1)
    bank.run()
    assert "no value of debt_to_income after 2020-12, so collateral keeps" in messages(bank, "scenario_set")
