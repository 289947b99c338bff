import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

from development.planted import periods
from lifetime_pd import default_rates
from lifetime_pd.core import months
from lifetime_pd.stats.development.event_weight import weight_curves
from lifetime_pd.stats.development.forms import compare_forms
from lifetime_pd.stats.development.trials import Trials

INPUTS = ["signal", "rate_lag_6"]
FORMULA = "event ~ I(spell_period > 12) + signal + rate_lag_6"


def forms(rows):
    return compare_forms(Trials(rows, time_bins=[12]), INPUTS, ["colour"]).forms.set_index(
        ["question", "form"]
    )


def test_each_forms_aic_equals_statsmodels():
    rows, links = periods(), sm.families.links
    found = forms(rows)["aic"]

    def aic(formula=FORMULA, rows=rows, link=links.Logit):
        return smf.glm(formula, rows, family=sm.families.Binomial(link())).fit().aic

    expected = {
        ("link", "logit"): aic(),
        ("link", "probit"): aic(link=links.Probit),
        ("link", "cloglog"): aic(link=links.CLogLog),
        ("baseline", "constant"): aic("event ~ signal + rate_lag_6"),
        ("spells", "shifted by spell"): aic(f"{FORMULA} + C(spell_number)"),
        ("spells", "one for each spell"): aic(f"{FORMULA} + I(spell_period > 12) * C(spell_number)"),
        ("segments", "shifted by segment"): aic(f"{FORMULA} + colour"),
        ("segments", "one for each segment"): sum(aic(rows=part) for _, part in rows.groupby("colour")),
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_a_richer_form_is_preferred_only_where_one_is_planted():
    def preferred(rows):
        table = forms(rows)
        return [form for question, form in table.index[table["is_preferred"]] if question.startswith("s")]

    assert preferred(periods()) == ["pooled", "one for all"]
    planted = periods(slope_by_colour=(0.0, 1.2), relapse=0.8)
    assert preferred(planted) == ["shifted by spell", "one for each segment"]


def test_each_weights_error_is_that_of_a_weighted_statsmodels_fit():
    rows, weights = periods(), [0.25, 1, 4]
    trials, last = Trials(rows, time_bins=[12]), months.index(rows["month"].max())
    halves = [rows[rows["loan_id"] < 400], rows[rows["loan_id"] >= 400]]
    found = weight_curves(
        trials, {"mine": trials.define(["time_bin", *INPUTS])}, weights, halves, last
    ).errors
    expected = []
    for weight in weights:
        row_weights = 1 + (weight - 1) * rows["event"]
        fit = smf.glm(FORMULA, rows, family=sm.families.Binomial(), var_weights=row_weights).fit()
        rates = default_rates(rows.assign(hazard=fit.mu))
        expected.append((rates["actual"] - rates["expected"]).abs().mean())
    assert found["mae"].tolist() == pytest.approx(expected, rel=1e-5)
    assert found["is_best"].tolist() == [error == min(expected) for error in expected]


def test_the_outcomes_of_an_excluded_month_count_in_no_weights_error():
    rows = periods()
    index = months.indices(rows["month"])
    holiday = int(index.min()) + 14
    seen = index != holiday
    trials = Trials(rows[seen].reset_index(drop=True), time_bins=[12])
    model = trials.define(["time_bin", *INPUTS])
    found = weight_curves(trials, {"mine": model}, [1], [rows], int(index.max()), excluded=[holiday])
    fit = smf.glm(FORMULA, rows[seen], family=sm.families.Binomial()).fit()
    rates = default_rates(rows.assign(hazard=fit.predict(rows)))
    ahead = holiday - months.indices(rates["month"])
    clear = rates[(ahead < 1) | (ahead > 12)]
    assert 0 < len(found.rates) == len(clear) < len(rates)
    assert found.errors["mae"][0] == pytest.approx((clear["actual"] - clear["expected"]).abs().mean(), 1e-5)
    assert found.errors["expected_over_actual"][0] == pytest.approx(1, rel=1e-5)
