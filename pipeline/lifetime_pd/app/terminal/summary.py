"""The plan of a run, and the short account of its results."""

from collections.abc import Collection
from contextlib import closing
from datetime import date
from typing import TYPE_CHECKING, Any

from rich.table import Table

from lifetime_pd.app.pipeline import PIPELINE
from lifetime_pd.app.terminal.choice import show_choice
from lifetime_pd.app.terminal.league import show_league, show_walk_forward
from lifetime_pd.app.terminal.monitoring import show_intervals, show_lights
from lifetime_pd.app.terminal.month_end import overlay_rows, show_attribution
from lifetime_pd.app.terminal.page import ROUNDED, Page, shown, table
from lifetime_pd.app.terminal.verdict import show_files, show_verdict, show_warnings
from lifetime_pd.assets.ecl.restatements import restated
from lifetime_pd.assets.pack.concerns import RESTATED
from lifetime_pd.config import Config
from lifetime_pd.core import months
from lifetime_pd.engine.planner import REDRAWN
from lifetime_pd.reporting.wording import ENDINGS, miss_their_total, plural
from lifetime_pd.warehouse.ledger import PUBLISHED_WITH
from lifetime_pd.warehouse.reader import Results
from lifetime_pd.warehouse.store import damage_explained

if TYPE_CHECKING:
    from lifetime_pd.app.export.month import Exported
    from lifetime_pd.engine.planner import Step

UP_TO_DATE = "Nothing to recompute: the results are up to date."

_BACKTESTS = """
    SELECT sample, horizon, own.actual, own.expected, own.expected_over_actual, own.auc,
        blind.expected_over_actual
    FROM backtest_metrics AS own
    LEFT JOIN (FROM backtest_metrics WHERE economy = 'no_hindsight') AS blind USING (model, sample, horizon)
    WHERE model = 'forecast' AND own.economy = 'realised'
        AND (horizon = 12 OR sample = 'validation' AND horizon IN (36, 60))
    ORDER BY sample DESC, horizon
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
    page = Page()
    if not plan:
        page.add(UP_TO_DATE)
        return
    rows = [(step.asset.name, *row) for step in plan for row in step.summary(config.panel.period_months)]
    page.add(table(("Asset", "Model", "Months", "Reason"), rows, text=range(4)))
    page.add("This was a dry run. Nothing was changed.")


def show_recomputed(config: Config, run_id: str | None) -> None:
    """For a portfolio of a group."""
    store = PIPELINE.store(config.output)
    with damage_explained(store), closing(store.read()) as db:
        results = Results(db, config, run_id or "")
        told = [_recomputed(results), restated(results)] if run_id else [UP_TO_DATE]
        Page().lines([*filter(None, told), f"Report: {store.report}"])


def show_results(config: Config, run_id: str | None, studies: Collection[str] = ()) -> None:
    """`run_id` is None if there was nothing to recompute. Any `studies` replace the usual tables."""
    page, store = Page(), PIPELINE.store(config.output)
    with damage_explained(store), closing(store.read()) as db:
        results = Results(db, config, run_id or "")
        latest = results.value("SELECT max(month) FROM loan_ecl")
        page.lines([_recomputed(results) if run_id else UP_TO_DATE])
        page.lines([f"{config.title}: {_book(results)}"])
        if studies:
            if "walk_forward" in studies:
                show_walk_forward(page, results)
            if "challengers" in studies:
                show_league(page, results)
            if "confidence_intervals" in studies:
                show_intervals(page, results)
            show_choice(page, results, studies)
        else:
            if latest:
                page.add(_stages(results, latest))
                show_attribution(page, results, latest)
            for figures in (
                _backtests(results),
                _diagnostics(results, list(config.hazard_models())),
            ):
                if figures:
                    page.add(figures)
            show_lights(page, results)
        show_verdict(page, results)
        warnings = results.rows("FROM ranked_warnings ORDER BY position")
        notice = restated(results) if run_id else None
    # The reports tell of all that the month's runs have replaced, and the terminal of this run alone.
    rows = (row | {"message": notice} if row["check_name"] == RESTATED else row for row in warnings)
    show_warnings(page, [row for row in rows if row["message"]], with_notes=not studies)
    show_files(page, store)


def show_export(exported: "Exported") -> None:
    page = Page()
    month = exported.month
    what = f"{months.label(month)}, {exported.loans:,} loans" if month else "the numbers behind the report"
    page.lines([f"Exported {what}:", *map(str, exported.files)])
    page.warnings(exported.warnings)


def _recomputed(results: Results) -> str:
    def found(query: str) -> list[Any]:
        return [
            row[0] for row in results.tuples(f"{query} AND run_id IN {PUBLISHED_WITH}", run=results.run_id)
        ]

    assets = found(f"SELECT DISTINCT asset FROM refresh_log WHERE reason != '{REDRAWN}'")
    computed = found("SELECT month FROM refresh_log WHERE month IN (SELECT month FROM panel_months)")
    gone = found("SELECT month FROM refresh_log WHERE asset = 'panel' AND reason = 'month removed'")
    text = f"Recomputed {plural(len(assets), 'asset')}"
    text += f", for {months.describe(computed, results.period_months)}." if computed else "."
    if gone:
        text = (
            f"Removed {months.describe(gone, results.period_months)}, which the files no longer hold. {text}"
        )
    if models := found("SELECT model || ' (version ' || model_version || ')' FROM model_versions WHERE true"):
        text += f" Fitted {', '.join(models)}."
    return text


def _book(results: Results) -> str:
    first, last, rows = results.tuples("SELECT min(month), max(month), sum(loans) FROM panel_months")[0]
    loans = results.value("SELECT count(*) FROM loan_samples")
    endings = dict(results.tuples("SELECT resolution, count(*) FROM spells GROUP BY 1"))
    counts = ", ".join(f"{endings.get(ending, 0):,} {words}" for ending, words in ENDINGS.items())
    return (
        f"{loans:,} loans, {rows:,} rows, {months.label(first)} to {months.label(last)}\n"
        f"{sum(endings.values()):,} spells: {counts}"
    )


def _diagnostics(results: Results, models: list[str]) -> Table | None:
    sample = results.value("SELECT max(sample) FROM metrics")
    if sample is None:
        return None
    found = results.tuples(
        "SELECT model, metric, horizon, value FROM metrics WHERE sample = ? AND note IS NULL", sample
    )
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


def _backtests(results: Results) -> Table | None:
    found = results.tuples(_BACKTESTS)
    samples = {"validation": "Validation loans", "out_of_time": "Out of time"}
    rows = [
        [f"{samples[sample]}, {horizon} months", *map(shown, figures, (".2%", ".2%", ".2f", ".3f", ".2f"))]
        for sample, horizon, *figures in found
    ]
    headings = ("Backtest", "Actual", "Expected", "Ratio", "AUC", "Ratio, no hindsight")
    return table(headings, rows) if rows else None


def _stages(results: Results, month: date) -> Table:
    found = results.tuples(
        "SELECT coalesce('Stage ' || stage, 'Total'), count(*), avg(pd_12m), avg(pd_lifetime), sum(balance), "
        "sum(ecl) FROM loan_ecl JOIN loan_pd USING (month, loan_id) WHERE month = ? AND scenario = "
        "'weighted' GROUP BY ROLLUP (stage) ORDER BY stage",
        month,
    )
    rows = [[name, *map(shown, figures, (",", ".2%", ".2%", ",.0f", ",.0f"))] for name, *figures in found]
    rows += [
        [name, *[""] * 4, f"{amount:,.0f}"] for name, amount in overlay_rows(results, month, found[-1][-1])
    ]
    is_closed = results.value("SELECT count(*) FROM closed_months WHERE month = ?", month)
    headings = (
        f"Booked in {months.label(month)}{', closed' * is_closed}",
        "Loans",
        "12-month PD",
        "Lifetime PD",
        "Balance",
        "ECL",
    )
    made = table(headings, rows)
    if any(miss_their_total((row[at] or 0 for row in found[:-1]), found[-1][at] or 0) for at in (-2, -1)):
        made.caption, made.caption_justify = ROUNDED, "left"
    return made
