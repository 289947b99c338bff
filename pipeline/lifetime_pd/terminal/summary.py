"""The plan of a run, and the short account of its results."""

from collections.abc import Collection
from contextlib import closing
from datetime import date
from typing import TYPE_CHECKING

from duckdb import DuckDBPyConnection
from rich.table import Table

from lifetime_pd import months
from lifetime_pd.config import Config
from lifetime_pd.terminal.choice import show_choice
from lifetime_pd.terminal.league import show_league
from lifetime_pd.terminal.monitoring import show_intervals, show_lights
from lifetime_pd.terminal.page import Page, shown, table
from lifetime_pd.warehouse import fetch
from lifetime_pd.warehouse.restatements import restated
from lifetime_pd.warehouse.store import Store

if TYPE_CHECKING:
    from lifetime_pd.export.month import Exported
    from lifetime_pd.orchestration.planner import Step

UP_TO_DATE = "Nothing to recompute: the results are up to date."

_WIDTH = 200
# Those about the tutorial's models come last, since nothing is booked from them.
_WARNINGS = """
    SELECT message FROM checks WHERE NOT passed
    ORDER BY coalesce(model NOT IN ('forecast', 'forecast_exit'), false), asset, check_name, model
"""

# Heading, metric, horizon in months, format
_METRICS = (
    ("tAUC at 12 months", "tauc", 12, ".3f"),
    ("IBS to 120 months", "ibs", 120, ".4f"),
    ("Term-structure MAE", "term_structure_mae", None, ".3%"),
    ("12-month default rate MAE", "default_rate_mae", None, ".2%"),
    ("Expected over actual defaults", "expected_over_actual", None, ".2f"),
)


def show_plan(config: Config, plan: list["Step"]) -> None:
    page = Page(_WIDTH)
    if not plan:
        page.add(UP_TO_DATE)
        return
    rows = []
    for step in plan:
        alike: dict[tuple[str, str], list[date]] = {}
        for unit, reason in step.reasons.items():
            alike.setdefault((unit.model or "", reason), []).extend([unit.month] if unit.month else [])
        for (model, reason), found in alike.items():
            rows.append((step.asset.name, model, months.describe(found, config.panel.period_months), reason))
    page.add(table(("Asset", "Model", "Months", "Reason"), rows, text=range(4)))
    page.add("This was a dry run. Nothing was changed.")


def show_results(config: Config, run_id: str | None, studies: Collection[str] = ()) -> None:
    """`run_id` is None if there was nothing to recompute. Any `studies` replace the usual tables."""
    page, store = Page(_WIDTH), Store(config.output)
    with closing(store.read()) as db:
        page.lines([_recomputed(db, run_id, config.panel.period_months) if run_id else UP_TO_DATE])
        page.lines([f"{config.title}: {_book(db)}"])
        if studies:
            if "challengers" in studies:
                show_league(page, db)
            if "confidence_intervals" in studies:
                show_intervals(page, db)
            show_choice(page, db, studies)
        else:
            for figures in (_stages(db), _backtests(db), _diagnostics(db, list(config.hazard_models()))):
                if figures:
                    page.add(figures)
            show_lights(page, db)
        warnings = fetch.column(db, _WARNINGS)
        if run_id and (notice := restated(db, run_id, config.panel.period_months)):
            warnings.insert(0, notice)
    page.lines((f"Warning: {message}" for message in warnings), style="yellow")
    page.lines([f"Report:    {store.report}", f"Warehouse: {store.warehouse}"])


def show_export(exported: "Exported") -> None:
    page = Page(_WIDTH)
    month = exported.month
    what = f"{months.label(month)}, {exported.loans:,} loans" if month else "the numbers behind the report"
    page.lines([f"Exported {what}:", *map(str, exported.files)])
    page.lines((f"Warning: {message}" for message in exported.warnings), style="yellow")


def _recomputed(db: DuckDBPyConnection, run_id: str, period_months: int) -> str:
    assets = fetch.column(db, "SELECT DISTINCT asset FROM refresh_log WHERE run_id = ?", run_id)
    logged = "SELECT DISTINCT month FROM refresh_log WHERE run_id = ? AND month NOT NULL AND "
    found = fetch.column(db, logged + "month IN (SELECT month FROM panel_months)", run_id)
    gone = fetch.column(db, logged + "asset = 'panel' AND reason = 'month removed'", run_id)
    text = f"Recomputed {len(assets)} asset{'s' * (len(assets) != 1)}"
    text += f", for {months.describe(found, period_months)}." if found else "."
    if gone:
        text = f"Removed {months.describe(gone, period_months)}, which the files no longer hold. {text}"
    fitted = "SELECT model || ' (version ' || model_version || ')' FROM model_versions WHERE run_id = ?"
    if models := fetch.column(db, fitted, run_id):
        text += f" Fitted {', '.join(models)}."
    return text


def _book(db: DuckDBPyConnection) -> str:
    first, last, rows = db.execute("SELECT min(month), max(month), sum(loans) FROM panel_months").fetchall()[
        0
    ]
    loans = fetch.value(db, "SELECT count(*) FROM loan_samples")
    endings = dict(db.execute("SELECT resolution, count(*) FROM spells GROUP BY 1").fetchall())
    counts = ", ".join(
        f"{endings.get(ending, 0):,} {ending.replace('_', ' ')}"
        for ending in ("defaulted", "settled", "written_off", "censored")
    )
    return (
        f"{loans:,} loans, {rows:,} rows, {months.label(first)} to {months.label(last)}\n"
        f"{sum(endings.values()):,} spells: {counts}"
    )


def _diagnostics(db: DuckDBPyConnection, models: list[str]) -> Table | None:
    sample = fetch.value(db, "SELECT max(sample) FROM metrics")
    if sample is None:
        return None
    found = db.execute(
        "SELECT model, metric, horizon, value FROM metrics WHERE sample = ? AND note IS NULL", [sample]
    ).fetchall()
    values = {(model, metric, horizon): value for model, metric, horizon, value in found if value is not None}
    models = [name for name in models if any(key[0] == name for key in values)]
    rows = [
        [
            heading,
            *(
                format(values[key], style) if (key := (name, metric, horizon)) in values else "-"
                for name in models
            ),
        ]
        for heading, metric, horizon, style in _METRICS
    ]
    loans = "Validation" if sample == "validation" else "Training"
    return table((f"{loans} loans, with hindsight; not booked", *models), rows)


def _backtests(db: DuckDBPyConnection) -> Table | None:
    found = db.execute(
        "SELECT sample, horizon, actual, expected, expected_over_actual, auc FROM backtest_metrics "
        "WHERE model = 'forecast' AND economy = 'realised' AND (horizon = 12 OR sample = 'validation' "
        "AND horizon IN (36, 60)) ORDER BY sample DESC, horizon"
    ).fetchall()
    samples = {"validation": "Validation loans", "out_of_time": "Out of time"}
    rows = [
        [f"{samples[sample]}, {horizon} months", *map(shown, figures, (".2%", ".2%", ".2f", ".3f"))]
        for sample, horizon, *figures in found
    ]
    headings = ("Backtest, realised economy", "Actual", "Expected", "Ratio", "AUC")
    return table(headings, rows) if rows else None


def _stages(db: DuckDBPyConnection) -> Table | None:
    month = fetch.value(db, "SELECT max(month) FROM loan_ecl")
    if month is None:
        return None
    found = db.execute(
        "SELECT coalesce('Stage ' || stage, 'Total'), count(*), avg(pd_12m), avg(pd_lifetime), sum(balance), "
        "sum(ecl) FROM loan_ecl JOIN loan_pd USING (month, loan_id) WHERE month = ? AND scenario = "
        "'weighted' GROUP BY ROLLUP (stage) ORDER BY stage",
        [month],
    ).fetchall()
    rows = [[name, *map(shown, figures, (",", ".2%", ".2%", ",.0f", ",.0f"))] for name, *figures in found]
    headings = (f"Booked in {months.label(month)}", "Loans", "12-month PD", "Lifetime PD", "Balance", "ECL")
    return table(headings, rows)
