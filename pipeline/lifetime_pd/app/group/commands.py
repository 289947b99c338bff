"""check, run and explain for a group: each portfolio in turn, and then the whole."""

from collections.abc import Callable
from contextlib import closing
from datetime import date
from pathlib import Path

from lifetime_pd.app.group import totals
from lifetime_pd.app.group.config import Group, key_of
from lifetime_pd.app.group.consolidation import consolidate
from lifetime_pd.app.pipeline import PIPELINE
from lifetime_pd.app.published import open_published
from lifetime_pd.app.run import run_refresh
from lifetime_pd.app.terminal import summary
from lifetime_pd.app.terminal.page import PROSE_WIDTH, Page, shown, table
from lifetime_pd.app.terminal.progress import progress_bar
from lifetime_pd.app.terminal.verdict import show_files, show_one_verdict, show_warnings
from lifetime_pd.config import Config, load_config
from lifetime_pd.core import months
from lifetime_pd.core.errors import InputError, PartlyDoneError, RunError, RunInterruptedError
from lifetime_pd.engine.planner import Request
from lifetime_pd.engine.refresh import preview
from lifetime_pd.warehouse.owner import check_owner
from lifetime_pd.warehouse.reader import Reader


def for_each(group: Group, do: Callable[[str, Config], None]) -> dict[str, Exception]:
    """One that fails does not hold up the others. Returns the faults."""
    faults: dict[str, Exception] = {}
    for name, path in group.members.items():
        Page().lines([f"\n== {name} =="], style="bold")
        try:
            do(name, load_config(path))
        except RunInterruptedError:
            raise
        except (InputError, RunError) as error:
            faults[name] = error
    return faults


def _listed(faults: dict[str, Exception]) -> str:
    return "\n".join(f"{name}: {error}" for name, error in faults.items())


def check(group: Group) -> None:
    from lifetime_pd.app.inspection import inspect
    from lifetime_pd.app.terminal.reading import show_inspection

    check_owner(group.store, group.path)
    if faults := for_each(group, lambda _, config: show_inspection(inspect(config))):
        raise InputError(_listed(faults))
    group.configs()


def run(group: Group, request: Request, *, dry_run: bool) -> None:
    check_owner(group.store, group.path)
    if dry_run:
        if faults := for_each(
            group, lambda _, config: summary.show_plan(config, preview(PIPELINE, config, request))
        ):
            raise InputError(_listed(faults))
        return
    is_new = not group.store.warehouse.exists()

    def refresh(name: str, config: Config) -> None:
        with progress_bar() as bar:
            run_id = run_refresh(config, request, bar, (group, key_of(name)), is_recorded_anyway=is_new)
        if request.studies:
            summary.show_results(config, run_id, request.studies)
        else:
            summary.show_recomputed(config, run_id)

    kept = "Any portfolio that is not named here is up to date. The group's results stay as they were."
    if faults := for_each(group, refresh):
        is_input = all(isinstance(error, InputError) for error in faults.values())
        raise (PartlyDoneError if is_input else RunError)(f"{_listed(faults)}\n{kept}")
    try:
        with progress_bar() as bar:
            if consolidate(group, bar):
                from lifetime_pd.app.group.definitions import record_consolidation

                record_consolidation(group)
    except InputError as error:
        raise PartlyDoneError(f"{error}\n{kept}") from None
    _show_totals(group)


def _show_totals(group: Group) -> None:
    page, store = Page(), group.store
    with closing(store.read()) as db:
        month = totals.latest_month(warehouse := Reader(db))
        page.lines([f"\n== {group.settings.name} =="], style="bold")
        names = {
            "loans": "Loans",
            "balance": "Balance",
            "ecl": "ECL",
            "contagion": "Of which contagion",
            "overlays": "Overlays",
        }
        rows = [
            (row["portfolio"], *(shown(row[key], ",.0f") for key in names))
            for row in totals.totals(warehouse, month)
        ]
        page.add(table((months.label(month), *names.values()), rows))
        for row in warehouse.rows("FROM verdict ORDER BY portfolio"):
            show_one_verdict(page, row, row["portfolio"])
        if waiting := totals.waiting(warehouse):
            page.warnings([waiting])
        found = totals.warnings(warehouse)
        show_warnings(page, [row | {"message": f"{row['portfolio']}: {row['message']}"} for row in found])
    show_files(page, store)


def find_loan(group: Group, written: str) -> tuple[str, Path, str]:
    """The portfolio's name and config, and the id. One that several have is written as cards/123."""
    found = []
    for name, path in group.members.items():
        with open_published(path) as published:
            ids = dict.fromkeys((written, written.removeprefix(f"{name}/")))
            found += [
                (name, path, one)
                for one in ids
                if published.tuples("FROM loan_periods WHERE loan_id = ? LIMIT 1", one)
            ]
    if len(found) > 1:
        raise InputError(
            f"Several portfolios have a loan {written}. Write "
            f"{' or '.join(f'{name}/{one}' for name, _, one in found)}."
        )
    if not found:
        raise InputError(
            f"None of {', '.join(group.members)} has a loan {written}. Write its id as in the loan files."
        )
    return found[0]


def show_in_group(group: Group, name: str, loan_id: str, month: date | None) -> None:
    """What the group adds to one loan, if anything."""
    page = Page(PROSE_WIDTH)
    with closing(group.store.read()) as db:
        warehouse = Reader(db)
        for loan in warehouse.rows(
            "FROM loan_ecl WHERE month = ? AND portfolio = ? AND loan_id = ?", month, name, loan_id
        ):
            page.lines([" "])
            page.heading("In the group")
            text = f"It is in {name}, and counts in the group's total as above."
            if loan["stage"] != loan["stage_alone"]:
                query = (
                    "FROM loan_ecl WHERE month = ? AND customer = ? AND stage_alone > 1 ORDER BY "
                    "portfolio, loan_id"
                )
                others = ", ".join(
                    f"{one['portfolio']}/{one['loan_id']} in stage {one['stage']}"
                    for one in warehouse.rows(query, month, loan["customer"])
                )
                text = (
                    f"Its customer has {others}. So contagion puts it in stage 2, with its lifetime ECL of "
                    f"{shown(loan['ecl'], ',.2f')}."
                )
            page.add(
                text
                + f" The group's overlays add {loan['group_overlays']:,.2f}." * bool(loan["group_overlays"])
            )
