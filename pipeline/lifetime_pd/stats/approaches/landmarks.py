"""The rows that the rivals of the forecast learn from, and the plain 12-month logit fitted to them.

Source: the logit is Bellini's (2019), as in Botha and Verster, appendix A.1, equation 21. Taking one row a
year of each loan is this project's own rule.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from lifetime_pd.core import months
from lifetime_pd.core.arrays import Bools, Ints
from lifetime_pd.stats.forecast.economy import Economy
from lifetime_pd.stats.forecast.proposal import FEWEST_EVENTS, input_terms
from lifetime_pd.stats.forecast.screening import shortlist
from lifetime_pd.stats.hazard.definition import ModelDefinition
from lifetime_pd.stats.hazard.fitting import fit_frame
from lifetime_pd.stats.hazard.model import HazardModel


@dataclass(frozen=True)
class Landmarks:
    """Performing rows, with how each one's spell stood in the month `end`: `last seen`, `has defaulted` and
    `has closed`. `candidates` are their columns that describe a loan."""

    rows: pd.DataFrame
    candidates: Sequence[str]
    end: date
    period_months: int

    @classmethod
    def beside(
        cls, economy: Economy, rows: pd.DataFrame, candidates: Sequence[str], end: date
    ) -> "Landmarks":
        """With the economy of each row's month."""
        return cls(
            rows.assign(**economy.at(months.indices(rows["month"]))), candidates, end, economy.period_months
        )

    def periods_until(self, column: str | None = None) -> Ints:
        """From each row to a month of its own, or to `end`."""
        later = months.indices(self.rows[column]) if column else months.index(self.end)
        return (later - months.indices(self.rows["month"])) // self.period_months

    def defaults_within(self, periods: int) -> Bools:
        return self.rows["has defaulted"].to_numpy(np.bool_) & (self.periods_until("last seen") <= periods)

    def whole_years(self) -> pd.DataFrame:
        """The rows with a year after them. `event` marks a default in it; a loan that was lost had none."""
        year = 12 // self.period_months
        return self.rows.assign(event=self.defaults_within(year))[self.periods_until() >= year]

    def plain_terms(self) -> list[str]:
        """Arrears, time in the spell, and each column that varies, or the shortlist of very many."""
        terms = ["log(spell_period)"]
        defaulted = self.defaults_within(12 // self.period_months)
        if "delinquency" in self.rows:
            behind = self.rows["delinquency"][defaulted]
            terms.insert(0, f"C(min(delinquency, {2 if (behind > 1).sum() >= FEWEST_EVENTS else 1}))")
        if (self.rows["spell_number"] > 1).any():
            terms += ["I(spell_number > 1)", "I(spell_number > 2)"]
        columns = shortlist(self.rows, self.candidates, [defaulted], np.ones(len(defaulted)))
        return [*terms, *(term for term, _ in input_terms(self.rows, columns))]


def twelve_month_logit(rows: pd.DataFrame, terms: Sequence[str], name: str, min_defaults: int) -> HazardModel:
    """`rows` are as `Landmarks.whole_years` gives them."""
    return fit_frame(ModelDefinition(name=name, formula=" + ".join(terms)), rows, min_defaults=min_defaults)
