"""Tells a file's format from its first bytes, whatever its name."""

from collections.abc import Collection, Iterator
from pathlib import Path

from lifetime_pd.core.errors import InputError
from lifetime_pd.files.formats.base import Options, StoredTable
from lifetime_pd.files.formats.content import Content
from lifetime_pd.files.formats.text import TextFile
from lifetime_pd.files.formats.typed import DatabaseTable, ParquetFile, SasFile
from lifetime_pd.files.formats.workbook import Sheet
from lifetime_pd.files.settings import Reading
from lifetime_pd.files.table import TableFile

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_SAS = bytes(12) + b"\xc2\xea\x81\x60"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_NOT_READ = {
    b"BZh91AY": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"%PDF-": "a PDF document",
    b"SQLite format 3": "an SQLite database",
    b"ARROW1": "an Arrow file",
    b"HEADER RECORD*******": "a SAS transport file",
    b"<?xml": "an XML document",
    b"<html": "a web page",
    b"<!DOCTYPE": "a web page",
}


def open_tables(
    path: Path, name: str, reading: Reading, *, has_header: bool = True, names: Collection[str] = ()
) -> list[TableFile]:
    """The tables in a file. Without a header, their columns are called 1, 2, 3 and so on.

    One of `names`, if there are any, shows which row is the header, and which sheet is meant.
    """
    return list(_tables(Content(path, name), Options(reading, has_header, names)))


def _tables(content: Content, options: Options) -> Iterator[StoredTable]:
    with content.opened() as stream:
        start = stream.read(512)
    if start.startswith(b"\x1f\x8b"):
        yield from _tables(content.inside_gzip(), options)
    elif start.startswith(b"PK") and start[2:4] in (b"\x03\x04", b"\x05\x06"):
        if _WORKBOOK_PARTS & set(content.names()):
            yield from _sheets(content, options)
        else:
            for member in content.members():
                yield from _tables(member, options)
    elif start.startswith(_OLD_WORKBOOK):
        yield from _sheets(content, options)
    elif start.startswith(b"PAR1") or content.name.lower().endswith((".parquet", ".pq")):
        yield ParquetFile(content, options)
    elif start.startswith(_SAS):
        yield SasFile(content, options)
    elif start[8:12] == b"DUCK" and b"\0" in start[12:20]:
        yield DatabaseTable(content, options)
    else:
        is_tar = start[257:263] in (b"ustar\0", b"ustar ")
        other = next((what for sign, what in _NOT_READ.items() if start.startswith(sign)), None)
        if other or is_tar:
            raise InputError(
                f"{content.name}: this is {other or 'a tar archive'}, which is not read. Save its rows as "
                "CSV or Parquet; text may be packed with gzip or zip."
            )
        yield TextFile(content, options)


def _sheets(content: Content, options: Options) -> list[Sheet]:
    return [Sheet(content, options, name) for name in options.reading.sheet or [None]]
