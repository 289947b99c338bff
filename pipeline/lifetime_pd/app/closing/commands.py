"""close, reopen and adopt, for the command and for Dagster alike. Each returns what to tell the user."""

from contextlib import closing
from datetime import date
from functools import partial
from uuid import uuid4

from lifetime_pd.app.pipeline import MONTH_END, PIPELINE
from lifetime_pd.app.published import Published, require_results, signed_words
from lifetime_pd.assets.forecast.declared import declared_forecast
from lifetime_pd.assets.month_end.disclosures import released_by_blanks
from lifetime_pd.config import Config, Placed, output_of
from lifetime_pd.core import months
from lifetime_pd.core.errors import InputError
from lifetime_pd.engine.planner import Request
from lifetime_pd.engine.refresh import Progress, Refresh, locked, open_refresh
from lifetime_pd.engine.resources import machine_faults
from lifetime_pd.files.finding import shown_name
from lifetime_pd.files.toml_files import groups_of
from lifetime_pd.warehouse import sign_offs
from lifetime_pd.warehouse.layout import Layout
from lifetime_pd.warehouse.ledger import now
from lifetime_pd.warehouse.owner import check_owner, claim, refuse_if_in_use
from lifetime_pd.warehouse.reader import Reader, Results
from lifetime_pd.warehouse.sign_off_file import SignOff
from lifetime_pd.warehouse.store import Store

_CLOSE = """
    INSERT INTO closed_months
    SELECT month, $by, $at, $run,
        (SELECT sum(ecl ORDER BY loan_id) FROM loan_ecl WHERE loan_ecl.month = closing.month),
        (SELECT coalesce(sum(amount ORDER BY overlay), 0) FROM overlay_totals
        WHERE overlay_totals.month = closing.month),
        $folder
    FROM (SELECT unnest($months::DATE[]) AS month) AS closing ORDER BY month
"""
_OPEN = """
    SELECT month FROM ledger ANTI JOIN closed_months USING (month)
    WHERE asset = 'loan_ecl' AND month <= ? ORDER BY month
"""
_REPORTS = "SELECT path, decode(content) FROM output_files WHERE ends_with(path, '.html')"
_DOUBTS = """
    SELECT 'The verdict on the model in the signed run: ' || verdict || '.'
    FROM verdict WHERE light != 'green'
    UNION ALL (SELECT 'The signed run has a red warning: ' || message FROM ranked_warnings
        WHERE level = 'red' ORDER BY position)
"""
_MOST_STEPS_SHOWN = 3


def close(
    config: Config, written: str, by: str, progress: Progress, *, only_checks: bool = False
) -> list[str]:
    by, store = filled_in("--by", by, "the name of the person who signs"), _store_of(config)
    with (
        open_refresh(PIPELINE, config, Request(is_resumable=False), progress) as refresh,
        machine_faults(store.output),
    ):
        published = Published(refresh.portfolio.published.db, config.path, store)
        month = published.month(written)
        if closed := published.sign_off(month):
            raise InputError(f"{months.label(month)} is closed already, {signed_words(closed)}.")
        _refuse_if_out_of_date(refresh, published)
        run_id, reports = published.value("SELECT run_id FROM report"), dict(published.tuples(_REPORTS))
        closing_now, latest = published.column(_OPEN, month), published.booked_months[-1]
        for one in (one for one in closing_now if one not in config.refresh.accept_months):
            if fault := released_by_blanks(published, one):
                raise InputError(f"{config.path}: {fault}")
        doubts = published.column(_DOUBTS)
        if only_checks:
            return []
        _add_month_end(refresh)
        refresh.close()
        published.db.close()

        progress.start(f"Closing {months.label(month)}")
        folder, at = sign_offs.free_folder(store, month), now()
        with sign_offs.amending(store, lambda file: sign_offs.keep_copy(store, folder, reports, file)) as db:
            event = SignOff(
                action="close",
                month=month,
                first_month=closing_now[0],
                signed_by=by,
                signed_at=at,
                run_id=run_id,
                folder=folder,
            )
            sign_offs.enter(db, event)
            db.execute(_CLOSE, {"by": by, "at": at, "run": run_id, "folder": folder, "months": closing_now})
            if month < latest:
                from lifetime_pd.app.closing.earlier_pack import reports_of

                reports = reports_of(Results(db, config, run_id), month, latest)
            signed = Reader(db).row("FROM closed_months WHERE month = ?", month)
        store.settle_close()
    sign_offs.make_read_only(store, folder)
    ecl = "no ECL" if signed["ecl"] is None else f"an ECL of {signed['ecl']:,.2f}"
    overlays = f", and overlays of {signed['overlays']:,.2f}" if signed["overlays"] else ""
    return [
        f"Closed {months.describe(closing_now, config.panel.period_months)}, {signed_words(signed)}.",
        f"{months.label(month)} has {ecl}{overlays}.",
        *doubts,
        f"The reports and the warehouse as signed: {store.output / folder}",
        f"Back up {store.closed}, {store.models} and {store.scenarios}.",
    ]


def _refuse_if_out_of_date(refresh: Refresh, published: Published) -> None:
    if refresh.fault:
        raise refresh.fault[1]
    if refresh.plan and not _has_only_the_release_changed(refresh, published):
        period = published.period_months
        found = [
            f"{' '.join(filter(None, (step.asset.name, when)))}: {why}"
            for step in refresh.plan[:_MOST_STEPS_SHOWN]
            for _, when, why in step.summary(period)[:1]
        ]
        raise InputError(
            f"{refresh.config.path}: the results are out of date with the files or the config "
            f"({'; '.join(found)}). Run lifetime-pd run, look at the new results, and then close."
        )


def _has_only_the_release_changed(refresh: Refresh, published: Published) -> bool:
    """What an earlier release booked can be signed as it stands."""
    run, portfolio = published.latest_run, refresh.portfolio
    read = published.tuples("SELECT role, file, sha256 FROM source_files WHERE run_id = ?", run.run_id)
    then, today = (
        one.model_dump(exclude={"compute", "output_folder"}) for one in (run.config, refresh.config)
    )
    return (
        {*read}
        == {
            (role, shown_name(file.path, refresh.config.folder), file.sha256)
            for role, file in refresh.files()
        }
        and then == today
        and declared_forecast(portfolio).stored is not None
        and portfolio.model_store.is_all_in(published)
        and not published.value(
            "SELECT count(*) FROM sign_offs WHERE action = 'reopen' AND signed_at > ?", run.finished_at
        )
    )


def _add_month_end(refresh: Refresh) -> None:
    """An earlier release did not write these tables, and they too have to be as they were when signed."""
    refresh.run_id, refresh.launched_by = str(uuid4()), "close"
    for asset in MONTH_END:
        if not refresh.portfolio.ledger.get(asset.name):
            refresh.build(refresh.step(asset))
            refresh.finish_step()
    refresh.publish()


def reopen(config: Config, written: str, by: str, reason: str, progress: Progress) -> list[str]:
    by = filled_in("--by", by, "the name of the person who reopens")
    reason, store = filled_in("--reason", reason, "why the month is reopened"), _store_of(config)
    for group in groups_of(config.path):
        signed = closed_months(Store(output_of(group), Layout()))
        if signed and (months.from_label(written) or date.max) <= signed[-1]:
            raise InputError(
                f"{config.path}: its group has closed {months.label(signed[-1])}. Reopen that: lifetime-pd "
                f"reopen {group}"
            )
    with machine_faults(store.output), locked(PIPELINE, config, progress):
        return record_reopening(store, written, by, reason, config.panel.period_months)


def closed_months(store: Store) -> list[date]:
    with closing(store.read()) as db:
        return Reader(db).column("SELECT month FROM closed_months ORDER BY month")


def record_reopening(store: Store, written: str, by: str, reason: str, period_months: int) -> list[str]:
    """Under the lock."""
    closed, describe = closed_months(store), partial(months.describe, period_months=period_months)
    if (month := months.from_label(written)) is None or month not in closed:
        problem = "this month is not closed" if month else "write a month as YYYY-MM"
        known = f"The closed months are {describe(closed)}." if closed else "No month is closed."
        raise InputError(f"--month {written}: {problem}. {known}")
    event = SignOff(
        action="reopen", month=month, first_month=month, signed_by=by, signed_at=now(), reason=reason
    )
    with sign_offs.amending(store) as db:
        sign_offs.enter(db, event)
    return [
        f"Reopened {describe(closed[closed.index(month) :])}. What was signed stays in {store.closed}.",
        "The next run books them from today's files, model and settings.",
    ]


def adopt(config: Placed) -> list[str]:
    store = PIPELINE.store(config.output)
    if not store.owner.exists():
        require_results(store, config.path)
    with machine_faults(store.output), store.lock(config.refresh.wait_seconds, lambda: None):
        refuse_if_in_use(store, config.path)
        claim(store, config.path)
    return [f"{store.output} now belongs to {config.path.name}."]


def _store_of(config: Config) -> Store:
    """A warehouse that has been lost comes back from its signed copy."""
    check_owner(store := PIPELINE.store(config.output), config.path)
    if not store.sign_offs.exists():
        require_results(store, config.path)
    return store


def filled_in(flag: str, text: str, wanted: str) -> str:
    if not text.strip():
        raise InputError(f"{flag} is blank. Give {wanted}.")
    return text.strip()
