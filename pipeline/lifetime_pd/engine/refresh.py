"""One run, from taking the lock to publishing. Steps write to a candidate, and one rename publishes it."""

import json
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import Protocol

from duckdb import DuckDBPyConnection

from lifetime_pd.config import Config
from lifetime_pd.core import threads
from lifetime_pd.core.errors import InputError
from lifetime_pd.core.workers import Workers
from lifetime_pd.engine.arrivals import Arrivals
from lifetime_pd.engine.asset import Asset
from lifetime_pd.engine.build import Build
from lifetime_pd.engine.figures import store_figures
from lifetime_pd.engine.pipeline import Pipeline
from lifetime_pd.engine.planner import Request, Step, differences, figures_entry, plan_step
from lifetime_pd.engine.portfolio import Portfolio
from lifetime_pd.engine.resources import (
    limit,
    machine_faults,
    open_workers,
    relieve_memory,
    spill_folder,
    trial_folder,
)
from lifetime_pd.files.finding import shown_name
from lifetime_pd.files.table import FileRead
from lifetime_pd.warehouse import ledger, sign_offs
from lifetime_pd.warehouse.candidate import Candidate
from lifetime_pd.warehouse.ledger import Ledger
from lifetime_pd.warehouse.libraries import library_versions
from lifetime_pd.warehouse.owner import check_owner, claim
from lifetime_pd.warehouse.reader import Reader
from lifetime_pd.warehouse.store import Store


class Progress(Protocol):
    def start(self, activity: str) -> None: ...

    def advance(self, share: float) -> None: ...


def preview(pipeline: Pipeline, config: Config, request: Request) -> list[Step]:
    """How the published results are out of date. It takes no lock and writes nothing to the output folder."""
    check_owner(store := pipeline.store(config.output), config.path)
    with machine_faults(store.output), trial_folder(config) as scratch, closing(store.read()) as db:
        portfolio = Portfolio(config, store, Reader(db), scratch, refit=request.refit)
        with suppress(InputError):
            pipeline.upgrade(portfolio, pipeline.assets.values(), pipeline.sources)
        return [step for step in _steps(pipeline, portfolio, request, []) if step.reasons]


def published_months(warehouse: Reader) -> list[date]:
    return warehouse.column("SELECT DISTINCT month FROM ledger WHERE month NOT NULL ORDER BY month")


def _steps(pipeline: Pipeline, portfolio: Portfolio, request: Request, built: list[Asset]) -> Iterator[Step]:
    for asset in pipeline.assets.values():
        yield (step := plan_step(portfolio, asset, request, built))
        built = built + [asset] * bool(step.reasons)


@contextmanager
def locked(pipeline: Pipeline, config: Config, progress: Progress) -> Iterator[Store]:
    """The config's output folder, with no other writer, and with any closed months in its warehouse."""
    check_owner(store := pipeline.store(config.output), config.path)
    waiting = f"Waiting for another run that is writing to {store.output}"
    with store.lock(config.refresh.wait_seconds, lambda: progress.start(waiting)):
        # Another config's first run may have ended during the wait.
        check_owner(store, config.path)
        sign_offs.restore(store, pipeline.tidy_restored)
        yield store


@contextmanager
def open_refresh(
    pipeline: Pipeline,
    config: Config,
    request: Request,
    progress: Progress,
    before_reading: Callable[[], None] = lambda: None,
) -> Iterator["Refresh"]:
    with ExitStack() as held:
        with machine_faults(config.output):
            store = held.enter_context(locked(pipeline, config, progress))
            spill = held.enter_context(spill_folder(config, store.scratch))
            held.enter_context(threads.at_most(config.compute.threads))
            # Held until the swap: it keeps out any writer whose changes the swap would lose.
            published = Reader(held.enter_context(closing(store.read())))
            before_reading()
            refresh = held.enter_context(
                closing(Refresh(pipeline, config, request, progress, published, spill))
            )
            refresh.read()
        yield refresh


class Refresh:
    def __init__(
        self,
        pipeline: Pipeline,
        config: Config,
        request: Request,
        progress: Progress,
        published: Reader,
        spill: Path,
    ) -> None:
        self.pipeline, self.config, self.request, self.progress = pipeline, config, request, progress
        self.store, self._published, self._spill = pipeline.store(config.output), published, spill
        self._candidate = Candidate(self.store, is_resumable=request.is_resumable)
        self._started_at = ledger.now()
        self._open = ExitStack()
        self._workers: Workers | None = None
        self._has_begun = False
        self._since_snapshot: set[Asset] = set()
        self._imports: Future[object] | None = None
        self._kept: dict[tuple[Asset, object], object] = {}
        self._published_months = {*published_months(published)}
        self.run_id = self.launched_by = ""

    def read(self) -> None:
        """Read the files and plan. After a step has failed, this goes back to the last that finished."""
        self.progress.start("Reading the files")
        self.close()
        self.arrivals = Arrivals.now(self.config)
        self._candidate.resume(self._published)
        # A copy replaces what an interrupted run left, which a request that cannot resume has not looked at.
        read = Arrivals.last_read(self.store) if self.request.is_resumable else None
        if read and self.arrivals.differ_in_size(read):
            self._candidate.start_copy()
        self._plan()
        if self._candidate.db and self._is_undone():
            self._candidate.discard()
            self._plan()
        if not self.fault:
            self.portfolio.memory.save()

    def _plan(self) -> None:
        candidate, assets = self.warehouse if self._candidate.db else None, self.pipeline.assets
        self.portfolio = Portfolio(
            self.config,
            self.store,
            self._published,
            self._spill,
            candidate=candidate,
            refit=self.request.refit,
            open_from=self.request.open_from,
            workers=self._open_workers,
        )
        logged = f"SELECT asset FROM refresh_log WHERE run_id IN {ledger.UNPUBLISHED_RUNS} ORDER BY rowid"
        self._built = [assets[name] for name in self.warehouse.column(logged) if name in assets]
        self._upgraded: Ledger = {}
        with suppress(InputError):
            self._upgraded = self.pipeline.upgrade(self.portfolio, assets.values(), self.pipeline.sources)
        self._steps: list[Step] = []
        self.fault: tuple[Asset, InputError] | None = None
        """The first asset whose input is refused."""
        try:
            self._steps.extend(_steps(self.pipeline, self.portfolio, self.request, self._built))
        except InputError as error:
            self.fault = list(assets.values())[len(self._steps)], error
        self.plan = [step for step in self._steps if step.reasons]

    def _is_undone(self) -> bool:
        """Whether the candidate has replaced a published unit that is wanted again, as after a refit that was
        given up. Computing it once more would leave it in the history as well."""
        published = ledger.read_ledger(self._published.db)
        for asset in (step.asset for step in self._steps if step.asset in self._built):
            to_do, since_publishing = (
                differences(self.portfolio, asset, one).reasons.keys()
                for one in (self.portfolio.ledger, published)
            )
            if (to_do and not since_publishing) or (to_do - since_publishing) & published.get(
                asset.name, {}
            ).keys():
                return True
        return False

    @property
    def warehouse(self) -> Reader:
        """The candidate, if there is one."""
        return Reader(self._candidate.db) if self._candidate.db else self._published

    @property
    def added_or_removed_months(self) -> set[date]:
        """Against those that are published."""
        return {*self.pipeline.months(self.portfolio)} ^ self._published_months

    @property
    def has_work(self) -> bool:
        return bool(self.plan or self._built or self.fault)

    def start_copy(self) -> None:
        """For a caller that will build, and has other things to do first."""
        if self.plan and not self.fault:
            self._candidate.start_copy()

    def execute(self, run_id: str, launched_by: str) -> None:
        """Every step in turn, with no record in Dagster."""
        self.run_id, self.launched_by = run_id, launched_by
        if self.fault:
            raise self.fault[1]
        for asset in self.pipeline.assets.values():
            self.build(self.step(asset))
            self.finish_step()
        self.publish()

    def step(self, asset: Asset, request: Request | None = None) -> Step:
        """Decided now, since a fit may have changed what is left to do."""
        return plan_step(self.portfolio, asset, request or self.request, self._built)

    def build(self, step: Step, *, draws: bool = True) -> None:
        """The step can be read at once. It is saved by the end of `finish_step`."""
        if not step.reasons:
            return
        with machine_faults(self.store.output, self.config.compute.spill):
            self._begin()
            asset = step.asset
            if self._imports and asset not in self.pipeline.light:
                # A module that cannot be imported fails the step that needs it.
                self._imports.exception()
            self.progress.start(f"{'Computing' if step.stale or step.removed else 'Drawing'} {asset.name}")
            self._kept = {key: value for key, value in self._kept.items() if key[0] in asset.reads}
            db, units = self.warehouse.db, (list(step.stale), list(step.removed))
            build = Build(
                db,
                self.config,
                self.run_id,
                self.portfolio,
                self._open_workers(),
                asset,
                *units,
                self.progress.advance,
                self._kept,
                self._snapshot,
            )
            if step.stale or step.removed:
                self._compute(build)
                relieve_memory(build.workers)
            if asset.figures and draws:
                store_figures(asset, build)
                name, entry = figures_entry(asset)
                self.portfolio.ledger[name] = entry if self.portfolio.ledger[asset.name] else {}
                db.execute("DELETE FROM ledger WHERE asset = ?", [name])
                ledger.enter(db, self.run_id, name, self.portfolio.ledger[name])
            ledger.log(db, self.run_id, asset.name, step.reasons)
            self._candidate.save()
            self._built.append(asset)
            self._since_snapshot.add(asset)

    def finish_step(self) -> None:
        with machine_faults(self.store.output):
            self._candidate.wait()

    def _compute(self, build: Build) -> None:
        asset, portfolio = build.asset, self.portfolio
        for table in (*asset.tables, "ledger"):
            build.clear(table)
        asset.build(build)
        if asset.months:
            self.pipeline.make_views(build.db, self.config)
        if asset.fits_models:
            portfolio.model_store.save(build)
            # A fit settles a model's version, on which its own entry and all later ones depend.
            portfolio.hashes.forget()
        current = portfolio.ledger[asset.name] = portfolio.hashes.inputs(asset)
        ledger.enter(build.db, self.run_id, asset.name, {unit: current[unit] for unit in build.units})
        if asset.fits_models:
            portfolio.hashes.forget()
        build.db.execute("DELETE FROM checks WHERE asset = ?", [asset.name])
        for check in asset.checks:
            build.write_rows("checks", [one._asdict() for one in check.run(build)], check_name=check.name)

    def publish(self) -> bool:
        """Whether there was anything to publish. If not, it puts back any exported file that is missing."""
        with machine_faults(self.store.output):
            claim(self.store, self.config.path)
            if self._built:
                self._begin()
                self.progress.start("Publishing")
                self.portfolio.model_store.save(self.warehouse)
                self._candidate.publish(self._published.db)
            else:
                self.store.place_files(self.store.prepare_files(self._published.db))
        self.arrivals.note_read(self.store, self.config.folder, [file for _, file in self.files()])
        return bool(self._built)

    def close(self) -> None:
        self._workers, self._has_begun, self._kept = None, False, {}
        try:
            self._open.close()
        finally:
            self._candidate.close()

    def _open_workers(self) -> Workers:
        self._workers = self._workers or self._open.enter_context(open_workers(self.config, self._spill))
        return self._workers

    def _snapshot(self, asset: Asset) -> Path:
        path = self._spill.resolve() / "snapshot.duckdb"
        if self._since_snapshot & {asset, *asset.ancestors}:
            self._candidate.mirror(path)
            self._since_snapshot.clear()
        return path

    def _begin(self) -> None:
        if self._has_begun:
            return
        workers, (rows, columns) = self._open_workers(), self.pipeline.size(self.portfolio)
        # What grows with the panel is then held by the workers.
        workers.memory_bytes = self.config.compute.memory_bytes(0 if workers.are_remote else rows, columns)
        db = self._candidate.db or self._candidate.create()
        limit(db, workers)
        self.pipeline.make_views(db, self.config)
        for name, hashes in self._upgraded.items():
            ledger.rewrite(db, name, hashes)
        self._record_run(db)
        self._has_begun, self._imports = True, self._import_meanwhile()
        self._since_snapshot = {*self.pipeline.assets.values()}
        if workers.are_remote:
            self._candidate.save()
            self._candidate.wait()

    def _import_meanwhile(self) -> Future[object]:
        """The first steps mostly release the GIL, so this saves a tenth of a new month. Later steps wait for
        it: two threads that import modules which import each other can be handed them half made."""
        assets = [step.asset for step in self.plan]
        names = [name for one in assets if one.figures for name in (one.figures_module, "scipy.interpolate")]
        names += [name for one in assets for name in one.libraries]
        # The first steps need these, and so cannot wait.
        for name in ("pandas", "scipy.linalg"):
            import_module(name)
        return self._open.enter_context(ThreadPoolExecutor(1)).submit(lambda: [*map(import_module, names)])

    def files(self) -> Iterator[tuple[str, FileRead]]:
        for source in self.pipeline.sources:
            with suppress(InputError):
                yield from ((source.role, file) for file in source.files(self.portfolio))

    def _record_run(self, db: DuckDBPyConnection) -> None:
        config, libraries = self.config, json.dumps(library_versions())
        for table in ("runs", "source_files"):
            db.execute(f"DELETE FROM {table} WHERE run_id = ?", [self.run_id])
        run = [self.run_id, self._started_at, self.launched_by, config.model_dump_json(), libraries]
        db.execute("INSERT INTO runs VALUES (?, ?, NULL, ?, ?, ?)", run)
        files = {
            (role, shown_name(file.path, config.folder), file.path.stat().st_size, file.sha256)
            for role, file in self.files()
        }
        db.execute(
            "INSERT INTO source_files SELECT ?, unnest(?), unnest(?), unnest(?), unnest(?)",
            [self.run_id, *map(list, zip(*sorted(files), strict=True))],
        )
