"""Three simulated products in one economy. Borrowers behave as in the mortgage book; the amounts differ.

Source: this project's own design.
"""

import numpy as np
import pandas as pd

from lifetime_pd.stats.simulation import Behaviour, economic_scenarios, simulate_book

_SHARED = ["loan_id", "month", "loan_age", "months_in_arrears", "settled", "written_off", "credit_score"]
_PRICE_GROWTH = {"base": 0.03, "upside": 0.06, "downside": -0.1}
_PERSONAL_TERM = 60


def simulate_bank(loans: int, seed: int) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """Each product's panel, and the macro series with house prices. Some customers hold several accounts."""
    rng, sizes = np.random.default_rng(seed), [max(round(loans * share), 1) for share in (0.3, 0.45, 0.25)]
    mortgages, personal, cards = books = [
        simulate_book(size, seed, first_month="2015-01", behaviour=Behaviour(miss_level=level))
        for size, level in zip(sizes, (1, 2, 3), strict=True)
    ]
    strain = mortgages.macro["debt_to_income"].diff().fillna(0)
    macro = mortgages.macro.assign(house_prices=(100 * np.exp((0.003 - strain).cumsum())).round(2))
    prices = mortgages.panel["month"].map(macro.set_index("month")["house_prices"])
    panels = {
        "mortgages": _mortgages(mortgages.panel, prices),
        "personal": _personal(personal.panel),
        "cards": _cards(cards.panel),
    }
    for (name, panel), book in zip(panels.items(), books, strict=True):
        ids = book.panel["loan_id"].unique()
        customers = pd.Series([f"C{one:07}" for one in rng.integers(loans, size=len(ids))], ids)
        panel["customer_id"] = panel["loan_id"].map(customers)
        panel["loan_id"] = name[0].upper() + panel["loan_id"].str[1:]
    return panels, macro


def bank_scenarios(macro: pd.DataFrame) -> dict[str, pd.DataFrame]:
    paths, latest = economic_scenarios(macro.drop(columns="house_prices")), macro["house_prices"].iloc[-1]
    return {
        name: path.assign(
            house_prices=(latest * (1 + _PRICE_GROWTH[name]) ** (np.arange(1, len(path) + 1) / 12)).round(2)
        )
        for name, path in paths.items()
    }


def _first(panel: pd.DataFrame, values: pd.Series) -> pd.Series:
    return values.groupby(panel["loan_id"]).transform("first")


def _is_open(panel: pd.DataFrame) -> pd.Series:
    return panel["settled"] + panel["written_off"] == 0


def _mortgages(panel: pd.DataFrame, prices: pd.Series) -> pd.DataFrame:
    """One in ten pays interest only."""
    is_bullet, opening = panel["loan_id"].str.endswith("0"), _first(panel, panel["balance"])
    return panel[[*_SHARED, "term", "interest_rate", "ltv", "region"]].assign(
        balance=panel["balance"].mask(is_bullet & _is_open(panel), opening),
        repayment=np.where(is_bullet, "bullet", "annuity"),
        property_value=(opening / _first(panel, panel["ltv"] * prices) * prices).round(),
    )


def _personal(panel: pd.DataFrame) -> pd.DataFrame:
    """A loan that is still open at the end of its term settles, or is written off if it is behind."""
    panel = panel[panel["loan_age"] <= _PERSONAL_TERM]
    is_due = (panel["loan_age"] == _PERSONAL_TERM) & _is_open(panel)
    is_behind = panel["months_in_arrears"] >= 3
    panel = panel.assign(
        settled=panel["settled"].mask(is_due & ~is_behind, 1),
        written_off=panel["written_off"].mask(is_due & is_behind, 1),
    )
    left = (1 - (panel["loan_age"] - panel["months_in_arrears"]) / _PERSONAL_TERM).clip(upper=1) * _is_open(
        panel
    )
    return panel[_SHARED].assign(
        term=_PERSONAL_TERM,
        interest_rate=panel["interest_rate"] + 0.06,
        balance=(_first(panel, panel["balance"]) / 20 * left).round(2),
    )


def _cards(panel: pd.DataFrame) -> pd.DataFrame:
    """Holders draw more as they fall behind."""
    limit = (_first(panel, panel["balance"]) / 100).round(-2).clip(lower=500)
    used = (_first(panel, panel["ltv"]) / 2 + 0.12 * panel["months_in_arrears"]).clip(0.05, 1) * _is_open(
        panel
    )
    return panel[_SHARED].assign(
        interest_rate=panel["interest_rate"] + 0.12, credit_limit=limit, balance=(limit * used).round(2)
    )
