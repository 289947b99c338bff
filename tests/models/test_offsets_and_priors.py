import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize
from scipy.special import expit, logit

from lifetime_pd import HazardModel, InputError, fit_hazard_model
from lifetime_pd.stats.hazard.definition import ModelDefinition
from lifetime_pd.stats.hazard.fitting import fit_parts
from lifetime_pd.stats.hazard.replication import replicate_fit
from lifetime_pd.stats.hazard.solver import Prior

FORMULA = "offset(logit(own)) + piecewise(x, -1, 0, 2)"


@pytest.fixture(scope="module")
def rows():
    rng = np.random.default_rng(0)
    x, own = rng.normal(size=3000), rng.uniform(0.02, 0.4, 3000)
    return pd.DataFrame(
        {"loan_id": range(3000), "x": x, "own": own, "event": rng.random(3000) < expit(logit(own) + abs(x))}
    )


def test_an_offset_and_a_piecewise_line_equal_statsmodels(rows):
    model = fit_hazard_model(rows, FORMULA)
    columns = np.column_stack([np.ones(len(rows)), rows["x"].clip(-1, 0) + 1, rows["x"].clip(0, 2) / 2])
    theirs = sm.GLM(
        rows["event"].astype(float), columns, sm.families.Binomial(), offset=logit(rows["own"])
    ).fit()
    table = model.coefficient_table().set_index("term")
    assert table.loc["offset(logit(own))", "estimate"] == 1
    ours = table.loc[["intercept", "x[-1 to 0]", "x[0 to 2]"]]
    np.testing.assert_allclose(ours["estimate"], theirs.params, atol=1e-7)
    np.testing.assert_allclose(ours["std_error_model"], theirs.bse, rtol=1e-5)
    assert model.aic == pytest.approx(theirs.aic)
    np.testing.assert_allclose(HazardModel.from_json(model.to_json()).predict(rows), theirs.mu, atol=1e-8)
    assert replicate_fit(model.definition, rows).passed


def test_only_a_model_that_needs_it_is_written_in_format_2(rows):
    assert [fit_hazard_model(rows, formula).format_version for formula in ("spline(x)", FORMULA)] == [1, 2]
    assert '"form"' not in (text := fit_hazard_model(rows, "spline(x)").to_json()) and '"rules"' not in text


def test_a_prior_gives_the_peak_of_the_penalised_likelihood(rows):
    prior = Prior(np.array([np.nan, np.nan, 0.7]), np.diag([0, 400.0, 0]))
    definition = ModelDefinition(name="m", formula="I(x + 5) + own")
    model = fit_parts(definition, [lambda: [rows]], 20, prior_of=lambda _: prior)[0]

    def loss(free):
        predictor = free[0] + free[1] * (rows["x"] + 5) + 0.7 * rows["own"]
        return (np.logaddexp(0, predictor) - rows["event"] * predictor).sum() + 200 * free[1] ** 2

    expected = optimize.minimize(loss, [0, 0], method="Nelder-Mead", options={"xatol": 1e-8}).x
    np.testing.assert_allclose([one.estimate for one in model.coefficients], [*expected, 0.7], atol=1e-5)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("offset(own):x", "crosses an offset"),
        ("offset(own, 2)", "with one argument"),
        ("log(offset(own))", r"Put offset\(\) outermost"),
        *((f"piecewise({inside})", "rising numbers") for inside in ("", "x", "x, 1", "x, 2, 1", "x, own, 2")),
    ],
)
def test_they_are_refused_when_misspelt(rows, formula, message):
    with pytest.raises(InputError, match=message):
        fit_hazard_model(rows, formula)
