"""Many hazard models fitted to the same rows, and the figures by which they are compared.

Source: Botha and Verster, appendix C, compare models by these figures. The AIC is from Akaike (1974), the R²
from McFadden (1974), and the AUC as a chance from Hanley and McNeil (1982).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from lifetime_pd.core.arrays import Bools, Floats
from lifetime_pd.core.errors import InputError
from lifetime_pd.stats.bins import TUTORIAL_TIME_BINS
from lifetime_pd.stats.columns import require_columns
from lifetime_pd.stats.development.sample import WEIGHT
from lifetime_pd.stats.forecast.backtest import area_under_curve
from lifetime_pd.stats.hazard.definition import ModelDefinition
from lifetime_pd.stats.hazard.fitting import fit_parts
from lifetime_pd.stats.hazard.formula import parse_formula
from lifetime_pd.stats.hazard.model import HazardModel
from lifetime_pd.stats.hazard.scoring import contributions, encode_frame
from lifetime_pd.stats.hazard.settings import LinkName

FEWEST_IN_A_BIN = 20


class Wald(NamedTuple):
    """The test that all of a term's coefficients are 0. `estimate` is for a term of one coefficient."""

    estimate: float
    chi_square: float
    degrees: int
    p_value: float


@dataclass(frozen=True)
class Trial:
    model: HazardModel
    covariance: Floats

    @property
    def parameters(self) -> int:
        return len(self.model.coefficients) - sum(note.kind == "collinear" for note in self.model.notes)

    def wald(self, term: str) -> Wald:
        """b' V⁻¹ b against χ², with V clustered by loan, over the coefficients that have an estimate."""
        coefficients, columns = self.model.coefficients, self.place(term)[1]
        known = [column for column in columns if coefficients[column].std_error]
        if not known:
            return Wald(nan, nan, 0, nan)
        errors = np.array([coefficients[column].std_error for column in known], np.float64)
        estimates = np.array([coefficients[column].estimate for column in known])
        correlation = self.covariance[np.ix_(known, known)] / np.outer(errors, errors)
        solved, _, degrees, _ = np.linalg.lstsq(correlation, estimates / errors, rcond=1e-10)
        statistic = float(solved @ (estimates / errors))
        estimate = float(estimates[0]) if len(columns) == 1 else nan
        return Wald(estimate, statistic, int(degrees), float(special.chdtrc(degrees, statistic)))

    def place(self, term: str) -> tuple[int, range]:
        """The term's place among the model's terms, and the places of its coefficients."""
        design, factors = self.model.design, factors_of(term)
        for place, own in enumerate(design.terms):
            if frozenset(own.factors) == factors:
                columns = design.columns_of(own)
                return place, range(columns.start, columns.stop)
        return -1, range(0)


class Trials:
    """`periods` has `loan_id`, `event`, `spell_period` and the inputs, and may have a sampling `row weight`.

    Without `time_bins`, the tutorial's are merged until each holds enough defaults.
    """

    def __init__(
        self, periods: pd.DataFrame, period_months: int = 1, time_bins: Sequence[int] | None = None
    ) -> None:
        require_columns(periods, "loan_id", "event", "spell_period")
        # Codes are far quicker than text to read again for each fit.
        texts = {name: "category" for name in periods if pd.api.types.is_string_dtype(periods[name])}
        rows = periods.astype(texts).assign(loan_id=pd.factorize(periods["loan_id"], sort=True)[0])
        self.rows = rows.sort_values("loan_id", kind="stable", ignore_index=True)
        self.event = self.rows["event"].to_numpy(np.bool_)
        self.weight = self.rows[WEIGHT].to_numpy(np.float64) if WEIGHT in rows else np.ones(len(rows))
        self.period_months = period_months
        defaulted_at = self.rows["spell_period"].to_numpy()[self.event] * period_months
        self.time_bins = tuple(time_bins or supported_bins(defaulted_at, period_months))
        self.baseline = "time_bin" if self.time_bins else "1"
        self._done: dict[ModelDefinition, Trial] = {}

    def define(self, terms: Sequence[str], link: LinkName = "logit") -> ModelDefinition:
        return ModelDefinition(
            name="selected",
            formula=" + ".join(terms),
            time_bins=self.time_bins or TUTORIAL_TIME_BINS,
            link=link,
            period_months=self.period_months,
        )

    def fit(self, *terms: str) -> Trial:
        return self.fit_model(self.define(terms))

    def fit_model(self, definition: ModelDefinition) -> Trial:
        if definition not in self._done:
            self._done[definition] = fit_rows(definition, self.rows)
        return self._done[definition]

    def figures(self, trial: Trial) -> dict[str, float]:
        model = trial.model
        auc = weighted_auc(model.linear_predictor(self.rows), self.event, self.weight)
        return {"aic": model.aic, "mcfadden_r2": model.mcfadden_r2, "auc": auc}

    def values(self, term: str) -> Floats:
        """A term as one number for each row: its own value, or if it has several columns, its fitted
        effect."""
        trial = self.fit(self.baseline, term)
        place, columns = trial.place(term)
        effect = list(contributions(trial.model, encode_frame(trial.model, self.rows)))[place][1]
        return -effect if len(columns) == 1 and trial.model.coefficients[columns[0]].estimate < 0 else effect

    def correlations(self, terms: Sequence[str]) -> Floats:
        """Pearson's, under the sampling weights. That of a constant is NaN."""
        values = np.array([self.values(term) for term in terms])
        varies = np.ptp(values, axis=1) > 0
        values -= np.average(values, axis=1, weights=self.weight)[:, None]
        products = np.einsum("ik,jk->ij", values * self.weight, values)
        spread = np.where(varies, np.sqrt(products.diagonal()), nan)
        correlations: Floats = (products / np.outer(spread, spread)).clip(-1, 1)
        return correlations


def fit_rows(definition: ModelDefinition, rows: pd.DataFrame) -> Trial:
    """For rows in the order of their loans."""
    return Trial(*fit_parts(definition, [lambda: [rows]], 1, weight_column=WEIGHT))


def factors_of(term: str) -> frozenset[str]:
    terms = parse_formula(term).terms
    if len(terms) != 1:
        raise InputError(
            f'"{term}" is not one term. List each term by itself, and write an interaction as a:b.'
        )
    return frozenset(terms[0])


def weighted_auc(score: Floats, event: Bools, weight: Floats) -> float:
    """The chance that a default row scores above another row. A tie counts half."""
    step = np.unique(score, return_inverse=True)[1]
    return area_under_curve(np.bincount(step, weight * event), np.bincount(step, weight * ~event))


def supported_bins(defaulted_at: Floats, period_months: int) -> list[int]:
    """Those of the tutorial's ends that leave enough defaults in each bin, the last and open one included."""
    ends: list[int] = []
    before = 0
    for end in (end for end in TUTORIAL_TIME_BINS if end % period_months == 0):
        so_far = int((defaulted_at <= end).sum())
        if min(so_far - before, len(defaulted_at) - so_far) >= FEWEST_IN_A_BIN:
            ends.append(end)
            before = so_far
    return ends
