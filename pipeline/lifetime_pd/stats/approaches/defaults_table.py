"""Breed's defaults table, and what is read off it: the empirical term-structure and the credit risk index.

Source: Breed et al. (2021) for the table and the term-structure, and Breed et al. (2023) for the index, as in
Botha and Verster, appendix A.2.
"""

from contextlib import closing
from datetime import date

import numpy as np
import pandas as pd

from lifetime_pd.core import months, sql
from lifetime_pd.core.errors import InputError
from lifetime_pd.stats.columns import (
    flags,
    month_indices,
    periods_in,
    require_columns,
    require_loan_ids,
    require_values,
    whole_numbers,
)


def counting_query(segment: str | None = None, condition: str = "true") -> str:
    """The query that `tabulate` takes its counts from, up to the month `$end`."""
    column = sql.name(segment) if segment else "NULL::VARCHAR"
    return sql.read(__file__, "next_defaults.sql").format(segment=column, condition=condition)


def defaults_table(periods: pd.DataFrame, period_months: int = 1) -> pd.DataFrame:
    """For each `month` and `horizon` (in months) that has been observed: `accounts` and `defaults`.

    `periods` needs `loan_id`, `month`, `spell_number` and `event`, and `closed` if loans settle or are
    written off. A month's cohort is the loans that end it performing and open, and `accounts` is its size
    then. Each counts its next default, at the horizon at which that falls.

    Source: Breed et al. (2021), as in Botha and Verster, appendix A.2.
    """
    periods_in(12, period_months)
    require_columns(periods, "loan_id", "month", "spell_number", "event")
    require_loan_ids(periods)
    month = month_indices(periods, "month")
    rows = pd.DataFrame(
        {
            "loan_id": pd.factorize(periods["loan_id"])[0],
            "month": months.first_days(month),
            "spell_number": whole_numbers(periods, "spell_number", minimum=0),
            "spell_period": 1,
            "event": flags(periods, "event").astype(np.int8),
            "closed": flags(periods, "closed") if "closed" in periods else False,
        }
    )
    last = months.from_index(int(month.max(initial=12)))
    on_time = (months.index(last) - month) % period_months == 0
    require_values(periods, "month", on_time, f"a month on the grid of {period_months} months")
    require_values(periods, "month", ~rows.duplicated(["loan_id", "month"]).to_numpy(), "a month of its own")
    with closing(sql.connect()) as db:
        db.register("loan_periods", rows)
        return tabulate(db.execute(counting_query(), {"end": last}).df(), last, period_months)


def tabulate(counts: pd.DataFrame, last: date, period_months: int) -> pd.DataFrame:
    """The table, from the `loans` of each `month` by the `horizon` of their next default, if any."""
    cohorts, cohort = np.unique(months.indices(counts["month"]), return_inverse=True)
    loans = counts["loans"].to_numpy(np.int64)
    steps = counts["horizon"].to_numpy(np.float64, na_value=np.nan)
    observed = (months.index(last) - cohorts) // period_months
    cells = np.zeros((len(cohorts), observed.max(initial=0) + 1), np.int64)
    np.add.at(cells, (cohort, np.nan_to_num(steps).astype(np.int64) // period_months), loans)
    row, step = np.nonzero(np.arange(1, cells.shape[1]) <= observed[:, np.newaxis])
    return pd.DataFrame(
        {
            "month": months.first_days(cohorts[row]),
            "horizon": (step + 1) * period_months,
            "accounts": cells.sum(axis=1)[row],
            "defaults": cells[row, step + 1],
        }
    )


def breed_term_structure(table: pd.DataFrame, reference_months: int = 12) -> pd.DataFrame:
    """The empirical PD at each `horizon`: `defaults` over `accounts`, both summed over the latest cohorts.

    `table` is as `defaults_table` gives it. A horizon takes the cohorts that reached it in the last
    `reference_months`, rounded up to whole periods, and is left out if the first of them would precede the
    table. `accounts` are a cohort's size at its start, so `pd` is a marginal PD, net of early exit.

    Source: Breed et al. (2021), as in Botha and Verster, appendix A.2, equation 23.
    """
    require_columns(table, "month", "horizon", "accounts", "defaults")
    if reference_months < 1:
        raise InputError(f"reference_months is {reference_months}. Give 1 or more.")
    month, horizon = month_indices(table, "month"), whole_numbers(table, "horizon")
    cells = pd.DataFrame({name: whole_numbers(table, name, minimum=0) for name in ("accounts", "defaults")})
    period = int(np.gcd.reduce(horizon)) or 1
    earliest_end = (month + horizon).max(initial=0) - (reference_months - 1) // period * period
    counts = (month + horizon >= earliest_end) & (earliest_end - horizon >= month.min(initial=earliest_end))
    sums: pd.DataFrame = cells[counts].groupby(horizon[counts]).sum().rename_axis("horizon").reset_index()
    return sums.assign(pd=sums["defaults"] / sums["accounts"].where(sums["accounts"] > 0))


def yearly_default_rates(table: pd.DataFrame, period_months: int) -> pd.DataFrame:
    """For each cohort with a whole year after it: `accounts`, `defaults` in that year, `default_rate`, and
    the mean rate of the last year's cohorts, `credit_risk_index`. It is indexed by the month's index."""
    year = table[table["horizon"] <= 12]
    rates = year.groupby(months.indices(year["month"])).agg(
        accounts=("accounts", "max"), defaults=("defaults", "sum"), reached=("horizon", "max")
    )
    rates = rates[rates.pop("reached") == 12]
    rates = rates.assign(default_rate=rates["defaults"] / rates["accounts"])
    earlier = [rates["default_rate"].reindex(rates.index - lag) for lag in range(0, 12, period_months)]
    return rates.assign(credit_risk_index=np.mean([each.to_numpy() for each in earlier], axis=0))
