"""The Dagster instance as the commands open it."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.instance import InstanceRef
from dagster._core.storage.event_log.sqlite.sqlite_event_log import SqliteEventLogStorage
from dagster._serdes import ConfigurableClassData

from lifetime_pd.config import Config
from lifetime_pd.errors import RunError
from lifetime_pd.orchestration.home import dagster_home


def instance_ref(home: Path, **settings: object) -> InstanceRef:
    """The instance as its dagster.yaml sets it up, but never with telemetry or the sign-up dialog."""
    off = {"enabled": False}
    return InstanceRef.from_dir(str(home), overrides={"telemetry": off, "nux": off, **settings})


def open_instance(config: Config) -> dg.DagsterInstance:
    home = dagster_home(config)
    try:
        return dg.DagsterInstance.from_ref(_command_ref(home))
    except Exception as error:
        if isinstance(cause := getattr(error, "orig", error), sqlite3.OperationalError):
            # SQLite calls a quota or a size limit an I/O error, so the causes cannot be told apart.
            raise RunError(
                f"{home}: Dagster's instance cannot be opened ({cause}). The disk is full, or its database "
                "cannot be written to. The stored results are whole; put that right and run again."
            ) from error
        # Whatever storage dagster.yaml names has errors of its own: a missing driver, a server that is down.
        raise RunError(
            f"{home / 'dagster.yaml'}: Dagster's instance cannot be opened. Check this file and the storage "
            f"that it names, and run again.\n{error}"
        ) from error


def _command_ref(home: Path) -> InstanceRef:
    # Capturing the output for the UI would take the terminal away from the progress bar.
    no_capture = {
        "module": "dagster._core.storage.noop_compute_log_manager",
        "class": "NoOpComputeLogManager",
    }
    ref = instance_ref(home, compute_logs=no_capture)
    if ref.storage_data != InstanceRef.config_defaults(str(home))["storage"]:
        return ref
    folder = str(home / "history" / "runs")
    event_log = {"module": __name__, "class": OpenEventLog.__name__, "config": {"base_dir": folder}}
    return instance_ref(home, compute_logs=no_capture, event_log_storage=event_log)


class OpenEventLog(SqliteEventLogStorage):
    """Dagster's default event log, with its files kept open.

    The original makes a new engine for each event, which costs several times as much as storing the event.
    """

    def __init__(self, base_dir: str, inst_data: ConfigurableClassData | None = None) -> None:
        self._engines: dict[str, sqlalchemy.Engine] = {}
        self._has_index_columns = False
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: ConfigurableClassData | None, config_value: Any) -> "OpenEventLog":
        return cls(inst_data=inst_data, **config_value)

    @contextmanager
    def _connect(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        if shard not in self._engines:
            # The original creates the shard's tables.
            with super()._connect(shard):
                engine = sqlalchemy.create_engine(
                    self.conn_string_for_shard(shard), connect_args={"timeout": 60}
                )
                # A power cut may then lose the last events, which the next run records again.
                sqlalchemy.event.listen(
                    engine, "connect", lambda db, _: db.execute("PRAGMA synchronous = NORMAL")
                )
                self._engines[shard] = engine
        with self._db_lock, self._engines[shard].begin() as connection:
            yield connection

    def _has_asset_key_index_cols_on_connection(self, conn: sqlalchemy.Connection) -> bool:
        """The original reads the schema again for each event."""
        self._has_index_columns = self._has_index_columns or super()._has_asset_key_index_cols_on_connection(
            conn
        )
        return self._has_index_columns

    def dispose(self) -> None:
        for engine in self._engines.values():
            engine.dispose()
        super().dispose()
