"""Why the ECL moved, the overlays, and the tables for finance."""

from datetime import date
from functools import partial

from lifetime_pd.assets.ecl import booked_ecl
from lifetime_pd.assets.month_end import notices
from lifetime_pd.core import sql
from lifetime_pd.core.sql import Row
from lifetime_pd.reporting.tables import Table, code, label, number, side_by_side, table, text
from lifetime_pd.reporting.wording import change, count, money, month, percent
from lifetime_pd.stats.ecl.names import CAUSES, GROUP_LINES, REBOOKING
from lifetime_pd.warehouse.reader import Reader, Results

_STAGES = (1, 2, 3)
_FIELDS = """
    SELECT field, min(data_month) AS first, max(data_month) AS last, count(DISTINCT loan_id) AS loans,
        count(*) AS values
    FROM restated_values WHERE month = ? GROUP BY field ORDER BY count(*) DESC, field
"""
_LINES = """
    SELECT line, stage, round(fsum({column}), 4) AS amount FROM allowance_reconciliation WHERE month = ?
    GROUP BY position, line, ROLLUP (stage) ORDER BY position
"""
_GRADES = """
    SELECT coalesce(grade, 'All') AS grade, stage, fsum(balance) AS balance, fsum(ecl) AS ecl,
        fsum(overlays) AS overlays
    FROM ecl_by_grade WHERE month = ? GROUP BY ROLLUP ((position, grade)), ROLLUP (stage)
    ORDER BY position NULLS LAST
"""


def why_it_moved(results: Results, latest: date) -> dict[str, object]:
    parts: list[Row] = [row | {"cause": CAUSES[row["cause"]]} for row in notices.attribution(results, latest)]
    total = [{"cause": "The whole change", "amount": sum(row["amount"] for row in parts)}] * bool(parts)
    weighted = booked_ecl.stages(results, latest)[-1]["ecl"]
    alone = [
        row | {"gap": row["ecl"] - weighted, "fixed_gap": row["ecl_at_booked_stages"] - weighted}
        for row in results.rows("FROM ecl_sensitivity WHERE month = ? ORDER BY ecl", latest)
    ]
    causes = partial(
        table,
        f"The change since {month(booked_ecl.month_before(results, latest))}, by cause",
        "ecl_attribution",
        columns=[text("Cause", "cause"), number("Amount", "amount", change)],
        has_total=True,
    )
    return {
        "causes": causes([*parts, *total]),
        "moved": causes([*(row for row in parts if round(row["amount"], 2)), *total]),
        "closed": [
            (notice, _fields(results, closed), _loans(results, closed))
            for closed, notice in notices.changed_closed_months(results, latest).items()
        ],
        "sensitivity": table(
            "The modelled ECL with each scenario at 100%",
            "ecl_sensitivity",
            alone,
            [
                text("Scenario", "scenario"),
                number("Booked weight", "weight", percent),
                number("Loans in stage 2", "stage_2_loans", count),
                number("ECL, restaged", "ecl", money),
                number("Against booked", "gap", change),
                number("ECL at booked stages", "ecl_at_booked_stages", money),
                number("Against booked", "fixed_gap", change),
            ],
        ),
    }


def _fields(results: Results, closed: date) -> Table:
    return table(
        f"What was restated after {month(closed)} was closed",
        "restated_values",
        results.rows(_FIELDS, closed),
        [
            code("Field", "field"),
            label("From", "first", month),
            label("To", "last", month),
            number("Loans", "loans", count),
            number("Values", "values", count),
        ],
    )


def _loans(results: Results, closed: date) -> Table:
    return table(
        f"The loans whose ECL of {month(closed)} would change most, for each cause",
        "rebooked_loans",
        results.rows(sql.read(__file__, "most_changed.sql"), closed),
        [
            code("Loan", "loan_id"),
            label("Cause", "cause", REBOOKING.__getitem__),
            text("Its restated fields", "fields"),
            number("Stage before", "stage_before", count),
            number("Stage after", "stage", count),
            number("ECL before", "ecl_before", money),
            number("ECL after", "ecl", money),
            number("Change", "change", change),
        ],
    )


def for_finance(results: Results, latest: date) -> dict[str, object]:
    overlays = notices.overlays(results, latest)
    for row in overlays:
        row["size"] = money(row["stated_amount"]) if row["factor"] is None else f"× {row['factor']:g}"
    return {
        "overlays": table(
            f"Overlays at {month(latest)}",
            "overlay_totals",
            (row | {"condition": row["condition"] or "all loans"} for row in overlays),
            [
                text("Overlay", "overlay"),
                code("Loans that it covers", "condition"),
                text("Owner", "owner"),
                text("Reason", "reason"),
                label("Until", "last_month", month),
                number("Size", "size", str),
                number("Loans", "loans", count),
                number("Their modelled ECL", "modelled", money),
                number("Overlay", "amount", change),
            ],
        ),
        "allowance": reconciliation(results, latest, "The allowance", "amount", has_overlays=bool(overlays)),
        "balance": reconciliation(results, latest, "The gross balance", "balance"),
        "grades": table(
            "Balance and modelled ECL by grade and stage",
            "ecl_by_grade",
            (
                row
                for row in side_by_side(
                    results.rows(_GRADES, latest), "grade", "stage", ["balance", "ecl", "overlays"]
                )
                if row["balance"] is not None
            ),
            [
                text("Grade", "grade"),
                *(
                    number(f"{heading}, stage {stage}", f"{stage} {key}", money)
                    for heading, key in (("Balance", "balance"), ("ECL", "ecl"))
                    for stage in _STAGES
                ),
                *[number("Overlays", "None overlays", money)] * bool(overlays),
            ],
            has_total=True,
        ),
    }


def reconciliation(
    results: Reader, latest: date, caption: str, column: str, *, has_overlays: bool = False
) -> Table:
    found = results.rows(_LINES.format(column=column), latest)
    shown = {"opening", "closing", *(row["line"] for row in found if row["amount"])}
    rows = [
        row | {"line": GROUP_LINES[row["line"]]}
        for row in found
        if row["line"] in shown and row["amount"] is not None
    ]
    if has_overlays:
        within = (
            row for row in results.rows(_LINES.format(column="overlays"), latest) if row["line"] == "closing"
        )
        rows += [row | {"line": "Of which overlays"} for row in within]
    return table(
        f"{caption} by stage, from opening to closing",
        "allowance_reconciliation",
        side_by_side(rows, "line", "stage", ["amount"]),
        [
            text("Line", "line"),
            *(number(f"Stage {stage}", f"{stage} amount", money) for stage in _STAGES),
            number("Total", "None amount", money),
        ],
        fold=False,
        has_total=True,
    )
