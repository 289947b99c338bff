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


def four_loans():
    """The loans behind the tutorial's table."""

    def flagged(loan_id, first, last, in_default, settles=False):
        ages = range(first, last + 1)
        flags = [int(age in in_default) for age in ages]
        return loan(loan_id, age=first, default_flag=flags, settled=[settles and age == last for age in ages])

    loans = [
        flagged("1", 1, 4, [4]),
        flagged("2", 1, 3, []),
        flagged("3", 1, 13, range(4, 11), settles=True),
        flagged("4", 5, 41, [*range(9, 20), *range(23, 40)]),
    ]
    return pd.concat(loans, ignore_index=True)


def tutorial_table():
    published = [
        ("1", [1, 2, 3, 4], 1, [1, 2, 3, 4], 0, 4, "defaulted", 4, [0, 0, 0, 1]),
        ("2", [1, 2, 3], 1, [1, 2, 3], 0, 3, "censored", 3, [0, 0, 0]),
        ("3", [1, 2, 3, 4], 1, [1, 2, 3, 4], 0, 4, "defaulted", 4, [0, 0, 0, 1]),
        ("3", [11, 12, 13], 2, [1, 2, 3], 0, 3, "settled", 3, [0, 0, 0]),
        ("4", [5, 6, 7, 8, 9], 1, [5, 6, 7, 8, 9], 4, 9, "defaulted", 5, [0, 0, 0, 0, 1]),
        ("4", [20, 21, 22, 23], 2, [1, 2, 3, 4], 0, 4, "defaulted", 4, [0, 0, 0, 1]),
        ("4", [40, 41], 3, [1, 2], 0, 2, "censored", 2, [0, 0]),
    ]
    columns = ["loan_id", "loan_age", "spell_number", "spell_period"]
    columns += ["entry_time", "stop_time", "resolution", "spell_age", "event"]
    return pd.DataFrame(published, columns=columns).explode(["loan_age", "spell_period", "event"])
