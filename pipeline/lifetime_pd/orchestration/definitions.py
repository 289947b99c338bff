"""A portfolio as Dagster definitions: the asset graph, the jobs, the schedule and the sensor."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import dagster as dg

from lifetime_pd import months
from lifetime_pd.config import Config, load_config
from lifetime_pd.errors import InputError, RunError
from lifetime_pd.orchestration import events, triggers
from lifetime_pd.orchestration.asset import Asset
from lifetime_pd.orchestration.assets import ASSETS, STUDIES
from lifetime_pd.orchestration.home import CONFIG_VARIABLE
from lifetime_pd.orchestration.jobs import LAUNCHED_BY, Opener, make_job, refresh_events
from lifetime_pd.orchestration.planner import Request
from lifetime_pd.orchestration.portfolio_files import memory_of
from lifetime_pd.orchestration.refresh import Refresh, open_refresh
from lifetime_pd.panel.source import PanelSource
from lifetime_pd.warehouse import fetch
from lifetime_pd.warehouse.store import Store


@dg.definitions
def defs() -> dg.Definitions:
    """What workspace.yaml and `lifetime-pd ui` load."""
    return build_definitions(load_config(os.environ.get(CONFIG_VARIABLE, "data/demo/portfolio.toml")))


def build_definitions(config: Config) -> dg.Definitions:
    refresh = make_job("refresh", config.output, _opener(config.path, Request()))
    refit = make_job("refit", config.output, _opener(config.path, Request(refit=True)))
    develop = make_job("develop", config.output, _opener(config.path, Request(studies=STUDIES)))
    sources = [
        dg.AssetSpec(
            name, description=about, group_name="0_source_files", metadata={"Files": ", ".join(patterns)}
        )
        for name, about, patterns in (
            ("panel_files", "The bank's loan files.", config.panel.file_patterns()),
            ("macro_files", "The files of macroeconomic series.", config.macro.files),
            (
                "scenario_files",
                "The paths of the economy ahead.",
                [one.file for one in config.scenarios.values()],
            ),
        )
    ]
    return dg.Definitions(
        assets=[*sources, _assets(config)],
        jobs=[refresh, refit, develop],
        schedules=[triggers.monthly_schedule(config, refresh)],
        sensors=[triggers.file_sensor(config, refresh)],
        executor=dg.in_process_executor,
    )


@dataclass
class _LoggedProgress:
    log: dg.DagsterLogManager

    def start(self, activity: str) -> None:
        self.log.info(activity)

    def advance(self, share: float) -> None:
        """The log has a line for each step, and no bar."""


def _opener(config_path: Path, request: Request) -> Opener:
    def open_now(context: dg.OpExecutionContext) -> AbstractContextManager[Refresh]:
        config, progress = load_config(config_path), _LoggedProgress(context.log)
        # The sensor has waited already, but the next file may have begun while its run was queued.
        if context.run.tags.get(LAUNCHED_BY) in ("schedule", "sensor"):
            triggers.wait_until_settled(config, progress)
        return open_refresh(config, request, progress)

    return open_now


def _assets(config: Config) -> dg.AssetsDefinition:
    """One op stands for all the assets, because they are published together or not at all."""
    partitions = _partitions(config)

    @dg.multi_asset(
        name="materialize_assets",
        specs=[_spec(asset, partitions) for asset in ASSETS.values()],
        check_specs=[
            dg.AssetCheckSpec(check.name, asset=asset.name, description=check.description)
            for asset in ASSETS.values()
            for check in asset.checks
        ],
        can_subset=True,
        backfill_policy=dg.BackfillPolicy.single_run(),
    )
    def materialize(context: dg.AssetExecutionContext) -> Iterator[events.Event]:
        keys = {
            *context.selected_asset_keys,
            *(check.asset_key for check in context.selected_asset_check_keys),
        }
        is_for_months = context.has_partition_key or context.has_partition_key_range
        chosen = (
            [date.fromisoformat(f"{key}-01") for key in context.partition_keys] if is_for_months else None
        )
        request = Request(assets={key.path[-1] for key in keys}, months=chosen)
        yield from refresh_events(context.op_execution_context, config.output, _opener(config.path, request))

    return materialize


def _spec(asset: Asset, partitions: dg.TimeWindowPartitionsDefinition) -> dg.AssetSpec:
    # Not a self-dependency: an op has one partition mapping for each input, so Dagster would apply the
    # offset to every asset that reads this one, and fail on those without months.
    earlier = {"Also depends on": "Every earlier month of the panel"} if asset.needs_earlier_months else {}
    return dg.AssetSpec(
        asset.name,
        deps=asset.deps,
        metadata=earlier,
        description=asset.description,
        group_name=asset.group,
        code_version=asset.code_version,
        partitions_def=partitions if asset.monthly else None,
        kinds={"duckdb"},
        skippable=True,
    )


def _partitions(config: Config) -> dg.TimeWindowPartitionsDefinition:
    present, step = _known_months(config), config.panel.period_months
    start, end = months.label(present[0]), months.label(months.shift(present[-1], step))
    # The offset keeps a period that has not ended yet.
    ahead = 1 + max(months.index(present[-1]) - months.index(date.today()), 0) // step
    if step == 1:
        return dg.MonthlyPartitionsDefinition(start, end, fmt="%Y-%m", end_offset=ahead)
    in_year = ",".join(str(month) for month in range(1, 13) if (month - present[0].month) % step == 0)
    return dg.TimeWindowPartitionsDefinition(
        start=start, end=end, fmt="%Y-%m", end_offset=ahead, cron_schedule=f"0 0 1 {in_year} *"
    )


def published_months(config: Config) -> list[date]:
    with closing(Store(config.output).read()) as db:
        return fetch.column(db, "SELECT month FROM panel_months ORDER BY month")


def _known_months(config: Config) -> list[date]:
    """The published months; before the first run, those of the files. The graph loads in any case."""
    store = Store(config.output)
    with suppress(InputError, RunError):
        if published := published_months(config):
            return published
    with suppress(InputError), TemporaryDirectory() as scratch:
        return list(PanelSource(config, memory_of(store), Path(scratch)).months)
    return [date.today().replace(day=1)]
