"""The bytes of a file, or of a file that is packed inside one."""

import gzip
import io
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any

from lifetime_pd.core.errors import InputError
from lifetime_pd.files import limits

_GZIP = ""
_PAPERS = (".pdf", ".doc", ".docx", ".md", ".html", ".xml", ".json", ".log", ".md5", ".sha256", ".ini", ".db")
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError)


@dataclass(frozen=True)
class Content:
    path: Path
    file_name: str
    layers: tuple[str, ...] = ()
    """From the outside in: the name of a member of a zip, or nothing for gzip."""
    passed_over: tuple[str, ...] = ()
    """The members beside this one that are not data."""

    @property
    def part(self) -> str:
        return "/".join(filter(None, self.layers))

    @property
    def name(self) -> str:
        return f"{self.file_name}/{self.part}" if self.part else self.file_name

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        with ExitStack() as stack:
            try:
                stream: Any = stack.enter_context(self.path.open("rb"))
            except OSError as error:
                raise InputError(
                    f"{self.name}: the file cannot be opened ({error.strerror}). Check access to it."
                ) from None
            try:
                for layer in self.layers:
                    if layer == _GZIP:
                        stream = _LimitedGzip(self, stream)
                    else:
                        stream = stack.enter_context(zipfile.ZipFile(stream)).open(layer)
                    stack.enter_context(stream)
                yield stream
            except _DAMAGE as error:
                raise InputError(
                    f"{self.name}: this cannot be unpacked ({error}). If it was still being copied, run "
                    "again; otherwise unpack it yourself, or export it again."
                ) from None

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """For the formats that are not read from front to back."""
        if not self.layers:
            yield self.path
            return
        with TemporaryDirectory() as folder:
            path = Path(folder, "unpacked")
            with self.opened() as stream, path.open("wb") as target:
                shutil.copyfileobj(stream, target, 1 << 20)
            yield path

    def inside_gzip(self) -> "Content":
        return self._inner(_GZIP)

    def names(self) -> list[str]:
        """The files in a zip, which must be within the limits."""
        with self.opened() as stream, zipfile.ZipFile(stream) as archive:
            files = [file for file in archive.infolist() if not file.is_dir()]
        if len(files) > limits.MOST_ARCHIVE_FILES:
            raise InputError(
                f"{self.name}: it holds {len(files):,} files, and the limit is "
                f"{limits.MOST_ARCHIVE_FILES:,}. Unpack those that you need."
            )
        self.check_size(sum(file.file_size for file in files))
        if any(file.flag_bits & 1 for file in files):
            raise InputError(f"{self.name}: it has a password. Unpack it, and list the files from inside.")
        names = [file.filename for file in files]
        if len(set(names)) < len(names):
            raise InputError(f"{self.name}: it holds two files of one name. Pack it again with one of them.")
        return names

    def members(self) -> list["Content"]:
        names = sorted(name for name in self.names() if not _is_hidden(name))
        papers = tuple(filter(_is_paper, names))
        if len(papers) == len(names):
            raise InputError(f"{self.name}: it holds no file of data. Check that it is the right archive.")
        return [replace(self._inner(name), passed_over=papers) for name in names if name not in papers]

    def check_size(self, unpacked: int) -> None:
        if unpacked > limits.most_unpacked(self.path.stat().st_size):
            raise InputError(
                f"{self.name}: it unpacks to more than {limits.MOST_PACKING} times its size, which is the "
                "limit. If it really holds rows, unpack it yourself or save them as CSV."
            )

    def _inner(self, layer: str) -> "Content":
        if len(self.layers) >= limits.DEEPEST_ARCHIVE:
            raise InputError(
                f"{self.name}: archives lie more than {limits.DEEPEST_ARCHIVE} deep here. Unpack the outer "
                "ones."
            )
        return replace(self, layers=(*self.layers, layer))


class _LimitedGzip(gzip.GzipFile):
    """A gzip file does not state its size reliably, so it is measured on the way."""

    def __init__(self, content: Content, stream: io.BufferedIOBase) -> None:
        super().__init__(fileobj=stream, mode="rb")
        self._content, self._size = content, 0

    def read(self, size: int | None = -1) -> bytes:
        block = super().read(-1 if size is None else size)
        self._size += len(block)
        self._content.check_size(self._size)
        return block


def _is_hidden(name: str) -> bool:
    return any(part.startswith((".", "__MACOSX", "~$")) for part in PurePosixPath(name).parts if part != "..")


def _is_paper(name: str) -> bool:
    file = PurePosixPath(name.lower())
    return file.suffix in _PAPERS or file.stem.startswith(("readme", "licen", "metadata_"))
