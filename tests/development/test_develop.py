import pytest

from booking.lender import DEVELOPMENT_END, add_next_month, lender, loans
from lifetime_pd import InputError
from lifetime_pd.app.pipeline import PIPELINE
from refresh.shortcuts import take_shortcuts

CHOICE_STUDIES = ("variable_selection", "event_weight", "model_forms")

TABLES = ("selection_candidates", "selection_steps", "event_weights", "model_forms")


@pytest.fixture(autouse=True)
def shortcuts(monkeypatch):
    take_shortcuts(monkeypatch)


def studied(folder, rows=None):
    bank = lender(folder, rows).without_forecast()
    themes = {"borrower": ["Credit_Score", "ltv"], "debt": ["debt_to_income", "debt_to_income_lag_6"]}
    bank.set("develop.themes", **themes)
    bank.set("develop", event_weights=[1, 4], sample_rows=3000, segments=["region"])
    bank.run(studies=CHOICE_STUDIES)
    return bank


@pytest.fixture(scope="module")
def developed(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        take_shortcuts(patch)
        return studied(tmp_path_factory.mktemp("developed"))


@pytest.fixture
def bank(developed, tmp_path):
    return developed.copy(tmp_path / "bank")


def findings(bank):
    return [bank.rows(f"SELECT * EXCLUDE run_id FROM {table} ORDER BY ALL") for table in TABLES]


def test_the_studies_see_no_validation_loan_and_no_month_after_development(developed, tmp_path):
    rows = loans()
    held_out = developed.column("SELECT loan_id FROM loan_samples WHERE sample = 'validation'")
    is_unseen = rows["loan_id"].isin(held_out) | (rows["month"] > DEVELOPMENT_END)
    changed = rows.assign(ltv=rows["ltv"].mask(is_unseen, 1 - rows["ltv"] / 2))
    assert all(findings(developed))
    assert findings(studied(tmp_path, changed)) == findings(developed)


def test_the_formula_can_be_pasted_into_the_config(bank):
    ((toml, formula),) = bank.rows("SELECT toml, formula FROM selected_formula")
    assert "debt_to_income" in formula
    bank.path.write_text(f"{bank.path.read_text()}\n{toml}")
    bank.run()
    assert bank.rows("SELECT formula, converged FROM models WHERE model = 'selected'") == [(formula, True)]
    assert formula in (bank.output / "report.html").read_text()


def test_a_refresh_leaves_the_studies_alone_and_says_when_they_are_out_of_date(bank):
    before = findings(bank)
    add_next_month(bank)
    bank.set("develop", event_weights=[1, 2])
    assert not bank.run().assets & set(PIPELINE.studies)
    assert findings(bank) == before
    status = dict(bank.rows("SELECT study, status FROM study_status"))
    assert [status[study] for study in (*CHOICE_STUDIES, "challengers", "confidence_intervals")] == [
        "current",
        "outdated",
        "current",
        "not_run",
        "not_run",
    ]
    assert bank.run(studies=CHOICE_STUDIES).assets == {"event_weight", "study_status", "report"}


def test_a_misspelt_candidate_is_named_and_nothing_is_lost(bank):
    before = bank.published()
    bank.set("develop.themes", borrower=["credit_scor"])
    with pytest.raises(
        InputError, match=r"portfolio.toml: develop.themes.borrower names 'credit_scor'.*credit_score"
    ):
        bank.run(studies=CHOICE_STUDIES)
    assert bank.published() == before


@pytest.mark.slow
def test_the_studies_skip_excluded_months(bank):
    counts = "SELECT DISTINCT rows, defaults, sampled_rows, sampled_defaults FROM development_samples"
    ((rows, defaults, _, _),) = bank.rows(counts)
    ((holiday, its_rows, its_defaults),) = bank.rows(
        "SELECT strftime(month, '%Y-%m') AS label, count(*), sum(event) FROM loan_periods "
        "JOIN loan_samples USING (loan_id) WHERE sample = 'train' AND spell_period NOT NULL AND label <= ? "
        "GROUP BY ALL HAVING sum(event) > 0 ORDER BY label DESC LIMIT 1",
        DEVELOPMENT_END,
    )
    bank.set("sample", exclude_months=[holiday])
    plan = bank.plan(studies=CHOICE_STUDIES)
    assert all("the excluded months" in "".join(plan.reasons(study)) for study in CHOICE_STUDIES)
    bank.set("develop", sample_rows=10 * rows)
    bank.run(studies=CHOICE_STUDIES)
    assert bank.rows(counts) == [(rows - its_rows, defaults - its_defaults) * 2]
