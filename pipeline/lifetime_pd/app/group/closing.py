"""A group closes and reopens as one. If that is cut short, the same command finishes it."""

from contextlib import closing
from datetime import date

from lifetime_pd.app.closing import commands
from lifetime_pd.app.group import totals
from lifetime_pd.app.group.config import Group
from lifetime_pd.app.group.consolidation import is_up_to_date, locked_group, published_members, write_report
from lifetime_pd.app.pipeline import PIPELINE
from lifetime_pd.app.published import require_results, signed_words
from lifetime_pd.core import months
from lifetime_pd.core.errors import InputError
from lifetime_pd.engine.refresh import Progress
from lifetime_pd.warehouse import sign_offs
from lifetime_pd.warehouse.ledger import now
from lifetime_pd.warehouse.reader import Reader
from lifetime_pd.warehouse.sign_off_file import SignOff

_CLOSE = """
    INSERT INTO closed_months
    SELECT month, $by, $at, $run, sum(ecl ORDER BY portfolio, stage),
        sum(overlays ORDER BY portfolio, stage), $folder
    FROM ecl_by_portfolio ANTI JOIN closed_months USING (month) WHERE month <= $month GROUP BY month
    ORDER BY month
"""


def close(group: Group, written: str, by: str, progress: Progress) -> list[str]:
    from lifetime_pd.app.group.page import render

    by, configs = commands.filled_in("--by", by, "the name of the person who signs"), group.configs()
    with locked_group(group, progress) as store:
        require_results(store, group.path)
        with closing(store.read()) as db, published_members(group) as members:
            warehouse = Reader(db)
            month = totals.group_month(warehouse, written)
            run_id = warehouse.value("SELECT run_id FROM report")
            for closed in warehouse.rows("FROM closed_months WHERE month = ?", month):
                raise InputError(f"{months.label(month)} is closed already, {signed_words(closed)}.")
            if not is_up_to_date(group, warehouse, members):
                raise InputError(
                    f"{group.path}: a portfolio or the config has changed since the group was added up. Run "
                    "lifetime-pd run, look at the new results, and then close."
                )
            still_open = [configs[name] for name, one in members.items() if not one.sign_off(month)]
        for only_checks in (True, False):
            for config in still_open:
                commands.close(config, written, by, progress, only_checks=only_checks)
        folder, at, reports = sign_offs.free_folder(store, month), now(), dict[str, str]()
        with sign_offs.amending(store, lambda file: sign_offs.keep_copy(store, folder, reports, file)) as db:
            warehouse = Reader(db)
            db.execute(_CLOSE, {"by": by, "at": at, "run": run_id, "folder": folder, "month": month})
            *_, signed = rows = warehouse.rows("FROM closed_months WHERE folder = ? ORDER BY month", folder)
            event = SignOff(
                action="close",
                month=month,
                first_month=rows[0]["month"],
                signed_by=by,
                signed_at=at,
                run_id=run_id,
                folder=folder,
            )
            sign_offs.enter(db, event)
            reports, period = write_report(group, db, run_id), totals.period_of(warehouse)
            # The signed pages are of the month that is closed, and tell of no later one.
            if month < totals.latest_month(warehouse) or totals.waiting(warehouse):
                reports = render(group, warehouse, run_id, month)
        store.settle_close()
    sign_offs.make_read_only(store, folder)
    return [
        f"Closed {months.describe([row['month'] for row in rows], period)} for {', '.join(configs)}, "
        f"{signed_words(signed)}.",
        f"{months.label(month)} has an ECL of {signed['ecl']:,.2f}, and overlays of "
        f"{signed['overlays']:,.2f}.",
        f"The reports and the warehouse as signed: {store.output / folder}",
        f"Back up {store.closed}, and each portfolio's folders closed, models and scenarios.",
    ]


def reopen(group: Group, written: str, by: str, reason: str, progress: Progress) -> list[str]:
    by = commands.filled_in("--by", by, "the name of the person who reopens")
    reason, configs = commands.filled_in("--reason", reason, "why the month is reopened"), group.configs()
    month = months.from_label(written) or date.max
    closed = {name: commands.closed_months(PIPELINE.store(one.output)) for name, one in configs.items()}
    is_closed = any(month in own for own in closed.values())

    def first_of(signed: list[date]) -> str | None:
        """With other periods, the group or a portfolio may have only a later month."""
        return next((months.label(one) for one in signed if one >= month), None)

    with locked_group(group, progress) as store:
        told = [f"Reopened {written} and any later month in the portfolios that had closed it."]
        if of_group := first_of(commands.closed_months(store)) if is_closed else written:
            period = max(one.panel.period_months for one in configs.values())
            told = commands.record_reopening(store, of_group, by, reason, period)
        for name, config in configs.items():
            if first := first_of(closed[name]):
                commands.reopen(config, first, by, reason, progress)
    return told
