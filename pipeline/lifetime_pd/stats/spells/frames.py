"""Spells from a pandas frame, with no warehouse: the pipeline's own parsers, rules and SQL, in memory.

Source: Botha and Verster, sections 3.1 and 3.2.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from lifetime_pd.core import sql
from lifetime_pd.core.settings import from_arguments
from lifetime_pd.files.columns import plain
from lifetime_pd.files.continuity import check_spacing
from lifetime_pd.files.in_memory import macro_of, read_frame
from lifetime_pd.files.macro import Macro, clashes
from lifetime_pd.files.series import runs_forward
from lifetime_pd.files.settings import PanelSettings
from lifetime_pd.stats.bins import SPELL_BINS, TUTORIAL_TIME_BINS, time_bin_labels
from lifetime_pd.stats.spells.names import derivable_inputs
from lifetime_pd.stats.spells.periods import loan_periods
from lifetime_pd.stats.spells.queries import portfolio_inputs_query, spells_query, split_query, vanished_query
from lifetime_pd.stats.spells.rules import SpellRules
from lifetime_pd.stats.spells.settings import DefaultSettings, SampleSettings
from lifetime_pd.stats.spells.units import UnitEvidence

_LEADING = ["loan_id", "month", "spell_number", "spell_period", "event", "closed", "sample"]
_QUALITY = {"month": "datetime64[us]", "issue": "str", "column_name": "str", "rows": "int64"}


@dataclass(frozen=True, eq=False)
class Spells:
    """The result of `build_spells`.

    Attributes:
        periods: One row for each period of a performing spell, in order of loan and month, with `event`,
            `closed`, `sample`, the derived inputs, the macro series and the panel's own columns.
        spells: One row for each spell, with its times, `resolution`, `stop_month` and `sample`.
        data_quality: The `rows` to which a rule for imperfect data was applied, by `month`, `issue` and
            `column_name`.
    """

    periods: pd.DataFrame
    spells: pd.DataFrame
    data_quality: pd.DataFrame


def build_spells(
    panel: pd.DataFrame,
    *,
    macro: pd.DataFrame | None = None,
    period_months: int = 1,
    payments_in_arrears: int = 3,
    days_past_due: int = 90,
    probation_months: int | None = None,
    train_fraction: float = 0.7,
    seed: int = 1,
    age_unit: Literal["periods", "months"] | None = None,
    zero_balance: Literal["closed", "open"] | None = None,
) -> Spells:
    """Cut loans' histories into performing spells, derive the inputs and split the loans into two samples.

    `panel` has a row for each loan and period, in any order: `loan_id`, `month`, `loan_age` or
    `origination_month`, and at least one of `months_in_arrears`, `days_past_due`, `default_flag` and
    `default_event`. `macro` has `month` and a column for each series. The other arguments are the config's
    keys of the same names.

    Exact duplicate rows are dropped and counted. Rows that conflict, a value that cannot be read and a macro
    series that ends before the panel raise InputError.

    Source: Botha and Verster, section 3.1 (equations 1 and 2) for spells, section 3.2 for the split, and
    appendix C for the inputs.
    """
    reading = from_arguments(
        PanelSettings,
        files="panel",
        period_months=period_months,
        age_unit=age_unit,
        zero_balance=zero_balance,
    )
    sample = from_arguments(SampleSettings, train_fraction=train_fraction, seed=seed)
    definition = from_arguments(
        DefaultSettings,
        payments_in_arrears=payments_in_arrears,
        days_past_due=days_past_due,
        probation_months=probation_months,
    )
    rows, copies = read_frame(panel, reading)
    months = [month.date() for month in rows["month"].drop_duplicates().sort_values()]
    check_spacing(months, reading.period_months, lambda month: "panel")
    economy, carried_over = _economy(macro, rows, months, reading.period_months)
    rules = SpellRules.for_panel(
        list(rows.columns), definition, reading.period_months, reading.age_unit, reading.zero_balance
    )
    units = UnitEvidence(rules)
    on_book, oddities = loan_periods(rows, rules, units=units)
    units.refuse_faults()

    with sql.connect() as database:
        database.register("loan_periods", on_book)
        spells = database.execute(spells_query(list(on_book.columns))).df()
        portfolio = database.execute(portfolio_inputs_query(list(on_book.columns)), {"months": months}).df()
        vanished = database.execute(*vanished_query(months, months, rules)).fetchall()
        split = {"seed": sample.seed, "train_fraction": sample.train_fraction}
        samples = database.execute(split_query(), split).df()

    possible = ["month", *derivable_inputs(list(rows.columns))]
    periods = (
        on_book[on_book["spell_period"].notna()]
        .drop(columns="in_default")
        .astype({"spell_number": "int32", "spell_period": "int32"})
        .pipe(_with_bins, reading.period_months)
        .merge(samples, on="loan_id", how="left")
        .merge(portfolio.filter(possible), on="month", how="left")
        .merge(economy, on="month", how="left")
    )
    issues = [
        *((month, "duplicate", None, count) for month, count in copies["month"].value_counts().items()),
        *((month, issue, None, count) for month, count, issue in oddities.itertuples(index=False)),
        *((month, issue, None, count) for month, issue, count in vanished),
        *_count_by_month("blank", rows.isna(), rows["month"]),
        *_count_by_month("blank", economy.isna(), economy["month"]),
        *_count_by_month("macro_carried_over", carried_over, economy["month"]),
    ]
    quality = pd.DataFrame(issues, columns=list(_QUALITY)).astype(_QUALITY)
    return Spells(
        periods=periods[[*_LEADING, *periods.columns.drop(_LEADING)]],
        spells=spells.astype({"loan_id": "str"}).merge(samples, on="loan_id", how="left"),
        data_quality=quality.sort_values(["issue", "column_name", "month"], ignore_index=True),
    )


def _with_bins(periods: pd.DataFrame, period_months: int) -> pd.DataFrame:
    """The tutorial's bins, for tables and plots. A model cuts its own from the two clocks."""
    months = periods["spell_period"] * period_months
    return periods.assign(
        time_bin=pd.cut(months, [0, *TUTORIAL_TIME_BINS, np.inf], labels=time_bin_labels(TUTORIAL_TIME_BINS)),
        spell_bin=pd.cut(periods["spell_number"], [*range(len(SPELL_BINS)), np.inf], labels=SPELL_BINS),
    )


def _economy(
    frame: pd.DataFrame | None, rows: pd.DataFrame, months: list[date], period_months: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The macro inputs in each month, and whether each series was carried over a hole there."""
    series = macro_of(frame, "macro", period_months, runs_forward(months[0], period_months)).series
    for fault in clashes(series, list(rows.columns)):
        raise fault
    own = {plain(str(header)): str(header).strip() for header in (() if frame is None else frame.columns)}
    macro = Macro(
        {
            name if name in ("inflation", "debt_to_income") else own.get(name, name): one
            for name, one in series.items()
        }
    )
    # The published models use inflation only with its lag, so its latest months may still be unpublished.
    needed = ["inflation_lag_6" if name == "inflation" else name for name in macro.series]
    macro.require_until(needed, months[-1])
    values = pd.DataFrame([macro.values([*macro.series, *needed], month) for month in months], dtype=float)
    holes = [{name: one.is_carried_over(month) for name, one in macro.series.items()} for month in months]
    return values.assign(month=pd.to_datetime(months).as_unit("us")), pd.DataFrame(holes)


def _count_by_month(
    issue: str, marked: pd.DataFrame, month: "pd.Series[pd.Timestamp]"
) -> Iterator[tuple[object, str, str, int]]:
    for column in marked.columns[marked.any().to_numpy()]:
        for when, count in month[marked[column]].value_counts().items():
            yield when, issue, column, count
