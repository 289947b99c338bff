"""What Bellini's and Breed's approaches estimated, as rows and sentences."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lifetime_pd.core import months
from lifetime_pd.stats.approaches.fitting import Evidence, FittedApproaches
from lifetime_pd.stats.approaches.lorenz import LorenzCurve
from lifetime_pd.stats.hazard.design import INTERCEPT
from lifetime_pd.stats.hazard.model import two_sided_p_value

Row = dict[str, object]

# For each part: the approach, what it is, and what follows if it cannot be fitted.
_PARTS = {
    "plain_logit": ("bellini_portfolio", "The plain 12-month logit", "So there is no curve."),
    "rate_regression": ("bellini_portfolio", "The macro regression", "So the PDs are not shifted."),
    "account_logit": ("bellini_account", "The account-level logit", "So there is no curve."),
    "lorenz_curve": ("breed", "The Lorenz curve", "So every account has the portfolio's curve."),
    "index_regression": ("breed", "The regression of the credit risk index", "So there is no macro scalar."),
}


def coefficient(part: str, position: int, term: str, estimate: float, error: float | None) -> Row:
    p_value = two_sided_p_value(estimate, error)
    names = ("part", "position", "term", "estimate", "std_error", "p_value")
    return dict(zip(names, (part, position, term, estimate, error, p_value), strict=True))


def coefficients(fitted: FittedApproaches) -> Iterator[Row]:
    for part, model in (("plain_logit", fitted.plain_logit), ("account_logit", fitted.account_logit)):
        for position, one in enumerate(model.coefficients if model else (), 1):
            yield coefficient(part, position, one.term, one.estimate, one.std_error)
    for part, line in (
        ("rate_regression", fitted.rate_regression),
        ("index_regression", fitted.index_regression),
    ):
        if line:
            terms = zip([(INTERCEPT, line.intercept), *line.slopes.items()], line.std_errors, strict=True)
            for position, ((term, estimate), error) in enumerate(terms, 1):
                yield coefficient(part, position, term, estimate, error)


def default_rates(fitted: FittedApproaches, evidence: Evidence) -> pd.DataFrame:
    economy = evidence.economy.at(index := evidence.rates.index.to_numpy(np.int64))
    lines = {
        "default_rate_fitted": fitted.rate_regression,
        "credit_risk_index_fitted": fitted.index_regression,
    }
    return evidence.rates.assign(
        month=months.first_days(index),
        **{name: line.predict(economy) for name, line in lines.items() if line},
    )


def lorenz_bands(curve: LorenzCurve) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "band": range(1, len(curve.accounts) + 1),
            "safest_score": [*curve.bounds, np.nan],
            "accounts": curve.accounts,
            "defaults": curve.defaults,
            "share_of_accounts": np.cumsum(curve.accounts) / sum(curve.accounts),
            "share_of_defaults": np.cumsum(curve.defaults) / sum(curve.defaults),
            "scalar": curve.slopes,
        }
    )


def notes(fitted: FittedApproaches) -> Iterator[tuple[str, str]]:
    """Each with its approach."""
    if fitted.pd_column:
        yield "bellini_portfolio", f"The 12-month PD is the column {fitted.pd_column}."
    elif model := fitted.plain_logit:
        size = f"{model.rows:,} loan-years with {model.defaults:,} defaults"
        yield "bellini_portfolio", f"No 12-month PD is named, so a plain logit gives one, from {size}."
    if line := fitted.rate_regression:
        yield (
            "bellini_portfolio",
            f"The default rate is regressed on {', '.join(line.slopes)} under the {line.link} link, over "
            f"{line.cohorts} cohorts, with an R² of {line.r_squared:.2f}.",
        )
    if model := fitted.account_logit:
        yield "bellini_account", f"Its 12-month logit is {model.definition.formula}."
    if curve := fitted.lorenz_curve:
        score = fitted.score_column or "the 12-month PD"
        side = "higher" if curve.higher_is_riskier else "lower"
        yield "breed", f"The score is {score}, and a {side} one is riskier."
    if line := fitted.index_regression:
        yield (
            "breed",
            f"The credit risk index is regressed on the first {line.components} of the principal components "
            f"of {len(line.slopes)} macro inputs, with {line.explained_variance:.0%} of their variance, over "
            f"{line.cohorts} cohorts, with an R² of {line.r_squared:.2f}.",
        )
    for part, why in fitted.lacking.items():
        approach, subject, effect = _PARTS[part]
        yield approach, f"{subject} was not fitted: {why}. {effect}"
