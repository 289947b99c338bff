"""Small panels, written as one list for each column."""

import pandas as pd

from lifetime_pd import build_spells


def loan(loan_id="A", *, age=1, start="2020-01", at=None, period_months=1, **columns):
    """One loan from `start`. `at` gives each row's periods since the first, where some are missing."""
    rows = max(len(values) for values in columns.values() if isinstance(values, list))
    at = list(range(rows) if at is None else at)
    months = [(pd.Period(start, "M") + step * period_months).to_timestamp() for step in at]
    ages = {} if age is None else {"loan_age": [age + step for step in at]}
    return pd.DataFrame({"loan_id": loan_id, "month": months, **ages, **columns})


def built(*loans, **settings):
    return build_spells(pd.concat(loans, ignore_index=True), **settings)


def spells_of(*loans, **settings):
    """Entry time, stop time and resolution of each spell."""
    spells = built(*loans, **settings).spells
    return list(spells[["entry_time", "stop_time", "resolution"]].itertuples(index=False, name=None))


def issues(result):
    return result.data_quality.groupby("issue")["rows"].sum().to_dict()
