"""Whether data files have arrived since a run last read them, told without parsing any."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from lifetime_pd.config import Config
from lifetime_pd.core.errors import InputError
from lifetime_pd.core.hashing import digest, file_digest
from lifetime_pd.files.finding import find_files
from lifetime_pd.files.table import FileRead
from lifetime_pd.warehouse.store import Store

# The sensor has a minute to answer. With more bytes touched than this, it leaves them to a run.
_MOST_BYTES_TO_HASH = 50 * 2**20


class Arrivals(BaseModel):
    stamps: dict[str, tuple[int, int, int]]
    """Each file's size and two times. They are only ever compared for equality: a copy may keep an old
    modification time, and on Windows the other is the time of creation."""
    config: str
    hashes: dict[str, str] = {}
    has_failed: bool = False

    @classmethod
    def now(cls, config: Config) -> Self:
        stamps = {}
        for pattern in config.file_patterns():
            with suppress(InputError):
                for path in find_files(config.folder, [pattern], "files"):
                    with suppress(OSError):
                        found = path.stat()
                        stamps[_name(path, config.folder)] = (
                            found.st_size,
                            found.st_mtime_ns,
                            found.st_ctime_ns,
                        )
        return cls(stamps=stamps, config=digest(config.model_dump(mode="json")))

    @classmethod
    def last_read(cls, store: Store) -> Self | None:
        """By a run that reached its end or met a fault. One that was cut short has read nothing."""
        try:
            return cls.model_validate_json(_path(store).read_bytes())
        except (OSError, ValidationError):
            return None

    def note_read(self, store: Store, folder: Path, files: Iterable[FileRead] | None) -> None:
        """`files` is None after a fault."""
        hashes = {_name(file.path, folder): file.sha256 for file in files or ()}
        noted = self.model_copy(update={"hashes": hashes, "has_failed": files is None})
        with suppress(OSError):
            _path(store).write_text(noted.model_dump_json(), encoding="utf-8")

    def differ_in_size(self, read: Self) -> bool:
        """If so, there is almost surely work to do."""
        now, then = (sum(stamp[0] for stamp in one.stamps.values()) for one in (self, read))
        return now != then

    def are_only_touched(self, read: Self, folder: Path) -> bool:
        touched = {name: stamp[0] for name, stamp in self.stamps.items() if read.stamps.get(name) != stamp}
        if read.has_failed or self.stamps.keys() != read.stamps.keys():
            return False
        try:
            return sum(touched.values()) <= _MOST_BYTES_TO_HASH and all(
                size == read.stamps[name][0] and file_digest(folder / name) == read.hashes.get(name)
                for name, size in touched.items()
            )
        except OSError:
            return False


def _name(path: Path, folder: Path) -> str:
    return str(path.relative_to(folder) if path.is_relative_to(folder) else path)


def _path(store: Store) -> Path:
    return store.state / "arrivals.json"
