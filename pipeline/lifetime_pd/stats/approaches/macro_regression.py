"""Regressions of a default rate on the economy: Bellini's direct one, and Breed's on principal components.

Source: Botha and Verster, appendix A.1, equation 16, after Bellini (2019), and appendix A.2, after Breed et
al. (2023). The fractional logit is that of Papke and Wooldridge (1996), and the errors are those of Newey and
West (1987).
"""

import warnings
from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from lifetime_pd.core.arrays import Floats
from lifetime_pd.core.errors import TooFewDefaultsError
from lifetime_pd.core.threads import own_warnings
from lifetime_pd.stats.hazard.record import Record

Link = Literal["identity", "logit"]

_SPARE_COHORTS = 6
# With fewer windows end to end, Newey-West errors are far too small.
_FEWEST_WINDOWS = 3


class RateRegression(Record):
    """The errors allow for windows that overlap (Newey-West). They are null after principal components."""

    link: Link
    intercept: float
    slopes: dict[str, float]
    std_errors: tuple[float | None, ...]
    cohorts: int
    r_squared: float
    components: int | None = None
    explained_variance: float | None = None

    def predict(self, economy: Mapping[str, Floats]) -> Floats:
        predictor = self.intercept + np.sum([slope * economy[name] for name, slope in self.slopes.items()], 0)
        return np.asarray(special.expit(predictor) if self.link == "logit" else predictor, np.float64)


def rate_regression(
    rate: "pd.Series[float]", economy: pd.DataFrame, link: Link, overlap: int
) -> RateRegression:
    """Least squares under the identity link, and the fractional logit otherwise.

    Both arguments have a row for each cohort. A window overlaps those of the next `overlap` cohorts.
    """
    rate, economy = _known(rate, economy)
    _require_cohorts(rate, economy.shape[1])
    if np.linalg.matrix_rank(_standardised(economy)) < economy.shape[1]:
        raise TooFewDefaultsError(f"its macro inputs, {', '.join(economy.columns)}, repeat one another")
    # The fit is on standard units, since a series may be of any size.
    to_units = np.diag([1.0, *(1 / economy.std())])
    to_units[0, 1:] = -economy.mean() / economy.std()
    estimates, covariance, r_squared = _fit(
        np.asarray(rate, np.float64), _standardised(economy), link, overlap
    )
    intercept, *slopes = to_units @ estimates
    errors = np.sqrt(np.abs(np.diag(to_units @ covariance @ to_units.T)))
    if len(rate) < _FEWEST_WINDOWS * (overlap + 1):
        errors[:] = np.nan
    return RateRegression(
        link=link,
        intercept=intercept,
        slopes=dict(zip(economy.columns, slopes, strict=True)),
        std_errors=tuple(error if np.isfinite(error) else None for error in errors),
        cohorts=len(rate),
        r_squared=r_squared,
    )


def component_regression(
    index: "pd.Series[float]", economy: pd.DataFrame, explained_variance: float
) -> RateRegression:
    """The fractional logit of an index on the fewest principal components of the standardised inputs that
    explain this share of their variance. The result is in terms of the inputs themselves."""
    index, economy = _known(index, economy)
    standard = _standardised(economy)
    _, singular, directions = np.linalg.svd(standard, full_matrices=False)
    explained = np.cumsum(singular**2) / np.sum(singular**2)
    count = min(int(np.searchsorted(explained, explained_variance - 1e-9)) + 1, len(index) - _SPARE_COHORTS)
    estimates, _, r_squared = _fit(np.asarray(index, np.float64), standard @ directions[:count].T, "logit", 0)
    slopes = directions[:count].T @ estimates[1:] / economy.std().to_numpy()
    return RateRegression(
        link="logit",
        intercept=estimates[0] - slopes @ economy.mean().to_numpy(),
        slopes=dict(zip(economy.columns, slopes, strict=True)),
        std_errors=(None,) * (len(slopes) + 1),
        cohorts=len(index),
        r_squared=r_squared,
        components=count,
        explained_variance=explained[count - 1],
    )


def well_covered(economy: pd.DataFrame) -> list[str]:
    """The inputs that are known for three quarters of the cohorts. One that is not would cost the rest."""
    return [name for name in economy.columns if len(economy) and economy[name].notna().mean() >= 0.75]


def _known(rate: "pd.Series[float]", economy: pd.DataFrame) -> tuple["pd.Series[float]", pd.DataFrame]:
    is_known = rate.notna() & economy.notna().all(axis=1)
    rate, economy = rate[is_known], economy[is_known]
    _require_cohorts(rate, 1)
    economy = economy.loc[:, economy.nunique() > 1]
    if not economy.shape[1]:
        raise TooFewDefaultsError("no macro input varies over the cohorts")
    return rate, economy


def _require_cohorts(rate: "pd.Series[float]", inputs: int) -> None:
    if len(rate) < inputs + _SPARE_COHORTS:
        raise TooFewDefaultsError(
            f"it needs {inputs + _SPARE_COHORTS} cohorts with a known rate and economy, and has {len(rate)}"
        )
    if rate.nunique() < 2:
        raise TooFewDefaultsError("the default rate does not vary")


def _standardised(economy: pd.DataFrame) -> Floats:
    return ((economy - economy.mean()) / economy.std()).to_numpy(np.float64)


def _fit(rate: Floats, columns: Floats, link: Link, overlap: int) -> tuple[Floats, Floats, float]:
    from statsmodels.genmod.families import Binomial, Gaussian
    from statsmodels.genmod.generalized_linear_model import GLM

    family = Binomial() if link == "logit" else Gaussian()
    # It warns of a perfect fit, which a short series can give and which does no harm here.
    with own_warnings():
        warnings.simplefilter("ignore")
        fitted = GLM(rate, np.column_stack([np.ones(len(rate)), columns]), family).fit(
            cov_type="HAC", cov_kwds={"maxlags": min(overlap, len(rate) - 1)}
        )
    return fitted.params, fitted.cov_params(), float(1 - np.mean((rate - fitted.mu) ** 2) / rate.var())
