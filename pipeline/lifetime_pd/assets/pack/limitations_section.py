"""What this book's data, results and settings leave untested or assumed. The template holds the limits of
the method."""

from collections.abc import Iterator
from datetime import date

from lifetime_pd.assets.backtests.findings import SUBJECTS, is_calibrated
from lifetime_pd.assets.diagnostics.assets import CALIBRATED
from lifetime_pd.assets.ecl import booked_ecl
from lifetime_pd.assets.forecast import booked
from lifetime_pd.core import months
from lifetime_pd.core.sql import Row
from lifetime_pd.reporting.findings import Finding
from lifetime_pd.reporting.wording import count, decimal, listing, month, percent, plural
from lifetime_pd.stats.forecast.names import DEFAULT_HAZARD, EXIT_HAZARD
from lifetime_pd.warehouse.reader import Results

# These decide only what is worth a mention. No result depends on them.
_FEW_DEFAULTS = 200
_SHORT_HISTORY_MONTHS = 84
_OLD_MODEL_MONTHS = 24
_NOTABLE_SHARE = 0.05

_TRAINING = """
    SELECT count(*) AS defaults FROM spells JOIN loan_samples USING (loan_id)
    WHERE sample = 'train' AND resolution = 'defaulted' AND stop_month <= ?
"""
_LIVES = """
    SELECT count(months_left) AS performing, count(*) FILTER (months_left > ?) AS untested,
        count(*) FILTER (is_behavioural_life AND months_left NOT NULL) AS behavioural
    FROM loan_pd WHERE month = ? AND scenario = 'weighted'
"""
_LOANS = """
    SELECT count(*) AS loans, count(*) FILTER (origination_is_proxy) AS proxies, count(ecl) AS with_ecl,
        min(lgd) AS lowest_lgd, max(lgd) AS highest_lgd
    FROM loan_ecl WHERE month = ?
"""


def content(results: Results) -> dict[str, object]:
    return {"limits": _of_book(results)}


def _of_book(results: Results) -> list[Finding]:
    """The gravest first."""
    latest = booked.latest_month(results)
    if latest is None:
        return [Finding(*booked.why_nothing_is_booked(results), "forecast-model"), *_of_data(results)]
    tests = results.rows(
        "FROM backtest_metrics WHERE model = ? AND economy = 'realised' ORDER BY horizon", DEFAULT_HAZARD
    )
    return [
        *_of_backtests(tests),
        *_of_economy(results, latest),
        *_of_fit(results, latest),
        *_of_lives(results, latest, max((row["horizon"] for row in tests), default=0)),
        *_of_losses(results, latest),
        *_of_data(results),
        *_of_studies(results),
    ]


def _of_backtests(tests: list[Row]) -> Iterator[Finding]:
    for sample, subject in SUBJECTS.items():
        ratios = {row["horizon"]: row["expected_over_actual"] for row in tests if row["sample"] == sample}
        known = {horizon: ratio for horizon, ratio in ratios.items() if ratio is not None}
        if not known:
            yield Finding(
                f"The forecast is untested {subject}.",
                "No default occurred in that test." if ratios else "That needs a complete 12-month window.",
                "backtests",
            )
        elif missed := [f"{decimal(r, 2)} at {h} months" for h, r in known.items() if not is_calibrated(r)]:
            yield Finding(
                f"The forecast misses the level of defaults {subject}.",
                f"Even under the realised economy, expected over actual is {listing(missed)}, "
                f"outside {CALIBRATED[0]} to {CALIBRATED[1]}.",
                "backtests",
            )


def _of_economy(results: Results, latest: date) -> Iterator[Finding]:
    scenarios = booked.scenarios(results, latest)
    if not results.rows("SELECT 1 FROM latest_economic_paths LIMIT 1"):
        yield Finding(
            "The PDs do not look ahead to the economy.", "The book has no macro series.", "scenarios"
        )
    elif why := booked.why_scenarios_do_nothing(results):
        yield Finding("The hazard of default does not follow the economy.", why, "scenarios")
    elif len(scenarios) < 2:
        yield Finding(
            "The PDs rest on a single path of the economy.",
            f"{month(latest)} has {'one' if scenarios else 'no'} scenario. Losses usually rise more in a "
            "downturn than they fall in an upturn, so a single central path tends to understate them.",
            "scenarios",
        )
    beyond = "SELECT message FROM checks WHERE check_name = 'scenario_range' AND NOT passed ORDER BY message"
    if messages := [row["message"] for row in results.rows(beyond)]:
        yield Finding("A scenario goes beyond what the fit saw.", " ".join(messages), "scenarios")


def _of_fit(results: Results, latest: date) -> Iterator[Finding]:
    fitted = {row["model"]: row for row in results.rows("FROM models WHERE note IS NULL")}
    end = fitted[DEFAULT_HAZARD]["development_end"]
    if (defaults := results.row(_TRAINING, end)["defaults"]) < _FEW_DEFAULTS:
        yield Finding(
            f"The forecast rests on {plural(defaults, 'default')}.",
            "With so few among the training loans, its level and the effect of each input are uncertain.",
            "forecast-model",
        )
    first = results.row("SELECT min(month) AS first FROM panel_months")["first"] or end
    if (span := months.index(end) - months.index(first) + results.period_months) < _SHORT_HISTORY_MONTHS:
        yield Finding(
            f"The forecast was fitted on {plural(span, 'month')} of history.",
            f"{month(first)} to {month(end)} is unlikely to hold a whole economic cycle.",
            "forecast-model",
        )
    if (age := months.index(latest) - months.index(end)) > _OLD_MODEL_MONTHS:
        yield Finding(
            f"The forecast has not learnt from the last {age} months.",
            f"Its data end in {month(end)}. Monitoring shows whether it still holds.",
            "monitoring",
        )
    if EXIT_HAZARD not in fitted:
        yield Finding(
            "No loan is taken to leave early.",
            "The hazard of early exit was not fitted, so the PDs are overstated if loans do settle early.",
            "forecast-model",
        )
    settings = results.config.models.get(DEFAULT_HAZARD)
    if not (settings and settings.formula):
        yield Finding(
            "The forecast's inputs were chosen from the data.",
            "Its p-values make no allowance for that search, and no rule asks whether an input makes "
            "business sense or may lawfully be used. A formula under [models.forecast] fixes the inputs.",
            "forecast-model",
        )


def _of_lives(results: Results, latest: date, tested: int) -> Iterator[Finding]:
    lives = results.row(_LIVES, tested, latest)
    if tested and (share := _notable(lives["untested"], lives["performing"])):
        yield Finding(
            f"No backtest reaches beyond {tested} months.",
            f"{share} of performing loans have longer to run, so the rest of their lifetime PD is untested.",
            "backtests",
        )
    beyond = "SELECT message FROM checks WHERE check_name = 'forecast_reach' AND value > ?"
    for message in results.column(beyond, _NOTABLE_SHARE):
        yield Finding("Part of the lifetime PD lies beyond the data.", message, "pds")
    if share := _notable(lives["behavioural"], lives["performing"]):
        yield Finding(
            f"{share} of performing loans have an assumed life.",
            "They are revolving, past their term or without one, and are given "
            f"{plural(results.config.forecast.behavioural_life_months, 'month')}.",
            "assumptions",
        )


def _of_losses(results: Results, latest: date) -> Iterator[Finding]:
    loans = results.row(_LOANS, latest)
    if not loans["with_ecl"]:
        yield Finding("There is no ECL.", booked_ecl.why_no_ecl(results), "ecl")
    elif without := loans["loans"] - loans["with_ecl"]:
        yield Finding(
            f"The ECL leaves out {count(without)} of {plural(loans['loans'], 'open loan')}.",
            "They have no balance or no LGD.",
            "ecl",
        )
    if loans["with_ecl"] and loans["lowest_lgd"] == loans["highest_lgd"]:
        yield Finding(
            f"Every loan has the same LGD, {percent(loans['lowest_lgd'])}.",
            "The ECL is in proportion to it, and takes no account of a loan's own security.",
            "assumptions",
        )
    if share := _notable(loans["proxies"], loans["loans"]):
        yield Finding(
            f"{share} of open loans were not seen at origination.",
            "Staging compares their PD with that of their first performing row, and misses any earlier rise.",
            "assumptions",
        )


def _of_data(results: Results) -> Iterator[Finding]:
    if {"days_past_due", "months_in_arrears"}.isdisjoint(results.db.table("panel").columns):
        yield Finding(
            "The panel has no arrears.",
            "No model sees a missed payment, and no loan goes to stage 2 for being past due.",
            "data",
        )
    spells = results.row(
        "SELECT count(*) FILTER (resolution = 'defaulted') AS defaults, max(spell_number) AS most FROM spells"
    )
    if spells["defaults"] and spells["most"] == 1:
        yield Finding(
            "No loan cures.",
            "The data say nothing of the risk of a loan that has defaulted before.",
            "spells",
        )
    if results.period_months > 1:
        yield Finding(
            f"Loans are seen once a {results.period}.",
            f"A default that begins and cures within a {results.period} is missed, unless the files flag it.",
            "data",
        )


def _of_studies(results: Results) -> Iterator[Finding]:
    studies = results.rows("SELECT study, status FROM study_status ORDER BY study")
    for status, headline in (
        ("not_run", "Some studies have not been run."),
        ("outdated", "Some studies were run on other data or settings."),
    ):
        if names := [row["study"] for row in studies if row["status"] == status]:
            yield Finding(headline, f"The command lifetime-pd develop runs {listing(names)}.", "provenance")


def _notable(part: int, whole: int) -> str | None:
    return percent(part / whole) if part > _NOTABLE_SHARE * whole else None
