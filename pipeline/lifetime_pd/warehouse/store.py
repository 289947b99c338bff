"""The output folder: its lock, the published warehouse, and the files that are copies of what that holds."""

import json
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection
from filelock import FileLock, Timeout

from lifetime_pd.core import sql
from lifetime_pd.core.errors import InputError, RunError
from lifetime_pd.files.finding import OWNER_FILE
from lifetime_pd.warehouse import migration
from lifetime_pd.warehouse.layout import Layout
from lifetime_pd.warehouse.reader import Reader
from lifetime_pd.warehouse.sign_off_file import file_content, recorded

_SWAP_ATTEMPTS = 20
FOR_OLD_CLIENTS = "STORAGE_VERSION 'v1.0.0'"
"""Analysts' tools often come with DuckDB 1, which cannot open the usual files of DuckDB 2."""
PACK, MONTH_END_REPORT = "report.html", "month-end.html"
_DAMAGE = re.compile(r"(?i)corrupt|checksum|serializ|not a valid duckdb|could not read (enough|all) bytes")


def damage(error: Exception, output: Path | str) -> InputError | None:
    """What to tell the user, if an error means that a file is damaged."""
    cause = f"{error} ".splitlines()[0].strip()
    if not _DAMAGE.search(cause):
        return None
    return InputError(
        f"{output}: the warehouse is damaged ({cause}). Delete .state/candidate there, and restore "
        "warehouse.duckdb from a backup. Or move it away: the next run then builds a new one from the "
        "files and the folders models, scenarios and closed."
    )


class Store:
    def __init__(self, output: Path, layout: Layout) -> None:
        self.output, self.layout = output, layout
        self.warehouse = output / "warehouse.duckdb"
        self.report, self.month_end_report = output / PACK, output / MONTH_END_REPORT
        self.models = output / "models"
        self.scenarios = output / "scenarios"
        self.closed = output / "closed"
        self.sign_offs = self.closed / "sign-offs.json"
        self.what_ifs = output / "what-if"
        self.owner = output / OWNER_FILE
        self.state = output / ".state"
        self.file_memory = self.state / "files"
        self.unconfirmed = self.state / "unconfirmed"
        """It names the signed copy of a close that may not have got as far as the swap."""
        self.scratch = self.state / "scratch"
        self._unfinished = self.state / "unfinished"
        self._outdated = self.state / "outdated.json"

    @contextmanager
    def lock(self, wait_seconds: float, on_wait: Callable[[], None]) -> Iterator[None]:
        """Be the only writer, with an empty scratch folder. The system frees the lock if the process dies."""
        self.state.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.state / "lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            on_wait()
            try:
                lock.acquire(timeout=wait_seconds)
            except Timeout:
                raise RunError(
                    f"{self.output}: another run is still writing here after {wait_seconds:g} seconds. "
                    "Run again when it has finished, or raise refresh.wait_seconds."
                ) from None
        try:
            shutil.rmtree(self.scratch, ignore_errors=True)
            self.scratch.mkdir(exist_ok=True)
            self._remove_outdated()
            self.settle_close()
            yield
        finally:
            shutil.rmtree(self.scratch, ignore_errors=True)
            lock.release()

    def is_locked(self) -> bool:
        try:
            with FileLock(self.state / "lock", timeout=0):
                return False
        except Timeout:
            return True

    def unfinished_runs(self) -> list[str]:
        """Runs that began and did not reach their end. Dagster may still show them as failed or running."""
        return sorted(path.name for path in self._unfinished.glob("*"))

    def note_unfinished(self, run_id: str) -> None:
        self._unfinished.mkdir(parents=True, exist_ok=True)
        (self._unfinished / run_id).touch()

    def forget_unfinished(self, run_ids: list[str]) -> None:
        for run_id in run_ids:
            (self._unfinished / run_id).unlink(missing_ok=True)

    def settle_close(self) -> None:
        """Finish a close that got as far as the swap, or remove the copy of one that did not."""
        if not self.unconfirmed.exists():
            return
        if folder := self.unconfirmed.read_text(encoding="utf-8"):
            with closing(self.read()) as db:
                if folder in Reader(db).column("SELECT folder FROM sign_offs"):
                    self.place_files(self.prepare_files(db))
                else:
                    shutil.rmtree(self.output / folder, ignore_errors=True)
        self.unconfirmed.unlink()

    def read(self, copy: Path | None = None) -> DuckDBPyConnection:
        """The published warehouse or a signed `copy`, read-only; an empty one if nothing is published."""
        db, path = sql.connect(), copy or self.warehouse
        try:
            if path.exists():
                # Opened by its path, DuckDB would hand back the old file if this process still held that.
                db.execute(f"ATTACH {sql.literal(str(path))} AS published (READ_ONLY); USE published")
                migration.stand_in(db, self.layout, str(path))
            else:
                self.layout.create(db, is_described=False)
        except (duckdb.Error, InputError) as error:
            db.close()
            raise error if isinstance(error, InputError) else self._unreadable(path, error) from None
        return db

    def rewrite_for_old_clients(self, target: Path) -> bool:
        """False if the warehouse is already so, or if a user's own table needs the newer storage."""
        with closing(sql.connect()) as db:
            db.execute(f"ATTACH {sql.literal(str(self.warehouse))} AS old (READ_ONLY)")
            tags = Reader(db).value("SELECT tags FROM duckdb_databases() WHERE database_name = 'old'")
            if tags["storage_version"].startswith("v1.0"):
                return False
            db.execute(f"SET temp_directory = {sql.literal(str(self.scratch / 'rewrite'))}")
            db.execute(f"ATTACH {sql.literal(str(target))} AS new ({FOR_OLD_CLIENTS})")
            with suppress(duckdb.ProgrammingError, duckdb.NotSupportedError):
                db.execute("COPY FROM DATABASE old TO new")
                return True
        target.unlink()
        log_of(target).unlink(missing_ok=True)
        return False

    def _unreadable(self, path: Path, error: Exception) -> Exception:
        cause = str(error).splitlines()[0]
        if re.search(r"Could not set lock|being used by another|already open", cause):
            return RunError(
                f"{path}: another program holds it open for writing. Close it there, or open it "
                f"read-only, and run again. ({cause})"
            )
        return InputError(
            f"{path}: this {'is damaged, and ' * bool(_DAMAGE.search(cause))}cannot be opened ({cause}). "
            "Restore it from a backup"
            + ", or move it away: the next run then builds a new one with the models in the models folder"
            * (path == self.warehouse)
            + "."
        )

    def prepare_files(self, db: DuckDBPyConnection) -> dict[Path, Path]:
        """Write to scratch each exported file that is missing or out of date. Maps its place to that copy."""
        prepared, files = {}, db.execute("FROM output_files").fetchall()
        if events := recorded(Reader(db)):
            files.append((self.sign_offs.relative_to(self.output), file_content(events)))
        for at, (path, content) in enumerate(files):
            target = self.output / path
            if not target.is_file() or target.read_bytes() != content:
                prepared[target] = self.scratch / f"export-{at}"
                prepared[target].write_bytes(content)
                flush(prepared[target])
        return prepared

    def exported(self, db: DuckDBPyConnection) -> set[Path]:
        return {self.output / path for path in Reader(db).column("SELECT path FROM output_files")}

    def publish(self, candidate: Path, prepared: dict[Path, Path], outdated: set[Path]) -> None:
        """Swap in the candidate, and then the files. Only renames follow the swap; they need no space."""
        flush(candidate)
        if outdated:
            names = [path.relative_to(self.output).as_posix() for path in outdated]
            self._outdated.write_text(json.dumps(names), encoding="utf-8")
        for target in prepared:
            target.parent.mkdir(parents=True, exist_ok=True)
        log_of(self.warehouse).unlink(missing_ok=True)
        _swap(candidate, self.warehouse)
        self.place_files(prepared)
        self._remove_outdated()

    def _remove_outdated(self) -> None:
        """Delete the files that a run was about to retire, if it got as far as the swap."""
        try:
            listed = {self.output / name for name in json.loads(self._outdated.read_bytes())}
        except (FileNotFoundError, ValueError):
            return
        with closing(self.read()) as db:
            for path in listed - self.exported(db):
                path.unlink(missing_ok=True)
        self._outdated.unlink()

    def place_files(self, prepared: dict[Path, Path]) -> None:
        for target, copy in prepared.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            _swap(copy, target)


def copy_file(source: Path, target: Path) -> None:
    """On XFS, Btrfs and some network shares, Linux then shares the blocks and copies nothing."""
    with suppress(OSError, AttributeError), source.open("rb") as original, target.open("wb") as copy:
        while os.copy_file_range(original.fileno(), copy.fileno(), 2**30):
            pass
    if not target.exists() or target.stat().st_size != source.stat().st_size:
        shutil.copyfile(source, target)
    shutil.copymode(source, target)


def flush(path: Path) -> None:
    with path.open("rb+") as stream:
        os.fsync(stream.fileno())


def log_of(database: Path) -> Path:
    return database.with_name(database.name + ".wal")


def _swap(new: Path, target: Path) -> None:
    # Windows does not replace a file that is open, and virus scanners open new files for a moment.
    for _ in range(_SWAP_ATTEMPTS):
        try:
            new.replace(target)
            return
        except PermissionError:
            time.sleep(0.5)
    raise RunError(
        f"{target}: another program holds it open, so it cannot be replaced. Close it and run again."
    )


@contextmanager
def damage_explained(store: Store) -> Iterator[None]:
    """For a command that only reads."""
    try:
        yield
    except (duckdb.Error, OSError) as error:
        raise damage(error, store.output) or error from None
