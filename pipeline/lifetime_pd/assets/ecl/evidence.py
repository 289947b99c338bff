"""Whether the staging policy and the LGD hold up against what happened."""

from collections.abc import Iterator

from lifetime_pd.assets.ecl.assets import loan_ecl
from lifetime_pd.assets.economy.inputs import naming
from lifetime_pd.assets.forecast.booking import booked_months
from lifetime_pd.assets.forecast.pds import loan_pd
from lifetime_pd.assets.panel.assets import panel
from lifetime_pd.assets.panel.source import panel_source
from lifetime_pd.assets.spells.assets import spell_periods
from lifetime_pd.core import sql
from lifetime_pd.engine.asset import CheckResult, asset, check
from lifetime_pd.engine.build import Build
from lifetime_pd.engine.reads import all_months, earlier_months
from lifetime_pd.stats.spells.queries import closure_sql
from lifetime_pd.warehouse.tables import IN_MONTHS

_LEAST_MOVED, _FEWEST_LOAN_MONTHS = 0.001, 3000
_LAST_YEAR = """
    SELECT sum(only_pd), sum(performing) FROM staging_results
    WHERE month > (SELECT max(month) FROM staging_results) - INTERVAL 12 MONTH
"""


@check(f"A rise in PD alone puts at least {_LEAST_MOVED:.1%} of performing loans in stage 2.")
def pd_test_moves_loans(build: Build) -> Iterator[CheckResult]:
    moved, performing = build.tuples(_LAST_YEAR)[0]
    if performing:
        message = (
            f"In the last 12 booked months, a rise in PD alone moved {moved:,} of {performing:,} "
            "loan-months to stage 2."
        )
        passed = performing < _FEWEST_LOAN_MONTHS or moved >= _LEAST_MOVED * performing
        fix = (
            " So the PD test is nearly inert, and stage 2 waits for arrears. Compare other multiples with "
            "lifetime-pd develop --only staging_thresholds."
        )
        yield CheckResult(passed, message + fix * (not passed), moved / performing)


@asset(
    reads={loan_ecl: earlier_months, spell_periods: earlier_months},
    months=booked_months,
    tables=("staging_results",),
    checks=(pd_test_moves_loans,),
    headline="SELECT month, 'Share of defaults from stage 2', defaults_from_stage_2 / defaults "
    "FROM staging_results WHERE defaults > 0",
    version=1,
)
def staging_results(build: Build) -> None:
    """How many of each month's defaults were in stage 2 beforehand and for how long, what put loans there,
    and how often they flip back."""
    query = sql.read(__file__, "staging_results.sql").format(in_months=IN_MONTHS)
    build.write_query("staging_results", query, months=build.months, period=build.period_months)


@asset(
    reads=dict.fromkeys((loan_ecl, loan_pd, spell_periods), all_months),
    settings=("staging",),
    on_demand=True,
    tables=("staging_thresholds",),
    version=2,
    figures=1,
)
def staging_thresholds(build: Build) -> None:
    """Capture, the share in stage 2, churn and ECL, with the booked months staged at each PD multiple."""
    from lifetime_pd.assets.ecl.booked_loans import booked_loans
    from lifetime_pd.stats.ecl.thresholds import threshold_study

    booked = booked_months(build.portfolio)
    defaults = build.frame(
        f"SELECT month, loan_id FROM loan_periods WHERE event = 1 AND {IN_MONTHS}", months=booked
    )
    loans = ((month, booked_loans(build, month)) for month in booked)
    build.write(
        "staging_thresholds", threshold_study(loans, defaults, build.config.staging, build.period_months)
    )


@asset(
    reads=dict.fromkeys((panel, spell_periods), all_months),
    settings=tuple(naming(f"ecl.amount_{key}", "number") for key in ("written_off", "recovered")),
    tables=("realised_losses",),
    headline="SELECT 'Realised LGD, ' || ending, realised_lgd FROM realised_losses",
    version=1,
)
def realised_losses(build: Build) -> None:
    """What the panel's defaults have lost, to set beside the LGD in use."""
    settings, kinds = build.config.ecl, panel_source(build.portfolio).kinds
    if settings.amount_written_off and "balance" in kinds:
        query = sql.read(__file__, "realised_losses.sql").format(
            written_off=sql.name(settings.amount_written_off),
            recovered=sql.name(settings.amount_recovered) if settings.amount_recovered else "0",
            closure=closure_sql(kinds),
        )
        build.write_query("realised_losses", query)
