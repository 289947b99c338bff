"""Overlays, why the ECL moved, and a what-if."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from lifetime_pd.app.terminal.page import ROUNDED, Page, shown, table
from lifetime_pd.assets.month_end import notices
from lifetime_pd.core import months
from lifetime_pd.reporting.wording import miss_their_total
from lifetime_pd.stats.ecl.names import CAUSES
from lifetime_pd.warehouse.reader import Results

if TYPE_CHECKING:
    from lifetime_pd.app.what_if.comparison import Comparison


def overlay_rows(results: Results, month: date, ecl: float | None) -> list[tuple[str, float]]:
    """Each overlay, and then the allowance; or nothing."""
    rows = [(f"Overlay {row['overlay']}", row["amount"]) for row in notices.overlays(results, month)]
    return [*rows, ("Allowance", ecl + sum(amount for _, amount in rows))] if rows and ecl is not None else []


def show_attribution(page: Page, results: Results, month: date) -> None:
    if parts := [(CAUSES[row["cause"]], row["amount"]) for row in notices.attribution(results, month)]:
        parts = [
            *(part for part in parts if round(part[1], 2)),
            ("Total", sum(amount for _, amount in parts)),
        ]
        page.add(table(("Why it moved", "Change"), ((cause, f"{amount:+z,.0f}") for cause, amount in parts)))
        if miss_their_total((amount for _, amount in parts[:-1]), parts[-1][1]):
            page.lines([ROUNDED])


def show_what_if(comparison: "Comparison", files: list[Path]) -> None:
    from lifetime_pd.app.what_if.page import headline

    page = Page()
    page.lines([headline(comparison).replace("−", "-")])
    styles = {"loans_booked": ",", "loans": ",", "ecl_booked": ",.0f", "ecl": ",.0f", "change": "+z,.0f"}
    rows = [
        (row["group"], *(shown(row[key], style) for key, style in styles.items()))
        for row in (*comparison.stages, comparison.total)
    ]
    headings = ("Loans, booked", "Loans, what if", "ECL, booked", "ECL, what if", "Change")
    page.add(table((months.label(comparison.month), *headings), rows))
    page.warnings(comparison.warnings)
    page.lines(map(str, files))
