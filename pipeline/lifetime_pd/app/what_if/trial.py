"""A refresh of the latest month, in a side folder, which is compared and then thrown away."""

import os
import re
import shutil
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from uuid import uuid4

from pyarrow import parquet

from lifetime_pd.app.export.destination import staged
from lifetime_pd.app.pipeline import PIPELINE
from lifetime_pd.app.published import open_published
from lifetime_pd.app.what_if.changes import changed_config
from lifetime_pd.app.what_if.comparison import Comparison
from lifetime_pd.app.what_if.page import render
from lifetime_pd.assets.backtests.cohorts import backtest
from lifetime_pd.assets.economy.sources import scenario_input
from lifetime_pd.assets.forecast.booking import booked_months, scenario_sets
from lifetime_pd.assets.month_end.overlays import loan_overlays
from lifetime_pd.assets.panel.source import panel_months
from lifetime_pd.config import Config
from lifetime_pd.core import months
from lifetime_pd.core.errors import InputError
from lifetime_pd.engine.planner import Request
from lifetime_pd.engine.refresh import Progress, Refresh, open_refresh
from lifetime_pd.engine.resources import machine_faults
from lifetime_pd.files.toml_files import Tables
from lifetime_pd.stats.forecast.names import DEFAULT_HAZARD
from lifetime_pd.warehouse.store import Store

FILES = ("comparison.html", "loan_ecl.parquet")

_BOOKING = ("scenarios", "loan_pd", "loan_ecl", "loan_overlays")


def try_out(
    path: Path,
    name: str,
    settings: Sequence[str],
    shocks: Sequence[str],
    other: Path | None,
    progress: Progress,
    group: tuple[Path, Tables] | None = None,
) -> tuple[Comparison, list[Path]]:
    if not re.fullmatch(r"\w[\w .+%=-]{0,79}(?<![. ])", name):
        raise InputError(f"--name {name}: it names a folder, so use letters, digits, spaces, - and _.")
    with open_published(path) as published, published.as_signed(month := published.month(None)) as booked:
        config = changed_config(other or path, settings, shocks, group)
        side = PIPELINE.store(published.store.what_ifs / name)
        files = [side.output / one for one in FILES]
        try:
            with machine_faults(side.output), side.lock(config.refresh.wait_seconds, lambda: None):
                config = _in_copy(config, published.store, PIPELINE.store(side.scratch / "output"))
                request = Request(open_from=month, is_resumable=False)
                with open_refresh(PIPELINE, config, request, progress) as refresh, staged(files) as scratch:
                    version = booked.value("SELECT max(model_version) FROM loan_ecl WHERE month = ?", month)
                    _take_changed_scenarios(refresh, booked.latest_run.config, month)
                    is_other_model = _book(refresh, month, version)
                    progress.start("Comparing")
                    comparison = Comparison(name, month, booked, refresh, is_other_model=is_other_model)
                    (scratch / files[0].name).write_text(render(comparison), encoding="utf-8")
                    parquet.write_table(comparison.table, scratch / files[1].name)
        except InputError:
            if not files[0].exists():
                shutil.rmtree(side.output, ignore_errors=True)
            raise
    return comparison, files


def _in_copy(config: Config, store: Store, copy: Store) -> Config:
    """No run writes to a published warehouse, so a link to it serves."""
    copy.state.mkdir(parents=True)
    try:
        os.link(store.warehouse, copy.warehouse)
    except OSError:
        shutil.copyfile(store.warehouse, copy.warehouse)
    for kept in (store.models, store.scenarios, store.file_memory):
        if kept.is_dir():
            shutil.copytree(kept, copy.output / kept.relative_to(store.output))
    copy.owner.write_text(str(config.path), encoding="utf-8")
    return config.with_output(copy.output)


def _take_changed_scenarios(refresh: Refresh, booked: Config, month: date) -> None:
    """Once the next month's paths have come, the latest keeps its scenarios unless it is told otherwise."""
    config, portfolio = refresh.config, refresh.portfolio
    old, new = (
        ({name: (one.file, one.weight) for name, one in one.scenarios.items()}, one.forecast.shocks)
        for one in (booked, config)
    )
    if refresh.fault or old == new or month not in scenario_sets(portfolio):
        return
    if (wanted := scenario_input(portfolio).offered.for_month(month)) is None:
        raise InputError(
            f"{config.path.name}: the scenario files have no path for {months.label(month)} any more, so it "
            "cannot be booked with other scenarios. Put its paths back, or try this once the next month is "
            "booked."
        )
    if wanted != scenario_sets(portfolio)[month]:
        forecast = config.forecast.model_copy(update={"restate_scenarios_from": month})
        refresh.config = config.model_copy(update={"forecast": forecast})
        refresh.read()


def _book(refresh: Refresh, month: date, booked_version: int) -> bool:
    """Returns whether it has another model, which is then backtested as well."""
    portfolio, file = refresh.portfolio, refresh.config.path.name
    refresh.run_id, refresh.launched_by = str(uuid4()), "what-if"
    if refresh.fault:
        raise refresh.fault[1]
    if (last := panel_months(portfolio)[-1]) != month:
        raise InputError(
            f"{file}: its loan files end in {months.label(last)}, and the latest booked month is "
            f"{months.label(month)}. A what-if compares one month. If a new one has come, run lifetime-pd "
            "run first."
        )
    # A cure period follows from the rules that fired in the months before, which a run would book again too.
    first = months.shift(month, -refresh.config.staging.cure_months)
    for asset in PIPELINE.assets.values():
        if asset is loan_overlays or asset in loan_overlays.ancestors:
            step = refresh.step(asset)
            if asset.name in _BOOKING:
                since = month if asset is loan_overlays else first
                step.stale = {
                    unit: why for unit, why in step.stale.items() if unit.month and unit.month >= since
                }
            refresh.build(step, draws=False)
            refresh.finish_step()
    if month not in booked_months(portfolio):
        notes = refresh.warehouse.column(
            "SELECT note FROM models WHERE model = ? AND note NOT NULL", DEFAULT_HAZARD
        )
        raise InputError(
            f"{file}: this what-if books nothing. {next(iter(notes), 'Its forecast is disabled.')}"
        )
    if portfolio.versions[DEFAULT_HAZARD] == booked_version:
        return False
    step = refresh.step(backtest)
    step.stale = {unit: why for unit, why in step.stale.items() if unit.model == DEFAULT_HAZARD}
    refresh.build(step, draws=False)
    refresh.finish_step()
    return True
