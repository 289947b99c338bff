"""Exporting one booked month, and the numbers behind the report's figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from lifetime_pd import __version__
from lifetime_pd.app.export.audit import AuditSheets
from lifetime_pd.app.export.destination import Format, check_targets, destination, staged
from lifetime_pd.app.export.figures import figure_tables
from lifetime_pd.app.export.files import BATCH_ROWS, write_file
from lifetime_pd.app.export.finance import finance_files, finance_sheets
from lifetime_pd.app.export.tables import WARNINGS, Table, tables
from lifetime_pd.app.export.workbook import write_workbook
from lifetime_pd.app.published import Published, Run, signed_words
from lifetime_pd.core import months, sql
from lifetime_pd.core.errors import InputError
from lifetime_pd.core.sql import Row
from lifetime_pd.files.scenario_sets import WEIGHTED
from lifetime_pd.stats.ecl.policy import rules_in_force
from lifetime_pd.warehouse.reader import Reader

_TOTALS = """
    SELECT count(*) AS loans, count(ecl) AS with_ecl, sum(balance) AS balance, sum(ecl) AS ecl,
        max(model_version) AS model_version, max(run_id) AS run_id
    FROM loan_ecl WHERE month = ?
"""
FOR_FINANCE = (
    "The loss allowance, which is the modelled ECL plus any overlays, and its journal. The tables are laid "
    "out for IFRS 7.35H, 35I and 35M, and are no claim of compliance. They do not cover loans that were "
    "credit-impaired when bought or granted, modifications, interest on stage 3 or exchange rates."
)


@dataclass(frozen=True)
class Exported:
    month: date | None
    """None if nothing is booked."""
    loans: int
    files: list[Path]
    warnings: list[str]


def export_month(
    published: Published,
    month: str | None = None,
    file_format: Format | None = None,
    output: Path | None = None,
    *,
    curves: bool = False,
    since: str | None = None,
    loans: Sequence[str] = (),
    start: Callable[[str], None] = lambda activity: None,
) -> Exported:
    """`since` begins the span of the tables for finance. `start` is told of each step as it begins."""
    if not published.booked_months and month is None and not (curves or since or loans):
        return _export_figures(published, file_format, output, start)
    when = published.month(month)
    first = published.month(since, "--from") if since else when
    span = span_words(first, when, since)
    place = destination(published.store.output / "exports", when, file_format, output)
    is_workbook = place.file_format == "xlsx"
    if curves and is_workbook:
        raise InputError("--curves gives too many rows for a workbook. Add --format parquet or --format csv.")
    if loans and not is_workbook:
        raise InputError("--loan writes a sheet of formulas, which needs a workbook. Use --format xlsx.")
    with published.as_signed(when) as signed:
        (totals,) = signed.rows(_TOTALS, when)
        run = signed.run(totals["run_id"])
        wanted, warnings = tables(signed, when, run.config.forecast.segments), _warnings(signed, when, totals)
        files = [*wanted, *finance_files(first, when)]
        if is_workbook:
            targets = [place.file(), place.for_finance(span)]
        else:
            targets = [place.file(table.name) for table in files] + [place.file("curves")] * curves
        check_targets(published, targets)
        audit = AuditSheets(signed, when, loans)
        with staged(targets) as scratch:
            start(f"Writing {months.label(when)}")
            if is_workbook:
                facts = _facts(signed, when, run, totals)
                title = f"{run.config.title}: allowance and journal for {span}"
                about = facts | {"What this is": FOR_FINANCE} | note_of(warnings)
                write_workbook(
                    signed.db, scratch / targets[1].name, title, about, finance_sheets(first, when), audit
                )
                title = f"{run.config.title}: IFRS 9 results for {months.label(when)}"
                # The loans follow the totals, since they may run over several sheets.
                warnings = _write(
                    signed, scratch / place.main, title, facts, [*wanted[1:], wanted[0]], warnings
                )
            else:
                for table in files:
                    batches = signed.db.sql(table.query).to_arrow_reader(BATCH_ROWS)
                    write_file(batches, scratch / place.file(table.name).name, place.file_format)
            if curves:
                from lifetime_pd.app.export.curves import curve_batches

                start("Writing the curves")
                write_file(curve_batches(signed, when), scratch / targets[-1].name, place.file_format)
        warnings += formula_warnings(signed, [wanted[0], *files[len(wanted) :]], place.file_format)
    return Exported(when, totals["loans"], targets, warnings)


def span_words(first: date, month: date, since: str | None) -> str:
    """The months of the tables for finance. `since` is the first as the user wrote it."""
    if first > month:
        raise InputError(
            f"--from {since} is after {months.label(month)}, the month to export. Name an earlier one."
        )
    return " to ".join(dict.fromkeys(map(months.label, (first, month))))


def sign_off_words(closed: Row | None) -> str:
    return f"Closed {signed_words(closed)}." if closed else "The month is open, and may still change."


def note_of(warnings: list[str]) -> dict[str, str]:
    return {"Note": " ".join(warnings)} if warnings else {}


def _warnings(published: Published, month: date, totals: Row) -> list[str]:
    warnings = []
    if without := totals["loans"] - totals["with_ecl"]:
        warnings.append(
            f"Loans with no balance or no LGD have no ECL, and are in no total of it: {without:,}."
        )
    query = (
        "SELECT -fsum(amount) FROM allowance_reconciliation WHERE month = ? AND stage = 3 AND line = "
        "'missing'"
    )
    if (released := published.value(query, month) or 0) > 0:
        warnings.append(
            f"Loans in default left the files with no closure, and release an allowance of {released:,.0f}. "
            "If they were written off, mark them so."
        )
    if not published.value("SELECT count(*) FROM allowance_reconciliation WHERE month = ?", month):
        warnings.append(
            "An earlier release booked this month, so the tables for finance are empty. Run lifetime-pd run "
            "or close the month, and export again."
        )
    return warnings


def _export_figures(
    published: Published, file_format: Format | None, output: Path | None, start: Callable[[str], None]
) -> Exported:
    """With nothing booked, the report still has figures."""
    place = destination(published.store.output / "exports", None, file_format, output)
    if place.file_format != "xlsx":
        published.require_booked(" For the numbers behind the report's figures, export a workbook (xlsx).")
    check_targets(published, [place.file()])
    title = f"{published.latest_run.config.title}: the numbers behind the report"
    warnings = [f"Nothing is booked, so there is no PD, stage or ECL. {published.why_not_booked()}"]
    with staged([place.file()]) as scratch:
        start("Writing the figures' numbers")
        warnings = _write(published, scratch / place.main, title, {}, [WARNINGS], warnings)
    return Exported(None, 0, [place.file()], warnings)


def _write(
    published: Published,
    path: Path,
    title: str,
    facts: dict[str, str],
    sheets: list[Table],
    warnings: list[str],
) -> list[str]:
    """Write a workbook of these sheets and the figures'. Returns the warnings, with any of its own."""
    if published.value("SELECT count(*) FROM figures WHERE sources IS NULL"):
        warnings = [
            *warnings,
            "An earlier release drew the figures, and did not name their tables, so their numbers are left "
            "out. Run lifetime-pd run, and export again.",
        ]
    facts = facts | {
        "Report": f"The figures are those of run {published.latest_run}",
        "Written by": f"lifetime-pd {__version__}",
        **note_of(warnings),
    }
    write_workbook(published.db, path, title, facts, [*sheets, *figure_tables(published, sheets)])
    return warnings


def formula_warnings(warehouse: Reader, written: Sequence[Table], file_format: Format) -> list[str]:
    """One warning if these tables, as CSV, hold text that a spreadsheet would run."""
    if file_format != "csv" or not any(_has_formula_text(warehouse, table) for table in written):
        return []
    return [
        "Some ids, segments or names begin with =, +, - or @. CSV keeps them as they are, and a "
        "spreadsheet would run them as formulas. For a spreadsheet, use --format xlsx."
    ]


def _has_formula_text(warehouse: Reader, table: Table) -> bool:
    kinds = warehouse.column_types(f"({table.query})")
    tests = [
        f"regexp_matches({name}, '^\\s*[-=+@]')"
        + f" AND try_cast({name} AS DOUBLE) IS NULL" * (table.name == "restated_values")
        for name in (sql.name(column) for column, kind in kinds.items() if kind == "VARCHAR")
    ]
    return bool(
        warehouse.value(f"SELECT count(*) FROM ({table.query}) WHERE {' OR '.join(tests) or 'false'}")
    )


def _facts(published: Published, month: date, run: Run, totals: Row) -> dict[str, str]:
    default, exit_ = published.versions(totals["model_version"])
    weights, staging = published.weights(month), run.config.staging
    amounts = [
        f"{label} {totals[name]:,.2f}"
        for name, label in (("balance", "balance"), ("ecl", "ECL"))
        if totals[name] is not None
    ]
    if overlays := published.value("SELECT fsum(amount) FROM overlay_totals WHERE month = ?", month):
        amounts.append(f"overlays, which no other ECL here includes, {overlays:,.2f}")
    flag = f"if {staging.flag} is set, " if staging.flag else ""
    rules = {
        name: rule
        for name, rule in rules_in_force(staging).items()
        if rule.key not in ("days_past_due", "flag", "pd_multiple")
    }
    return {
        "What this is": "The probability of default (PD), stage and expected credit loss (ECL) of each open "
        "loan, as booked. Figures are weighted over the scenarios unless a scenario is named. Amounts are in "
        "the currency of the loan files.",
        "Month": months.label(month),
        "Totals": "; ".join([f"{totals['loans']:,} loans", *amounts]),
        "Scenarios": "None: any macro series reverts from its latest value to its long-run mean."
        if WEIGHTED in weights
        else ", ".join(f"{name} {100 * weight:.4g}%" for name, weight in weights.items()),
        "Staging": f"Stage 3 in default. Stage 2 from {staging.days_past_due} days past due, {flag}or if the "
        f"annualised PD is at least {staging.pd_multiple:g} times what was expected at origination."
        + "".join(f" {rule.name}: {rule.effect}." for rule in rules.values()),
        "Model of default": str(default),
        "Model of exit": str(exit_ or "None: no loan is taken to leave early."),
        "Run": str(run),
        "Sign-off": sign_off_words(published.sign_off(month)),
    }
