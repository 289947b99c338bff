"""The warehouse that steps write to. It outlives a run that stops, so that the next can carry on."""

import shutil
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from lifetime_pd.core import sql
from lifetime_pd.core.hashing import digest
from lifetime_pd.warehouse import migration
from lifetime_pd.warehouse.layout import FORMAT_VERSION
from lifetime_pd.warehouse.ledger import now
from lifetime_pd.warehouse.reader import Reader
from lifetime_pd.warehouse.snapshot import mirror
from lifetime_pd.warehouse.store import FOR_OLD_CLIENTS, Store, copy_file, log_of


class Candidate:
    """Use it only under the store's lock."""

    def __init__(self, store: Store, *, is_resumable: bool = True) -> None:
        self._is_resumable = is_resumable
        self._store, self._folder = store, store.state / "candidate"
        self._file = self._folder / store.warehouse.name
        # Written once a step is saved. It names the published warehouse that this one was copied from.
        self._origin = self._folder / "origin"
        self._copied_from = self._published_stamp()
        self._open = ExitStack()
        self._saving: Future[None] | None = None
        self._copying: Future[bool] | None = None
        self.db: DuckDBPyConnection | None = None

    def resume(self, published: Reader) -> None:
        """Open what an earlier run left, unless the published warehouse has changed since."""
        if not self._is_resumable:
            return
        with suppress(OSError, duckdb.Error):
            if self._origin.read_text(encoding="utf-8") == self._copied_from and self._file.exists():
                migration.migrate(db := self._attach(), self._store.layout, str(self._store.warehouse))
                # A run may have stopped just short of the swap.
                done = published.column("SELECT run_id FROM runs")
                db.execute(
                    "UPDATE runs SET finished_at = NULL WHERE NOT list_contains(?::VARCHAR[], run_id)", [done]
                )
                return
        self.discard()

    def start_copy(self) -> None:
        """Of the published warehouse, for `create`. It goes on while files are read and libraries load."""
        if self.db or self._copying:
            return
        self.discard()
        held = self._open.enter_context(ExitStack())
        self._copying = self._open.enter_context(ThreadPoolExecutor(1)).submit(self._copy, held)

    def _copy(self, held: ExitStack) -> bool:
        """False if nothing is published yet."""
        store = self._store
        self._folder.mkdir(exist_ok=True)
        if not store.warehouse.exists():
            return False
        if not store.rewrite_for_old_clients(self._file):
            copy_file(store.warehouse, self._file)
            if log_of(store.warehouse).exists():
                copy_file(log_of(store.warehouse), log_of(self._file))
        # Closing a file, as the copy did, frees every lock that the process had on it. Opening the warehouse
        # again keeps out any writer, whose changes the swap would lose.
        held.enter_context(closing(store.read()))
        return True

    def create(self) -> DuckDBPyConnection:
        store = self._store
        self.start_copy()
        assert self._copying
        if not self._copying.result():
            store.layout.create(db := self._attach(f", {FOR_OLD_CLIENTS}"))
            return db
        migration.migrate(db := self._attach(), store.layout, str(store.warehouse))
        return db

    def save(self) -> None:
        """Start to save, which goes on while the warehouse is read. `wait` before writing again.

        Whatever is written later is lost if the run stops, so no step is ever half saved.
        """
        assert self.db

        def checkpoint(db: DuckDBPyConnection) -> None:
            with closing(db):
                db.execute("CHECKPOINT warehouse")
            if self._is_resumable and not self._origin.exists():
                self._origin.write_text(self._copied_from, encoding="utf-8")

        self._saving = self._saver.submit(checkpoint, self.db.cursor())

    def wait(self) -> None:
        if self._saving:
            self._saving.result()

    def mirror(self, target: Path) -> None:
        """Copy it as it was last saved."""
        assert self.db
        mirror(self.db, self._file, target)

    def publish(self, published: DuckDBPyConnection, keep: Callable[[Path], None] = lambda _: None) -> None:
        """Closes `published`, which has kept out any other writer until now."""
        assert self.db
        self.db.execute("UPDATE runs SET finished_at = ? WHERE finished_at IS NULL", [now()])
        prepared = self._store.prepare_files(self.db)
        outdated = self._store.exported(published) - self._store.exported(self.db)
        self.save()
        self.wait()
        self._open.close()
        keep(self._file)
        published.close()
        self._store.publish(self._file, prepared, outdated)
        self.discard()

    def close(self) -> None:
        self._open.close()
        self.db = self._saving = self._copying = None
        if not self._origin.exists():
            shutil.rmtree(self._folder, ignore_errors=True)

    def discard(self) -> None:
        self._origin.unlink(missing_ok=True)
        self.close()

    def _attach(self, options: str = "") -> DuckDBPyConnection:
        self.db = self._open.enter_context(closing(sql.connect()))
        self._saver = self._open.enter_context(ThreadPoolExecutor(1))
        self.db.execute(
            f"ATTACH {sql.literal(str(self._file))} AS warehouse (RECOVERY_MODE no_wal_writes{options}); "
            "USE warehouse; SET checkpoint_threshold = '1TB'; PRAGMA disable_checkpoint_on_shutdown; "
            # It takes most of the time of storing probabilities, and saves an eighth of their room.
            "SET disabled_compression_methods = 'alprd'"
        )
        return self.db

    def _published_stamp(self) -> str:
        files = (self._store.warehouse, log_of(self._store.warehouse))
        found = [path.stat() for path in files if path.exists()]
        return digest(FORMAT_VERSION, [(one.st_size, one.st_mtime_ns) for one in found])
