"""What was booked in a reporting month. Each query reads a small table, or one month of a large one."""

from datetime import date

from lifetime_pd.core import sql
from lifetime_pd.core.sql import Row
from lifetime_pd.files.scenario_sets import WEIGHTED
from lifetime_pd.stats.forecast.names import DEFAULT_HAZARD
from lifetime_pd.warehouse.ledger import VERSION
from lifetime_pd.warehouse.reader import Reader, Results

NO_EFFECT = 0
"""The value of the check scenario_set when no macro series moves the hazard of default."""

_PDS = sql.read(__file__, "booked_pds.sql")


def latest_month(results: Results) -> date | None:
    month: date | None = results.row("SELECT max(month) AS month FROM loan_pd")["month"]
    return month


def why_nothing_is_booked(results: Results) -> tuple[str, str]:
    """A headline, and its reason."""
    model = next(iter(results.rows("SELECT note FROM models WHERE model = ?", DEFAULT_HAZARD)), None)
    settings = results.config.models.get(DEFAULT_HAZARD)
    if settings and not settings.enabled:
        return (
            "The forecast is disabled, so there is no PD or ECL to book.",
            "The config has enabled = false under [models.forecast]. Remove that line to book from it.",
        )
    if model is None or model["note"]:
        return "The forecast was not fitted, so there is no PD or ECL to book.", model[
            "note"
        ] if model else ""
    return "There is no PD or ECL to book.", "No loan has been open since the forecast's data end."


def scenarios(results: Results, month: date) -> list[Row]:
    """The user's scenarios for the latest month, by name. There are none if it was booked without any."""
    return results.rows(
        "SELECT DISTINCT scenario, weight, made_for FROM latest_economic_paths "
        "WHERE month = ? AND scenario != ? ORDER BY scenario",
        month,
        WEIGHTED,
    )


def why_scenarios_do_nothing(results: Results) -> str | None:
    query = "SELECT message FROM checks WHERE check_name = 'scenario_set' AND NOT passed AND value = ?"
    return next(iter(results.column(query, NO_EFFECT)), None)


def mean_pds(results: Results, month: date) -> tuple[list[Row], list[Row]]:
    """Of performing loans: the portfolio's by scenario, weighted first, and each segment's weighted."""
    rows = results.rows(_PDS, month, WEIGHTED)
    return (
        [row for row in rows if row["segment_by"] == "portfolio"],
        [row for row in rows if row["segment_by"] != "portfolio"],
    )


def booked_without_interest(warehouse: Reader, month: date) -> bool:
    """Whether the month is as 6bf8a95 booked it, which left the interest of the period of default out."""
    entries = warehouse.column("SELECT causes FROM ledger WHERE asset = 'loan_pd' AND month = ?", month)
    return any(VERSION not in entry for entry in entries)
