"""The model-free studies: censoring, failure times, resolution rates and Kaplan-Meier."""

from collections.abc import Iterator

from lifetime_pd import sql
from lifetime_pd.orchestration.asset import Asset, Check, Finding
from lifetime_pd.orchestration.build import Build
from lifetime_pd.warehouse import fetch

# Past this, nearly every spell of a typical age is unfinished, and the curves rest on the few that are not.
MOST_CENSORING = 0.9
# A discrepancy is flagged only if it is above this and also twice what a random split would give.
MOST_DISCREPANCY = 0.05
# A wider window flattens an early peak, when a long thin tail takes up most of the periods.
SMOOTHER_SPAN = 0.2


def build_censoring_study(build: Build) -> None:
    from lifetime_pd.survival.censoring import censoring_study

    spells = build.read("SELECT spell_age, resolution FROM spells")
    build.write("censoring_study", censoring_study(spells, build.portfolio.period_months))


def censoring_level(build: Build) -> Iterator[Finding]:
    level = fetch.value(build.db, "SELECT avg(censoring_rate) FROM censoring_study")
    if level is None:
        yield Finding(False, "The panel holds no performing spell. Check the definition of default.")
    elif level > MOST_CENSORING:
        yield Finding(
            False,
            f"Censoring averages {level:.1%} over spell ages, so few spells are seen to their end. Check "
            "that settlements and write-offs are mapped, or use a longer history.",
            level,
        )
    else:
        yield Finding(True, f"Censoring averages {level:.1%} over spell ages.", level)


def build_failure_times(build: Build) -> None:
    from lifetime_pd.survival.censoring import failure_times

    spells = build.read("SELECT spell_age, resolution FROM spells")
    build.write("failure_times", failure_times(spells, build.portfolio.period_months))


def build_resolution_rates(build: Build) -> None:
    from lifetime_pd.survival.resolution import average_discrepancy, resolution_rates

    rates = resolution_rates(
        build.read("SELECT stop_month, resolution, sample FROM spells JOIN loan_samples USING (loan_id)")
    )
    build.write("resolution_rates", rates)
    build.write("average_discrepancy", average_discrepancy(rates))


def sample_representativeness(build: Build) -> Iterator[Finding]:
    gaps = build.db.execute(sql.read("survival/discrepancy_by_chance.sql")).fetchall()
    if not gaps:
        yield Finding(
            False, "The training and validation loans cannot be compared: no month has spells of both."
        )
        return
    too_wide = [gap for gap in gaps if gap[1] > max(MOST_DISCREPANCY, 2 * gap[2])]
    resolution, discrepancy, by_chance = (too_wide or gaps)[0]
    message = (
        f"The monthly share of spells that end {resolution.replace('_', ' ')} differs by {discrepancy:.1%} "
        f"on average between training and validation loans; chance alone would give about {by_chance:.1%}."
    )
    yield Finding(not too_wide, message + (" Try another sample.seed." if too_wide else ""), discrepancy)


def build_kaplan_meier(build: Build) -> None:
    from lifetime_pd.survival.columns import LONGEST_HORIZON_MONTHS
    from lifetime_pd.survival.kaplan_meier import kaplan_meier_from_counts
    from lifetime_pd.survival.smoothing import loess

    curve = kaplan_meier_from_counts(build.read(sql.read("survival/period_counts.sql")))
    drawn = curve[curve["spell_period"] * build.portfolio.period_months <= LONGEST_HORIZON_MONTHS]
    trend = loess(drawn["spell_period"], drawn["marginal_pd"], SMOOTHER_SPAN)
    names = {
        "smooth": "marginal_pd_smooth",
        "lower": "marginal_pd_smooth_lower",
        "upper": "marginal_pd_smooth_upper",
    }
    build.write("kaplan_meier", curve.join(trend.rename(columns=names)))


ASSETS = (
    Asset(
        "censoring_study",
        "3_censoring",
        "The share of spells that are right-censored at each spell age: how much a survival model has to "
        "allow for.",
        deps=("spells",),
        tables=("censoring_study",),
        build=build_censoring_study,
        code=("survival",),
        checks=(
            Check("censoring_level", f"Censoring averages at most {MOST_CENSORING:.0%}.", censoring_level),
        ),
        has_figures=True,
        headline="SELECT 'Mean censoring rate', avg(censoring_rate) FROM censoring_study",
    ),
    Asset(
        "failure_times",
        "3_censoring",
        "How long spells last before default, settlement, write-off or censoring.",
        deps=("spells",),
        tables=("failure_times",),
        build=build_failure_times,
        code=("survival",),
        has_figures=True,
    ),
    Asset(
        "resolution_rates",
        "4_sampling",
        "How the spells that stop in each month end, in the whole book and each sample, and the average "
        "discrepancy between them.",
        deps=("spells", "sample_split"),
        tables=("resolution_rates", "average_discrepancy"),
        build=build_resolution_rates,
        code=("survival",),
        checks=(
            Check(
                "sample_representativeness",
                f"Training and validation loans end their spells alike: within {MOST_DISCREPANCY:.0%} on "
                "average, or within twice what chance gives.",
                sample_representativeness,
            ),
        ),
        has_figures=True,
        headline="SELECT 'Discrepancy, ' || resolution, discrepancy FROM average_discrepancy WHERE "
        "first_sample = 'train'",
    ),
    Asset(
        "kaplan_meier",
        "5_kaplan_meier",
        "The empirical term-structure of default risk over all spells, with Greenwood's band and the "
        "cumulative incidence that allows for settlement and write-off.",
        deps=("spell_periods",),
        tables=("kaplan_meier",),
        build=build_kaplan_meier,
        code=("survival",),
        has_figures=True,
        headline="SELECT 'Defaults', sum(defaults) FROM kaplan_meier "
        "UNION ALL SELECT 'Cumulative incidence of default', max(incidence_default) FROM kaplan_meier",
    ),
)
