"""What the warehouse holds, as the events that the Dagster UI shows."""

from base64 import b64encode
from collections.abc import Collection, Iterator
from datetime import date
from typing import Any

import dagster as dg
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluation,
    AssetCheckEvaluationTargetMaterializationData,
)
from duckdb import DuckDBPyConnection

from lifetime_pd import months
from lifetime_pd.errors import InputError
from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.asset import Asset
from lifetime_pd.orchestration.assets import ASSETS
from lifetime_pd.warehouse import fetch, layout

Event = dg.AssetMaterialization | dg.AssetObservation | AssetCheckEvaluation

_RUN = "Computed by run"


def unrecorded(
    db: DuckDBPyConnection, instance: dg.DagsterInstance, current: str, unfinished: Collection[str]
) -> Iterator[Event]:
    """The events of each published run that the instance has not heard of: usually just the current one.

    Every run ends by rebuilding the report, so the report's last event tells how far the instance has got.
    The UI marks what an `unfinished` run was to build as failed, so that is reported again as it stands.
    """
    failed = {name for run_id in unfinished for name in _planned(instance, run_id)}
    asked_for = failed | _planned(instance, current)
    runs = every_run = fetch.column(db, "SELECT run_id FROM runs ORDER BY rowid")
    last = instance.get_latest_materialization_event(dg.AssetKey("report"))
    known = last and last.asset_materialization and last.asset_materialization.metadata.get(_RUN)
    if known and known.value in runs:
        runs = runs[runs.index(known.value) + 1 :]
    if runs:
        yield from _source_files(db, runs[-1])
    for asset in ASSETS.values():
        changes = list(_changes(db, asset, every_run if asset.name in failed else runs))
        if asset.monthly and (runs == every_run or asset.name in asked_for):
            # The last event gives the asset's page its figure and columns, so it has to be of a real month.
            changes = [*_empty_months(db, asset), *(changes or list(_changes(db, asset, every_run))[-1:])]
        yield from changes
        if changes or unfinished:
            for evaluation in _checks(db, asset, instance):
                yield evaluation
                _keep_on_top(evaluation, instance)


def refusal(error: InputError, instance: dg.DagsterInstance) -> AssetCheckEvaluation:
    return AssetCheckEvaluation(
        dg.AssetKey("panel"),
        "panel_integrity",
        passed=False,
        metadata={},
        target_materialization_data=_target(instance, "panel"),
        severity=dg.AssetCheckSeverity.ERROR,
        description=f"The run was stopped, and the earlier results stand. {error}",
    )


def _planned(instance: dg.DagsterInstance, run_id: str) -> set[str]:
    plans = instance.get_records_for_run(run_id, of_type=dg.DagsterEventType.ASSET_MATERIALIZATION_PLANNED)
    return {record.asset_key.path[-1] for record in plans.records if record.asset_key}


def _target(instance: dg.DagsterInstance, asset: str) -> AssetCheckEvaluationTargetMaterializationData | None:
    """The UI hides a check from a later run unless it names the asset's latest materialisation."""
    for record in instance.fetch_materializations(dg.AssetKey(asset), limit=1).records:
        return AssetCheckEvaluationTargetMaterializationData(
            storage_id=record.storage_id, run_id=record.run_id, timestamp=record.timestamp
        )
    return None


def _keep_on_top(evaluation: AssetCheckEvaluation, instance: dg.DagsterInstance) -> None:
    """Dagster orders checks by when they were planned, so those of a run that had to wait would be hidden."""
    top = instance.get_latest_asset_check_evaluation_record(evaluation.asset_check_key)
    shown = top and top.event and top.event.asset_check_evaluation
    if shown and shown.target_materialization_data != evaluation.target_materialization_data:
        instance.report_runless_asset_event(evaluation)


def _source_files(db: DuckDBPyConnection, run_id: str) -> Iterator[Event]:
    for role in ("panel", "macro", "scenario"):
        query = "SELECT file, bytes, sha256 FROM source_files WHERE run_id = ? AND role = ? ORDER BY file"
        files = db.execute(query, [run_id, role]).fetchall()
        records = [
            dg.TableRecord({"file": name, "bytes": size, "sha256": sha256}) for name, size, sha256 in files
        ]
        metadata: dict[str, Any] = {"Files": len(files), "Bytes": sum(size for _, size, _ in files)}
        if records:
            metadata["Listing"] = dg.MetadataValue.table(records)
        yield dg.AssetObservation(f"{role}_files", metadata=metadata)


def _changes(db: DuckDBPyConnection, asset: Asset, runs: list[str]) -> Iterator[Event]:
    changes = db.execute(
        "SELECT month, string_agg(DISTINCT reason, '; ' ORDER BY reason), any_value(run_id) "
        "FROM (FROM refresh_log WHERE asset = $asset AND list_contains($runs::VARCHAR[], run_id) "
        "QUALIFY rank() OVER (PARTITION BY month ORDER BY list_position($runs::VARCHAR[], run_id) DESC) = 1) "
        "GROUP BY month ORDER BY month",
        {"asset": asset.name, "runs": runs},
    ).fetchall()
    if not changes:
        return
    table = asset.shown_as or asset.tables[0]
    hashes = _hashes(db, asset)
    rows = dict(
        db.execute(
            f"SELECT {layout.month_column(table) if asset.monthly else 'NULL'}, count(*) FROM "
            f"{asset.counted_as or table} GROUP BY 1"
        ).fetchall()
    )
    latest = max((month for month, *_ in changes if month in hashes), default=None)
    for month, reason, run_id in changes:
        metadata: dict[str, Any] = {"Reason": reason, _RUN: dg.MetadataValue.dagster_run(run_id)}
        partition = month and months.label(month)
        if month and month not in hashes:
            yield dg.AssetObservation(asset.name, "This month has no rows any more.", metadata, partition)
            continue
        metadata |= {"Content hash": hashes.get(month, ""), "dagster/row_count": sum(rows.values())}
        if month:
            metadata["dagster/partition_row_count"] = rows.get(month, 0)
        if month == latest:
            metadata |= _overview(db, asset, table)
        yield dg.AssetMaterialization(asset.name, None, metadata, partition, _provenance(asset))


def _empty_months(db: DuckDBPyConnection, asset: Asset) -> Iterator[Event]:
    """The months for which an asset has no result, which the UI would otherwise show as missing or failed."""
    query = "SELECT month FROM panel_months EXCEPT SELECT month FROM ledger WHERE asset = ? ORDER BY month"
    metadata: dict[str, Any] = {
        "Reason": "nothing to compute for this month",
        "dagster/partition_row_count": 0,
    }
    for month in fetch.column(db, query, asset.name):
        yield dg.AssetMaterialization(asset.name, None, metadata, months.label(month), _provenance(asset))


def _provenance(asset: Asset) -> dict[str, str]:
    """Tags under which the UI calls an asset unsynced only if its code has changed.

    Assets are published together, so none lags behind its inputs. Given their hashes as data versions,
    Dagster would flag a frozen model after each new month; so every input keeps Dagster's default version.
    """
    tags = {"dagster/code_version": asset.code_version}
    for dep in asset.deps:
        tags |= {f"dagster/input_data_version/{dep}": "INITIAL", f"dagster/input_event_pointer/{dep}": "NULL"}
    return tags


def _hashes(db: DuckDBPyConnection, asset: Asset) -> dict[date | None, str]:
    """The panel's hash is of its values. Any other is of all that the asset was computed from."""
    if asset.name == "panel":
        return dict(db.execute("SELECT month, content_hash FROM panel_months").fetchall())
    query = "SELECT month, list(causes ORDER BY model) FROM ledger WHERE asset = ? GROUP BY month"
    return {month: digest(causes) for month, causes in db.execute(query, [asset.name]).fetchall()}


def _overview(db: DuckDBPyConnection, asset: Asset, table: str) -> dict[str, Any]:
    about = layout.fixed_columns(asset.tables[0])
    columns = [
        dg.TableColumn(name, kind, about.get(name) or None)
        for name, kind in layout.column_types(db, table).items()
    ]
    metadata: dict[str, Any] = {"dagster/table_name": table, "dagster/column_schema": dg.TableSchema(columns)}
    if asset.headline:
        headline = sorted(db.execute(asset.headline).fetchall())
        metadata |= {label: float(value) for label, value in headline if value is not None}
    models = (
        "SELECT DISTINCT model || ' v' || model_version FROM ledger JOIN models USING (model) WHERE asset = ?"
    )
    if versions := sorted(filter(None, fetch.column(db, models, asset.name))):
        metadata["Model versions"] = ", ".join(versions)
    figures = "SELECT name, png FROM figures WHERE asset = ? ORDER BY position"
    for name, png in db.execute(figures, [asset.name]).fetchall():
        metadata[f"Figure: {name}"] = dg.MetadataValue.md(
            f"![{name}](data:image/png;base64,{b64encode(png).decode()})"
        )
    return metadata


def _checks(
    db: DuckDBPyConnection, asset: Asset, instance: dg.DagsterInstance
) -> Iterator[AssetCheckEvaluation]:
    for check in asset.checks:
        query = "SELECT passed, message, model, value FROM checks WHERE check_name = ? ORDER BY passed, model"
        findings = db.execute(query, [check.name]).fetchall()
        yield AssetCheckEvaluation(
            dg.AssetKey(asset.name),
            check.name,
            passed=all(passed for passed, *_ in findings),
            metadata={model or "Value": value for *_, model, value in findings if value is not None},
            target_materialization_data=_target(instance, asset.name),
            severity=dg.AssetCheckSeverity.WARN,
            description=" ".join(message for _, message, *_ in findings) or "No model is fitted.",
        )
