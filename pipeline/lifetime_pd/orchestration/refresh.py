"""One refresh, from taking the lock to publishing. Nothing is visible until all of it is."""

import errno
import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Protocol

import duckdb
from duckdb import DuckDBPyConnection

from lifetime_pd import threads
from lifetime_pd.compute.resources import limit, memory_for, open_workers, spill_folder, trial_folder
from lifetime_pd.config import Config
from lifetime_pd.errors import RunError
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.drawing import Easel
from lifetime_pd.orchestration.planner import Planner, Request, Step
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.panel.finding import shown_name
from lifetime_pd.warehouse import ledger, tables
from lifetime_pd.warehouse.libraries import library_versions
from lifetime_pd.warehouse.store import Store
from lifetime_pd.warehouse.views import create_views

_BEFORE_STATISTICS = ("panel", "macro", "spell_periods", "spells", "sample_split")
_DISK_IS_FULL = ("no space left", "not enough space", "quota exceeded", "file too large")


class Progress(Protocol):
    def start(self, activity: str) -> None: ...

    def advance(self, share: float) -> None: ...


def preview(config: Config, request: Request) -> list[Step]:
    """The plan, with no lock taken and nothing written to the output folder."""
    store = Store(config.output)
    with machine_faults(store.output), trial_folder(config) as scratch, closing(store.read()) as db:
        return Planner(Portfolio(config, store, db, scratch, refit=request.refit), request).plan()


@contextmanager
def open_refresh(config: Config, request: Request, progress: Progress) -> Iterator["Refresh"]:
    store = Store(config.output)
    waiting = f"Waiting for another run that is writing to {store.output}"
    with (
        machine_faults(store.output),
        store.lock(config.refresh.wait_seconds, lambda: progress.start(waiting)),
        spill_folder(config, store.scratch) as spill,
        threads.at_most(config.compute.threads),
        closing(store.read()) as published,
    ):
        progress.start("Reading the files")
        yield Refresh(config, request, progress, store, published, spill)


class Refresh:
    def __init__(
        self,
        config: Config,
        request: Request,
        progress: Progress,
        store: Store,
        published: DuckDBPyConnection,
        spill: Path,
    ) -> None:
        self.store, self.progress, self._started_at = store, progress, ledger.now()
        # Held until the swap: it keeps out any writer whose changes the swap would lose.
        self._published, self._spill = published, spill
        self.portfolio = Portfolio(config, store, published, spill, refit=request.refit)
        self.portfolio.files.memory.save()
        self._planner = Planner(self.portfolio, request)
        self.plan = self._planner.plan()

    def execute(self, run_id: str, launched_by: str) -> None:
        with machine_faults(self.store.output, self.portfolio.config.compute.spill):
            if self.plan:
                self._build_and_publish(run_id, launched_by)
            else:
                self.restore_files()

    def restore_files(self) -> None:
        """Put back any exported file that is missing, or that a killed run did not get to."""
        with machine_faults(self.store.output):
            self.store.place_files(self.store.prepare_files(self._published))

    def _build_and_publish(self, run_id: str, launched_by: str) -> None:
        memory = memory_for(self.portfolio.config, self.portfolio.source)
        with (
            open_workers(self.portfolio.config, memory, self._spill) as workers,
            self.store.working_copy() as db,
        ):
            limit(db, workers)
            self._record_run(db, run_id, launched_by)
            build = Build(db, self.portfolio, run_id, workers, self.progress.advance)
            create_views(db, self.portfolio.period_months)
            with closing(Easel(build)) as easel:
                loading = easel.load([name for step in self.plan for name in step.asset.slow_imports])
                for step in self._planner.steps():
                    if step.asset.name not in _BEFORE_STATISTICS:
                        loading.result()
                    self._run_step(build, step, easel)
            self.progress.start("Publishing")
            db.execute("UPDATE runs SET finished_at = ? WHERE run_id = ?", [ledger.now(), run_id])
            prepared = self.store.prepare_files(db)
            outdated = self.store.exported(self._published) - self.store.exported(db)
        self._published.close()
        self.store.publish(prepared, outdated)

    def _run_step(self, build: Build, step: Step, easel: Easel) -> None:
        asset, db = step.asset, build.db
        self.progress.start(f"Computing {asset.name}")
        if asset.name == "report":
            easel.finish()
        build.asset, build.units, build.removed = asset.name, list(step.stale), list(step.removed)
        if "hazards" not in asset.deps:
            build.forget_scored()
        for table in (*asset.tables, "ledger"):
            tables.clear(db, table, asset.name, step.reasons, self.portfolio.versions, build.run_id)
        asset.build(build)
        if asset.monthly:
            create_views(db, self.portfolio.period_months)
        db.execute("DELETE FROM checks WHERE asset = ?", [asset.name])
        for check in asset.checks:
            findings = [finding._asdict() for finding in check.run(build)]
            build.write_rows("checks", findings, check_name=check.name)
        if asset.has_figures:
            easel.begin(asset.name)
        ledger.record(db, build.run_id, asset.name, step.reasons, self._planner.done(asset))

    def _record_run(self, db: DuckDBPyConnection, run_id: str, launched_by: str) -> None:
        config = self.portfolio.config
        db.execute(
            "INSERT INTO runs VALUES (?, ?, NULL, ?, ?, ?)",
            [run_id, self._started_at, launched_by, config.model_dump_json(), json.dumps(library_versions())],
        )
        sources = {
            (role, shown_name(file.path, config.folder), file.path.stat().st_size, file.sha256)
            for role, files in self.portfolio.files.read.items()
            for file in files
        }
        db.execute(
            "INSERT INTO source_files SELECT ?, unnest(?), unnest(?), unnest(?), unnest(?)",
            [run_id, *map(list, zip(*sorted(sources), strict=True))],
        )


@contextmanager
def machine_faults(output: Path, spill: str | None = None) -> Iterator[None]:
    try:
        yield
    except (duckdb.OutOfMemoryException, MemoryError) as error:
        raise RunError(
            f"{output}: the run ran out of memory or of room to spill "
            f"({f'{error} '.splitlines()[0].strip()}). Raise "
            "compute.memory, or lower compute.threads, and run again. Nothing was changed."
        ) from None
    except (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        cause = str(error).splitlines()[0]
        is_full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or any(
            sign in str(error).lower() for sign in _DISK_IS_FULL
        )
        fix = (
            "The disk is full. Free enough for a second copy of the warehouse"
            if is_full
            else "Check that the folder can be written to"
        )
        fix += f". Check the spill folder too, {spill}" * bool(spill)
        raise RunError(
            f"{output}: the results could not be written ({cause}). {fix}, and run again."
        ) from None
