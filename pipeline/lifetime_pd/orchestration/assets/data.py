"""The raw panel and the macro series."""

from collections.abc import Iterator
from datetime import date

from lifetime_pd import months, sql
from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.asset import Asset, Check, Finding
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.panel.continuity import FEWEST_MISSING_LOANS, Change, broken_columns, lost_loans, suspicious
from lifetime_pd.warehouse import layout
from lifetime_pd.warehouse.ledger import Causes, Unit

GROUP = "1_data"


def panel_units(portfolio: Portfolio) -> dict[Unit, Causes]:
    """A month is checked for missing loans as it is loaded, so another limit loads it again."""
    settings = portfolio.config.refresh
    return {
        Unit(month=month): {
            **causes,
            "the limit on missing loans": digest(
                month in settings.accept_months or settings.max_missing_share
            ),
        }
        for month, causes in portfolio.panel_causes.items()
    }


def build_panel(build: Build) -> None:
    from lifetime_pd.warehouse.panel_table import load_months, missing_loans, profile

    source = build.portfolio.source
    load_months(build.db, source, build.months)
    changed = [unit.month for unit in (*build.units, *build.removed) if unit.month]
    for fault in lost_loans(source.config, source, missing_loans(build.db, source, changed)):
        build.portfolio.problems.add(fault)
    columns = profile(build.db, source, build.months)
    build.write_rows("panel_profile", columns)
    for fault in broken_columns(source.config, source, _changes(build)):
        build.portfolio.problems.add(fault)
    summaries = [
        {
            "month": month,
            "loans": loans,
            "duplicates": source.months[month].rows - loans,
            "content_hash": source.hashes[month],
            "files": [file.table.name for file in source.files_of([month])],
        }
        for month, loans in {row["month"]: row["loans"] for row in columns}.items()
    ]
    build.write_rows("panel_months", summaries)
    counts = [(row["month"], "duplicate", None, row["duplicates"]) for row in summaries]
    counts += [(row["month"], "blank", row["column_name"], row["loans"] - row["filled"]) for row in columns]
    issues = [
        {"month": month, "issue": issue, "column_name": name, "rows": n}
        for month, issue, name, n in counts
        if n
    ]
    build.write_rows("data_quality", issues)


def _changes(build: Build) -> list[Change]:
    found = build.db.execute(sql.read("panel/sudden_changes.sql"), {"fewest": FEWEST_MISSING_LOANS})
    return [Change(*row) for row in found.fetchall()]


def panel_steady(build: Build) -> Iterator[Finding]:
    found = list(suspicious(build.portfolio.config, _changes(build)))
    more = f" There are {len(found) - 3:,} more such changes; see panel_profile." * (len(found) > 3)
    fix = " Correct the files, or list the months in refresh.accept_months."
    message = (
        " ".join(found[:3]) + more + fix if found else "No column suddenly goes blank or changes its size."
    )
    yield Finding(not found, message, len(found))


def panel_integrity(build: Build) -> Iterator[Finding]:
    present = build.portfolio.months
    rows, duplicates = build.db.execute("SELECT sum(loans), sum(duplicates) FROM panel_months").fetchall()[0]
    step = build.portfolio.period_months
    expected = map(months.from_index, range(months.index(present[0]), months.index(present[-1]), step))
    absent = sorted(set(expected) - set(present))
    if duplicates:
        yield Finding(False, f"Exact duplicate rows were dropped from the panel: {duplicates:,}.", duplicates)
    if absent:
        yield Finding(
            False, f"The panel has no rows for {months.describe(absent, step)}, as the config accepts."
        )
    if not duplicates and not absent:
        yield Finding(
            True, f"The panel has {rows:,} rows, one for each loan and month, and no month is missing.", 0
        )


def macro_inputs(portfolio: Portfolio) -> list[str]:
    """Each series, the tutorial's lag of inflation, and the lags that the models use."""
    used = {name for model in portfolio.models.values() for name in model.inputs} | {"inflation_lag_6"}
    lags = sorted(name for name in used - portfolio.source.kinds.keys() if portfolio.macro.split(name))
    return list(dict.fromkeys([*portfolio.macro.series, *lags]))


def macro_units(portfolio: Portfolio) -> dict[Unit, Causes]:
    inputs = macro_inputs(portfolio)
    return {
        Unit(month=month): {
            "macro values": digest(portfolio.macro.values(inputs, month), _holes(portfolio, month))
        }
        for month in portfolio.months
    }


def _holes(portfolio: Portfolio, month: date) -> list[str]:
    return [name for name, series in portfolio.macro.series.items() if series.is_carried_over(month)]


def build_macro(build: Build) -> None:
    portfolio, inputs = build.portfolio, macro_inputs(build.portfolio)
    layout.set_columns(build.db, "macro", dict.fromkeys(inputs, "DOUBLE"))
    build.write_rows(
        "macro", [{"month": month, **portfolio.macro.values(inputs, month)} for month in build.months]
    )
    holes = [
        {"month": month, "column_name": name} for month in build.months for name in _holes(portfolio, month)
    ]
    build.write_rows("data_quality", holes, issue="macro_carried_over", rows=1)


ASSETS = (
    Asset(
        "panel",
        GROUP,
        "The loan files as one table under our column names, with one row for each loan and reporting month.",
        deps=("panel_files",),
        tables=("panel", "panel_months", "panel_profile", "data_quality"),
        build=build_panel,
        code=("panel", "warehouse/panel_table.py"),
        units=panel_units,
        follows_deps=False,
        monthly=True,
        checks=(
            Check(
                "panel_integrity",
                "One row for each loan and month, and no month or large share of loans missing. Conflicting "
                "rows stop the run; exact duplicates are dropped, with a warning.",
                panel_integrity,
            ),
            Check("panel_steady", "No column suddenly goes blank or changes its unit.", panel_steady),
        ),
    ),
    Asset(
        "macro",
        GROUP,
        "Each macroeconomic series, and each lag that a model uses, as it stood in the reporting month.",
        deps=("macro_files", "panel"),
        tables=("macro", "data_quality"),
        build=build_macro,
        code=("panel",),
        units=macro_units,
        follows_deps=False,
        monthly=True,
    ),
)
