"""Loans' rows as the forecast reads them."""

from collections.abc import Iterable

import pandas as pd

from lifetime_pd import sql
from lifetime_pd.forecast import loan_values
from lifetime_pd.forecast.curves import REVOLVING
from lifetime_pd.forecast.follow_up import FollowUp
from lifetime_pd.orchestration.build import Build

_OUTCOMES = """
    JOIN (SELECT loan_id, spell_number, stop_month AS "spell stop", resolution FROM spells)
        USING (loan_id, spell_number)
    JOIN (SELECT loan_id, sample FROM loan_samples) USING (loan_id)
"""


def source_of(build: Build) -> loan_values.Source:
    return lambda month: build.portfolio.source.files_of([month.date()])[0].table.name


def read_loans(
    build: Build, columns: Iterable[str], where: str, *, join: str = "", also: str = "", **parameters: object
) -> pd.DataFrame:
    """Rows of `period_inputs` by month and loan, with those of `columns` that the panel has.

    `join` may add a table, and `also` some of its columns.
    """
    portfolio = build.portfolio
    names = [name for name in dict.fromkeys(columns) if portfolio.is_available(name) or name == "in_default"]
    rows = build.read(
        f"SELECT {sql.names(names)}, {also} FROM period_inputs {join} WHERE {where} ORDER BY month, loan_id",
        **parameters,
    )
    if (revolving := portfolio.config.forecast.revolving) in rows:
        rows[REVOLVING] = loan_values.flags(rows, str(revolving), source_of(build))
    return rows


def follow_loans(build: Build, columns: Iterable[str], where: str, **parameters: object) -> FollowUp:
    """The performing and open rows among those of `where`, with their `sample` and what became of them.

    `columns` must include the forecast's `loan_columns`.
    """
    rows = read_loans(
        build,
        columns,
        f"NOT in_default AND NOT closed AND {where}",
        join=_OUTCOMES,
        also='sample, "spell stop", resolution',
        **parameters,
    )
    return FollowUp(rows, build.spell_gaps, build.portfolio.period_months)
