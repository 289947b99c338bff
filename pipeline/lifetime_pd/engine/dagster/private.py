"""All that is used of Dagster beyond its public interface, each with its reason.

pyproject.toml holds Dagster to one minor version for the sake of this module.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import dagster as dg
import sqlalchemy

# The UI hides a check that a job reports unless it names the materialisation that it tested.
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluationTargetMaterializationData,
)

# `ui` asks its code server whether it is up, and to reload. There is no public client.
from dagster._core.errors import DagsterUserCodeUnreachableError

# Only a job that must be given months plans its assets by itself. Without a plan, the graph would show no
# asset as running or as failed.
from dagster._core.events import AssetMaterializationPlannedData

# Telemetry is turned off whatever dagster.yaml says, which takes an override. `from_ref` is the way in.
from dagster._core.instance import InstanceRef

# See OpenEventLog.
from dagster._core.storage.event_log.sqlite.sqlite_event_log import INDEX_SHARD_NAME, SqliteEventLogStorage
from dagster._grpc.client import DagsterGrpcClient
from dagster._serdes import ConfigurableClassData

# A schedule accepts a cron such as the 31st of February, and then never ticks.
from dagster._utils.schedules import is_valid_cron_string

__all__ = ["DagsterGrpcClient", "DagsterUserCodeUnreachableError", "InstanceRef", "is_valid_cron_string"]

DAEMON_MODULE = "dagster._daemon"
"""The command `dagster-daemon` may not be on the PATH."""
NO_LOG_CAPTURE = {
    "module": "dagster._core.storage.noop_compute_log_manager",
    "class": "NoOpComputeLogManager",
}
"""Capturing a command's output for the UI would take the terminal away from the progress bar."""


def check_target(
    instance: dg.DagsterInstance, key: dg.AssetKey
) -> AssetCheckEvaluationTargetMaterializationData | None:
    for record in instance.fetch_materializations(key, limit=1).records:
        return AssetCheckEvaluationTargetMaterializationData(
            storage_id=record.storage_id, run_id=record.run_id, timestamp=record.timestamp
        )
    return None


def report_planned(
    instance: dg.DagsterInstance, run: dg.DagsterRun, step: str, key: dg.AssetKey, partition: str | None
) -> None:
    data = AssetMaterializationPlannedData(key, partition)
    event = dg.DagsterEvent.build_asset_materialization_planned_event(run.job_name, step, data)
    instance.report_dagster_event(event, run.run_id)


class OpenEventLog(SqliteEventLogStorage):
    """Dagster's default event log, with its index and the file of the latest run that it wrote kept open.

    The original makes a new engine for each event, which makes a first run of the demo a quarter slower.
    """

    def __init__(self, base_dir: str, inst_data: ConfigurableClassData | None = None) -> None:
        self._engines: dict[str, sqlalchemy.Engine] = {}
        self._has_index_columns, self._run, self._tables = False, "", set[str]()
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: ConfigurableClassData | None, config_value: Any) -> "OpenEventLog":
        return cls(inst_data=inst_data, **config_value)

    def store_event(self, event: dg.EventLogEntry) -> None:
        self._run = event.run_id or self._run
        super().store_event(event)
        # A run's page waits for this file to change, but SQLite writes beside it while it is open.
        with suppress(OSError):
            os.utime(self.path_for_shard(event.run_id))

    @contextmanager
    def _connect(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        # Events of no run have a shard too.
        kept = (INDEX_SHARD_NAME, "", self._run)
        if shard not in self._engines:
            # The original creates the shard's tables.
            with super()._connect(shard) as connection:
                if shard in kept:
                    for other in self._engines.keys() - kept:
                        self._engines.pop(other).dispose()
                    self._engines[shard] = self._open(shard)
                yield connection
            return
        with self._db_lock, (self._engines.get(shard) or self._open(shard)).begin() as connection:
            yield connection

    def _open(self, shard: str) -> sqlalchemy.Engine:
        engine = sqlalchemy.create_engine(self.conn_string_for_shard(shard), connect_args={"timeout": 60})
        # A power cut may then lose the last events, which the next run records again.
        sqlalchemy.event.listen(engine, "connect", lambda db, _: db.execute("PRAGMA synchronous = NORMAL"))
        return engine

    def has_table(self, table_name: str) -> bool:
        """The original reads the schema again for each event, as does that of the next method."""
        if table_name not in self._tables and super().has_table(table_name):
            self._tables.add(table_name)
        return table_name in self._tables

    def _has_asset_key_index_cols_on_connection(self, conn: sqlalchemy.Connection) -> bool:
        self._has_index_columns = self._has_index_columns or super()._has_asset_key_index_cols_on_connection(
            conn
        )
        return self._has_index_columns

    def dispose(self) -> None:
        for engine in self._engines.values():
            engine.dispose()
        super().dispose()
