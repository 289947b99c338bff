"""The group's warehouse, from what its portfolios have published. It holds only months that all have
booked."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from pathlib import Path
from uuid import uuid4

from duckdb import DuckDBPyConnection, DuckDBPyRelation

from lifetime_pd.app.group.checks import group_warnings
from lifetime_pd.app.group.config import LAYOUT, Group
from lifetime_pd.app.published import Published, open_published
from lifetime_pd.core import months, sql
from lifetime_pd.core.errors import InputError
from lifetime_pd.engine.refresh import Progress
from lifetime_pd.engine.resources import machine_faults
from lifetime_pd.files.series import runs_forward
from lifetime_pd.reporting.wording import listing
from lifetime_pd.stats.ecl.names import GROUP_CAUSES, GROUP_LINES
from lifetime_pd.warehouse import sign_offs
from lifetime_pd.warehouse.ledger import now
from lifetime_pd.warehouse.owner import check_owner, claim
from lifetime_pd.warehouse.reader import Reader
from lifetime_pd.warehouse.store import MONTH_END_REPORT, PACK, Store
from lifetime_pd.warehouse.tables import IN_MONTHS

_BY_SPAN = (
    *("allowance_reconciliation", "ecl_attribution", "ecl_by_grade"),
    *("write_off_totals", "overlay_totals", "journal_entries"),
)
_LOANS = f"""
    SELECT month, loan_id, stage, stage_reason, balance, ecl, ecl_lifetime, coalesce(overlays, 0) AS overlays,
        customer
    FROM (FROM loan_ecl WHERE {IN_MONTHS})
    LEFT JOIN (
        SELECT month, loan_id, sum(amount ORDER BY overlay) AS overlays FROM loan_overlays GROUP BY ALL
    ) USING (month, loan_id)
    LEFT JOIN loan_staging USING (month, loan_id)
"""
_CURVES = f"""
    FROM pd_term_structure
    WHERE {IN_MONTHS} AND scenario = 'weighted' AND segment_by = 'portfolio' AND loans > 0
"""
_OF_THE_LATEST_RUN = {
    "verdict": "FROM verdict",
    "verdict_tests": "FROM verdict_tests",
    "ranked_warnings": "FROM ranked_warnings WHERE level != 'note' ORDER BY position",
}
_IN_SPANS = """
    FROM (FROM {table} WHERE month > $after) AS own
    ASOF JOIN (SELECT unnest($months::DATE[]) AS span) ON own.month <= span
"""


@contextmanager
def locked_group(group: Group, progress: Progress) -> Iterator[Store]:
    check_owner(store := group.store, group.path)
    waiting = f"Waiting for another run that is writing to {store.output}"
    with (
        machine_faults(store.output),
        store.lock(group.refresh.wait_seconds, lambda: progress.start(waiting)),
    ):
        sign_offs.restore(store, lambda *_: None)
        claim(store, group.path)
        yield store


@contextmanager
def published_members(group: Group) -> Iterator[dict[str, Published]]:
    with ExitStack() as held:
        yield {name: held.enter_context(open_published(path)) for name, path in group.members.items()}


def after_contagion(loans: str) -> str:
    return sql.read(__file__, "contagion.sql").format(loans=loans)


def is_up_to_date(group: Group, warehouse: Reader, members: Mapping[str, Published]) -> bool:
    last = warehouse.column("SELECT config FROM runs ORDER BY started_at DESC LIMIT 1")
    reopened = "FROM sign_offs WHERE action = 'reopen' AND signed_at > (SELECT max(started_at) FROM runs)"
    runs = {name: one.latest_run.run_id for name, one in members.items()}
    return (
        last == [group.settings.model_dump_json()]
        and dict(warehouse.tuples("SELECT portfolio, run_id FROM portfolios")) == runs
        and not warehouse.tuples(reopened)
    )


def run_since(group: Group, warehouse: Reader, members: Mapping[str, Published]) -> str | None:
    """A warning if a portfolio has run alone since the group was added up."""
    added = dict(warehouse.tuples("SELECT portfolio, run_id FROM portfolios"))
    if names := [name for name, one in members.items() if added.get(name) != one.latest_run.run_id]:
        return (
            f"The group's booked figures leave out the latest run of {listing(names)}. To add it in, run: "
            f"lifetime-pd run {group.path}"
        )
    return None


def consolidate(
    group: Group, progress: Progress, launched_by: str = "command", run_id: str | None = None
) -> bool:
    """Whether anything had changed."""
    with locked_group(group, progress) as store, published_members(group) as members:
        with closing(store.read()) as db:
            if is_up_to_date(group, Reader(db), members):
                store.place_files(store.prepare_files(db))
                return False
        progress.start("Consolidating")
        with sign_offs.amending(store) as db:
            run_id = run_id or str(uuid4())
            run = [run_id, now(), launched_by, group.settings.model_dump_json()]
            db.execute("INSERT INTO runs VALUES (?, ?, NULL, ?, ?, '{}')", run)
            _add_up(group, Reader(db), members)
            for level, message in group_warnings(Reader(db), members):
                row = [level, "The total", "Check the group's total.", message]
                db.execute(
                    "INSERT INTO ranked_warnings VALUES ('Group', ?, NULL, ?, ?, ?, 'group_is_whole')", row
                )
            write_report(group, db, run_id)
    return True


def write_report(group: Group, db: DuckDBPyConnection, run_id: str) -> dict[str, str]:
    """Stores the latest month's pages, and returns them by their file's name."""
    from lifetime_pd.app.group.page import render

    reports = render(group, Reader(db), run_id)
    for table, file in (("report", PACK), ("month_end_report", MONTH_END_REPORT)):
        db.execute(f"DELETE FROM {table}")
        db.execute(f"INSERT INTO {table} VALUES (?, ?)", [reports[file], run_id])
    return reports


def _add_up(group: Group, warehouse: Reader, members: Mapping[str, Published]) -> None:
    db, closed = warehouse.db, warehouse.value("SELECT max(month) FROM closed_months")
    after = closed or date.min
    wanted = [month for month in _common_months(group, members) if month > after]
    for table in ("loan_ecl", "ecl_by_portfolio", "pd_term_structure", *_BY_SPAN):
        db.execute(f"DELETE FROM {table} WHERE month > ?", [after])
    for table in ("portfolios", *_OF_THE_LATEST_RUN):
        db.execute(f"DELETE FROM {table}")
    for name, member in members.items():
        _note_member(group, db, name, member)
        _copy(db, "pd_term_structure", name, member.db.sql(_CURVES, params={"months": wanted}))
        queries = {table: (_IN_SPANS.format(table=table), {"after": after}) for table in _BY_SPAN}
        queries |= {"loans": (_LOANS, {}), "loan_overlays": (f"FROM loan_overlays WHERE {IN_MONTHS}", {})}
        for table, (query, more) in queries.items():
            db.register("rows", member.db.sql(query, params={"months": wanted} | more).to_arrow_table())
            db.execute(
                f"CREATE TEMP TABLE IF NOT EXISTS own_{table} AS SELECT '' AS portfolio, * FROM rows LIMIT 0"
            )
            db.execute(f"INSERT INTO own_{table} SELECT ?, * FROM rows", [name])
    accounts, overlays = group.settings.accounts, group.settings.overlays
    amounts = {name: one.amount for name, one in overlays.items() if one.amount is not None}
    held_in = [accounts.allowance, accounts.overlays or accounts.allowance]
    small: dict[str, dict[str, list[object]]] = {
        "new_months": {"month DATE": [*wanted], "before DATE": [closed, *wanted][: len(wanted)]},
        "stated_amounts": {"overlay VARCHAR": [*amounts], "stated DOUBLE": [*amounts.values()]},
        "line_order": {"line VARCHAR": [*GROUP_LINES], "position INT": [*range(1, len(GROUP_LINES) + 1)]},
        "cause_order": {"cause VARCHAR": [*GROUP_CAUSES], "position INT": [*range(1, len(GROUP_CAUSES) + 1)]},
        "group_accounts": {
            "line VARCHAR": ["contagion", "overlays"] * 2,
            "sign INT": [-1, -1, 1, 1],
            "account VARCHAR": [accounts.impairment, accounts.impairment, *held_in],
        },
    }
    for table, columns in small.items():
        listed = ", ".join("unnest(?::{1}[]) AS {0}".format(*column.split()) for column in columns)
        db.execute(f"CREATE TEMP TABLE {table} AS SELECT {listed}", [*columns.values()])
    db.execute(sql.read(__file__, "consolidate.sql").format(after_contagion=after_contagion("own_loans")))


def _note_member(group: Group, db: DuckDBPyConnection, name: str, member: Published) -> None:
    run, latest = member.latest_run, member.booked_months[-1]
    version = member.value("SELECT max(model_version) FROM loan_ecl WHERE month = ?", latest)
    report, file = (
        Path(os.path.relpath(path, start)).as_posix()
        for path, start in ((member.store.report, group.output), (member.config_path, group.path.parent))
    )
    row = [
        name,
        run.config.name or name,
        member.period_months,
        run.config.currency,
        latest,
        version,
        run.run_id,
    ]
    db.execute("INSERT INTO portfolios VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", [*row, report, file])
    for table, query in _OF_THE_LATEST_RUN.items():
        _copy(db, table, name, member.db.sql(query))


def _copy(db: DuckDBPyConnection, table: str, name: str, rows: DuckDBPyRelation) -> None:
    """The columns that the group's table has."""
    db.register("rows", rows.to_arrow_table())
    columns = sql.names(column for column in LAYOUT.relations[table].columns if column != "portfolio")
    db.execute(f"INSERT INTO {table} BY NAME SELECT ? AS portfolio, {columns} FROM rows", [name])


def _common_months(group: Group, members: Mapping[str, Published]) -> list[date]:
    group.refuse_other_currencies({name: one.latest_run.config for name, one in members.items()})
    with_ecl = {
        name: {*one.column("SELECT DISTINCT month FROM loan_ecl WHERE ecl NOT NULL")}
        for name, one in members.items()
    }
    is_mixed = len({one.period_months for one in members.values()}) > 1
    for name, one in members.items():
        where = f"{group.path}: there is no total, since {name}"
        if not one.booked_months:
            raise InputError(f"{where} books nothing. {one.why_not_booked()}")
        if one.booked_months[-1] not in with_ecl[name]:
            raise InputError(f"{where} has no ECL. Give it balances and ecl.lgd.")
        if is_mixed and runs_forward(one.booked_months[0], one.period_months):
            raise InputError(f"{where} dates its periods by their first month. Date them by their last.")
    common = sorted(set.intersection(*with_ecl.values()))
    if not common:
        spans = "; ".join(
            f"{name} {months.describe(one.booked_months, one.period_months)}" for name, one in members.items()
        )
        raise InputError(
            f"{group.path}: no month is booked by every portfolio ({spans}). Add the missing months, or set "
            "forecast.book_from in those that start late."
        )
    return common
