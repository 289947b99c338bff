"""Stages and expected credit loss, and how both moved since the month before."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import TYPE_CHECKING

from lifetime_pd import months, sql
from lifetime_pd.compute.workers import Job
from lifetime_pd.forecast.names import DEFAULT_MODEL
from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.asset import Asset, Check, Finding
from lifetime_pd.orchestration.assets.loan_pd import BOOKING_CODE, GROUP, pd_units
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.spells.queries import closure_sql
from lifetime_pd.warehouse.ledger import Causes, Unit
from lifetime_pd.warehouse.tables import IN_MONTHS

if TYPE_CHECKING:
    import pandas as pd

MOST_RELEASED = 0.01

_BATCH_LOANS = 20_000

_FIRST_ROWS = f"""SEMI JOIN (
    SELECT loan_id, min(month) AS month FROM loan_periods
    WHERE NOT in_default AND loan_id IN (SELECT loan_id FROM loan_pd WHERE {IN_MONTHS})
    GROUP BY loan_id
) USING (loan_id, month)"""
_FROM_PDS = ("pd_lifetime", "discounted_pd_12m", "discounted_pd_lifetime", "months_left")
# Under names of their own, since the panel may have columns called the same.
_PDS = f"""JOIN (
    SELECT month, loan_id, {", ".join(f'{name} AS "booked {name}"' for name in _FROM_PDS)}
    FROM loan_pd WHERE scenario = 'weighted'
) USING (month, loan_id)"""
_USUAL = (
    "loan_id",
    "month",
    "loan_age",
    "in_default",
    "balance",
    "days_past_due",
    "months_in_arrears",
    "delinquency",
)


def ecl_units(portfolio: Portfolio) -> dict[Unit, Causes]:
    """A month is compared with the one before, and a loan with its first, so each hash takes in all
    before."""
    settings = digest(portfolio.config.staging.model_dump(), portfolio.forecast.lgd)
    forecast = portfolio.forecast
    # Loans that began in a month that is no longer booked are still compared with its scenarios.
    first = min(forecast.booked_months, default=date.min)
    units, earlier = (
        {},
        digest({str(month): old.hash for month, old in forecast.stored_sets.items() if month < first}),
    )
    for unit, causes in pd_units(portfolio).items():
        units[unit] = {"loan_pd": digest(causes), "an earlier month": earlier, "settings": settings}
        earlier = digest(earlier, causes)
    return units


def _staged(build: Build) -> Iterator[tuple[date, "pd.DataFrame"]]:
    import numpy as np
    import pandas as pd

    from lifetime_pd.forecast import loan_values
    from lifetime_pd.forecast.origination import at_origination, origins
    from lifetime_pd.forecast.staging import stages_and_ecl
    from lifetime_pd.orchestration.assets.loan_rows import loans_by_month, read_loans, source_of

    forecast, settings, source = build.portfolio.forecast, build.portfolio.config.staging, source_of(build)
    first_rows = read_loans(build, forecast.loan_columns(), "true", join=_FIRST_ROWS, months=build.months)
    forecaster, sets = forecast.forecaster(), forecast.stored_sets | forecast.sets
    booked = {f"booked {name}": name for name in _FROM_PDS}
    columns = [*_USUAL, settings.flag or "", str(forecast.lgd)]

    work = partial(at_origination, forecaster, sets)

    def jobs() -> "Iterator[Job[tuple[date, pd.DataFrame, pd.DataFrame] | None, pd.DataFrame]]":
        """A month's last job brings its loans."""
        for month, rows in loans_by_month(
            build, build.months, columns, "NOT closed", join=_PDS, also=sql.names(booked)
        ):
            loans = rows.filter([*_USUAL, *booked]).rename(columns=booked)
            first = origins(loans, first_rows)
            for start in range(0, max(len(first), 1), _BATCH_LOANS):
                stop = start + _BATCH_LOANS
                yield Job((month, rows, loans) if stop >= len(first) else None, work, first.iloc[start:stop])

    parts = []
    for about, part in build.workers.do(jobs()):
        parts.append(part)
        if about is None:
            continue
        month, rows, loans = about
        origin, parts = pd.concat(parts).reindex(loans.index), []
        flag = settings.flag
        is_flagged = loan_values.flags(rows, flag, source) if flag else np.zeros(len(rows), np.bool_)
        lgd = loan_values.loss_given_default(rows, forecast.lgd, source)
        staged = stages_and_ecl(loans.join(origin), is_flagged, lgd, settings)
        yield month, loans[["loan_id", "month"]].join(staged).join(origin.drop(columns="pd_at_origination"))


def build_loan_ecl(build: Build) -> None:
    import pandas as pd

    from lifetime_pd.forecast.movement import ecl_movement, side_by_side, stage_migration

    if not build.months:
        return
    booked, closure = build.portfolio.forecast.booked_months, closure_sql(build.portfolio.source.kinds)
    query = f"SELECT month, loan_id, {closure} AS closure FROM loan_periods WHERE {IN_MONTHS} AND closed"
    closures = build.read(query, months=build.months)
    just_done: dict[date, pd.DataFrame] = {}
    with build.appending("loan_ecl", DEFAULT_MODEL) as add:
        for month, staged in _staged(build):
            add(staged)
            if without := int(staged["ecl"].isna().sum()):
                build.write_rows(
                    "data_quality", [{"issue": "no_ecl", "rows": without}], DEFAULT_MODEL, month=month
                )
            if month > booked[0]:
                last = booked[booked.index(month) - 1]
                if (before := just_done.get(last)) is None:
                    before = build.read("FROM loan_ecl WHERE month = $month", month=last)
                both = side_by_side(before, staged, closures[closures["month"] == pd.Timestamp(month)])
                build.write("stage_migration", stage_migration(both), DEFAULT_MODEL, month=month)
                build.write("ecl_movement", ecl_movement(both), DEFAULT_MODEL, month=month)
            just_done = {month: staged}


def ecl_inputs(build: Build) -> Iterator[Finding]:
    portfolio, forecast = build.portfolio, build.portfolio.forecast
    if not forecast.stored:
        return
    month = forecast.booked_months[-1]
    label = months.label(month)
    query = "SELECT issue, rows FROM data_quality WHERE month = ? AND issue IN ('no_ecl', 'no_interest_rate')"
    counts = dict(build.db.execute(query, [month]).fetchall())
    if forecast.lgd is None:
        yield Finding(
            False, "There is no ECL, since there is no LGD. Set ecl.lgd to a fraction or to a column."
        )
    elif "balance" not in portfolio.source.kinds:
        yield Finding(False, "There is no ECL, since the panel has no balance. Map it under [panel.columns].")
    elif blank := counts.get("no_ecl"):
        message = f"Loans of {label} with a blank balance or LGD have no ECL, and are in no total: {blank:,}."
        yield Finding(False, message, blank)
    elif (blank := counts.get("no_interest_rate")) and portfolio.config.ecl.discount_rate is None:
        stand_in = (
            "take the month's median" if "interest_rate" in portfolio.source.kinds else "are not discounted"
        )
        message = (
            f"Loans of {label} with no interest rate {stand_in}: {blank:,}. Set ecl.discount_rate for them."
        )
        yield Finding(False, message, blank)
    else:
        yield Finding(True, f"Every open loan of {label} has a balance, an LGD and a discount rate.", 0)


def ecl_released(build: Build) -> Iterator[Finding]:
    amounts = dict(
        build.db.execute(
            "SELECT part, amount FROM ecl_movement WHERE month = (SELECT max(month) FROM loan_ecl)"
        ).fetchall()
    )
    # A panel of default events drops each loan once it has defaulted.
    if amounts and build.portfolio.rules.decided_by != ("default_event",):
        released = abs(amounts["missing"])
        passed = released <= MOST_RELEASED * amounts["opening"]
        message = (
            f"Loans that left the file with no settlement or write-off released an ECL of {released:,.0f}, "
            f"of {amounts['opening']:,.0f} in the month before."
        )
        yield Finding(
            passed, message if passed else f"{message} Check the extract, or map the closures.", released
        )


ASSETS = (
    Asset(
        "loan_ecl",
        GROUP,
        "The IFRS 9 stage and expected credit loss of each open loan in each month from development_end on, "
        "with the migration between stages and the movement in ECL.",
        deps=("loan_pd", "spell_periods", "forecast_model", "scenarios"),
        tables=("loan_ecl", "stage_migration", "ecl_movement", "data_quality"),
        build=build_loan_ecl,
        code=(*BOOKING_CODE, "orchestration/assets/loan_pd.py"),
        units=ecl_units,
        follows_deps=False,
        monthly=True,
        needs_earlier_months=True,
        checks=(
            Check("ecl_inputs", "Every open loan has a balance, an LGD and a discount rate.", ecl_inputs),
            Check(
                "ecl_released",
                f"Loans that vanish take at most {MOST_RELEASED:.0%} of the ECL.",
                ecl_released,
            ),
        ),
        has_figures=True,
        headline="SELECT coalesce('ECL, stage ' || stage, 'ECL'), sum(ecl) FROM loan_ecl "
        "WHERE month = (SELECT max(month) FROM loan_ecl) GROUP BY ROLLUP (stage)",
    ),
)
