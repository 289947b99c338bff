"""The group's loans, disclosures and journal as files."""

from collections.abc import Callable, Sequence
from contextlib import closing
from datetime import date
from pathlib import Path

from lifetime_pd.app.export.destination import Format, check_targets, destination, staged
from lifetime_pd.app.export.files import BATCH_ROWS, write_file
from lifetime_pd.app.export.finance import finance_files, finance_sheets
from lifetime_pd.app.export.month import (
    FOR_FINANCE,
    Exported,
    export_month,
    formula_warnings,
    note_of,
    sign_off_words,
    span_words,
)
from lifetime_pd.app.export.tables import Table
from lifetime_pd.app.export.workbook import write_workbook
from lifetime_pd.app.group import totals
from lifetime_pd.app.group.commands import find_loan
from lifetime_pd.app.group.config import LAYOUT, Group
from lifetime_pd.app.group.consolidation import published_members, run_since
from lifetime_pd.app.published import open_published, require_results
from lifetime_pd.core import months
from lifetime_pd.warehouse.owner import check_owner
from lifetime_pd.warehouse.reader import Reader
from lifetime_pd.warehouse.store import damage_explained


def export_group(
    group: Group,
    written: str | None,
    file_format: Format | None,
    output: Path | None,
    *,
    curves: bool,
    since: str | None,
    loans: Sequence[str],
    start: Callable[[str], None],
) -> Exported:
    """Curves and auditors' sheets come from the portfolios, each in a folder of its name."""
    check_owner(store := group.store, group.path)
    require_results(store, group.path)
    with damage_explained(store), closing(store.read()) as db:
        warehouse = Reader(db)
        month, chosen = totals.group_month(warehouse, written), [find_loan(group, one) for one in loans]
        first = totals.group_month(warehouse, since, "--from") if since else month
        span = span_words(first, month, since)
        place = destination(store.output / "exports", month, file_format, output)
        is_workbook = place.file_format == "xlsx"
        own, finance = _tables(month), _held(finance_sheets if is_workbook else finance_files, first, month)
        targets = (
            [place.file(), place.for_finance(span)]
            if is_workbook
            else [place.file(one.name) for one in own + finance]
        )
        with published_members(group) as members:
            for member in members.values():
                check_targets(member, targets, store)
            is_closed = warehouse.tuples("FROM closed_months WHERE month = ?", month)
            behind = None if is_closed else run_since(group, warehouse, members)
        files = list(targets)
        for name, path in group.members.items():
            if (ids := [loan for of, _, loan in chosen if of == name]) or curves:
                with open_published(path) as member:
                    label, folder = months.label(month), place.folder / name
                    files += export_month(
                        member, label, place.file_format, folder, curves=curves, loans=ids
                    ).files
        start(f"Writing {months.label(month)}")
        warnings = list(filter(None, [behind, None if written else totals.waiting(warehouse)]))
        moved = "FROM loan_ecl WHERE month = ? AND portfolio = ? AND loan_id = ? AND stage != stage_alone"
        warnings += [
            f"The sheet of {loan} is as {name} booked it. In the group, contagion gives it stage 2 and an "
            f"ECL of {row['ecl']:,.2f}: set its stage to 2 to see that."
            for name, _, loan in chosen
            for row in warehouse.rows(moved, month, name, loan)
        ]
        with staged(targets) as scratch:
            if is_workbook:
                facts = _facts(warehouse, month, warnings)
                for target, tables in zip(targets, (own[::-1], finance), strict=True):
                    write_workbook(db, scratch / target.name, f"{group.settings.name}: {span}", facts, tables)
            else:
                for target, table in zip(targets, own + finance, strict=True):
                    batches = db.sql(table.query).to_arrow_reader(BATCH_ROWS)
                    write_file(batches, scratch / target.name, place.file_format)
        warnings += formula_warnings(warehouse, own + finance, place.file_format)
        return Exported(month, totals.totals(warehouse, month)[-1]["loans"], files, warnings)


def _tables(month: date) -> list[Table]:
    within = f"WHERE month = DATE '{month}' ORDER BY ALL"
    return [
        Table(
            "loans",
            "Loans",
            "Each open loan's stage and ECL in the group, and as its portfolio booked them.",
            f"FROM loan_ecl {within}",
        ),
        Table(
            "ecl_by_portfolio",
            "By portfolio",
            "Loans, balance, ECL and overlays by portfolio and stage.",
            f"FROM ecl_by_portfolio {within}",
        ),
    ]


def _held(make: Callable[[date, date], list[Table]], first: date, month: date) -> list[Table]:
    """A portfolio's tables for finance, less those that a group does not hold."""
    return [
        one for one in make(first, month) if any(f"FROM {name}" in one.query for name in LAYOUT.relations)
    ]


def _facts(warehouse: Reader, month: date, warnings: list[str]) -> dict[str, str]:
    closed = warehouse.rows("FROM closed_months WHERE month = ?", month)
    runs = warehouse.tuples("SELECT portfolio, run_id FROM portfolios ORDER BY portfolio")
    return {
        "What this is": FOR_FINANCE,
        "Month": months.label(month),
        "Portfolios": "; ".join(f"{name}, latest run {run_id}" for name, run_id in runs),
        "Sign-off": sign_off_words(closed[0] if closed else None),
        **note_of(warnings),
    }
