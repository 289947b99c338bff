"""The model-free studies: censoring, failure times, resolution rates and Kaplan-Meier."""

from collections.abc import Iterator

from lifetime_pd.assets.spells.assets import sample_split, spell_periods, spells
from lifetime_pd.core import sql
from lifetime_pd.engine.asset import CheckResult, asset, check
from lifetime_pd.engine.build import Build
from lifetime_pd.engine.reads import all_months

# Past this, nearly every spell of a typical age is unfinished, and the curves rest on the few that are not.
MOST_CENSORING = 0.9
# A discrepancy is flagged only if it is above this and also twice what a random split would give.
MOST_DISCREPANCY = 0.05
# A wider window flattens an early peak, when a long thin tail takes up most of the periods.
SMOOTHER_SPAN = 0.2


@check(f"Censoring averages at most {MOST_CENSORING:.0%}.")
def censoring_level(build: Build) -> Iterator[CheckResult]:
    level = build.value("SELECT avg(censoring_rate) FROM censoring_study")
    if level is None:
        yield CheckResult(False, "The panel holds no performing spell. Check the definition of default.")
    elif level > MOST_CENSORING:
        yield CheckResult(
            False,
            f"Censoring averages {level:.1%} over spell ages, so few spells are seen to their end. Check "
            "that settlements and write-offs are mapped, or use a longer history.",
            level,
        )
    else:
        yield CheckResult(True, f"Censoring averages {level:.1%} over spell ages.", level)


@check(
    f"Training and validation loans end their spells alike: within {MOST_DISCREPANCY:.0%} on average, or "
    "within twice what chance gives."
)
def sample_representativeness(build: Build) -> Iterator[CheckResult]:
    gaps = build.tuples(sql.read(__file__, "discrepancy_by_chance.sql"))
    if not gaps:
        yield CheckResult(
            False, "The training and validation loans cannot be compared: no month has spells of both."
        )
        return
    too_wide = [gap for gap in gaps if gap[1] > max(MOST_DISCREPANCY, 2 * gap[2])]
    resolution, discrepancy, by_chance = (too_wide or gaps)[0]
    message = (
        f"The monthly share of spells that end {resolution.replace('_', ' ')} differs by {discrepancy:.1%} "
        f"on average between training and validation loans; chance alone would give about {by_chance:.1%}."
    )
    yield CheckResult(not too_wide, message + (" Try another sample.seed." if too_wide else ""), discrepancy)


@asset(
    reads={spells: all_months},
    tables=("censoring_study",),
    checks=(censoring_level,),
    headline="SELECT 'Mean censoring rate', avg(censoring_rate) FROM censoring_study",
    version=1,
    figures=1,
)
def censoring_study(build: Build) -> None:
    """The share of spells that are right-censored at each spell age: how much a survival model has to allow
    for."""
    from lifetime_pd.stats.survival.censoring import censoring_study

    spells = build.frame("SELECT spell_age, resolution FROM spells")
    build.write("censoring_study", censoring_study(spells, build.portfolio.period_months))


@asset(reads={spells: all_months}, tables=("failure_times",), version=1, figures=1)
def failure_times(build: Build) -> None:
    """How long spells last before default, settlement, write-off or censoring."""
    from lifetime_pd.stats.survival.censoring import failure_times

    spells = build.frame("SELECT spell_age, resolution FROM spells")
    build.write("failure_times", failure_times(spells, build.portfolio.period_months))


@asset(
    reads={spells: all_months, sample_split: all_months},
    tables=("resolution_rates", "average_discrepancy"),
    checks=(sample_representativeness,),
    headline="SELECT 'Discrepancy, ' || resolution, discrepancy FROM average_discrepancy "
    "WHERE first_sample = 'train'",
    version=1,
    figures=1,
)
def resolution_rates(build: Build) -> None:
    """How the spells that stop in each month end, in the whole book and each sample, and the average
    discrepancy between them."""
    from lifetime_pd.stats.survival.resolution import average_discrepancy, resolution_rates

    rates = resolution_rates(
        build.frame("SELECT stop_month, resolution, sample FROM spells JOIN loan_samples USING (loan_id)")
    )
    build.write("resolution_rates", rates)
    build.write("average_discrepancy", average_discrepancy(rates))


@asset(
    reads={spell_periods: all_months},
    tables=("kaplan_meier",),
    headline="SELECT 'Defaults', sum(defaults) FROM kaplan_meier "
    "UNION ALL SELECT 'Cumulative incidence of default', max(incidence_default) FROM kaplan_meier",
    version=1,
    figures=1,
)
def kaplan_meier(build: Build) -> None:
    """The empirical term-structure of default risk over all spells, with Greenwood's band and the cumulative
    incidence that allows for settlement and write-off."""
    from lifetime_pd.stats.columns import LONGEST_HORIZON_MONTHS
    from lifetime_pd.stats.survival.kaplan_meier import kaplan_meier_from_counts
    from lifetime_pd.stats.survival.smoothing import loess

    curve = kaplan_meier_from_counts(build.frame(sql.read(__file__, "period_counts.sql")))
    drawn = curve[curve["spell_period"] * build.portfolio.period_months <= LONGEST_HORIZON_MONTHS]
    trend = loess(drawn["spell_period"], drawn["marginal_pd"], SMOOTHER_SPAN)
    names = {
        "smooth": "marginal_pd_smooth",
        "lower": "marginal_pd_smooth_lower",
        "upper": "marginal_pd_smooth_upper",
    }
    build.write("kaplan_meier", curve.join(trend.rename(columns=names)))
