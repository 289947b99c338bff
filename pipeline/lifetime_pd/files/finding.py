"""The files that the config's names and patterns stand for."""

import glob
from collections.abc import Sequence
from pathlib import Path

from lifetime_pd.core.errors import InputError
from lifetime_pd.files.problems import Problems

OWNER_FILE = "belongs-to.txt"
"""In an output folder, it names the config whose results these are."""


def find_files(
    folder: Path, patterns: Sequence[str], key: str, problems: Problems | None = None
) -> list[Path]:
    """The files that the patterns match. A name that exists as written is not read as a pattern."""
    found, problems = set[Path](), problems or Problems()
    for pattern in patterns:
        literal = folder / pattern
        # A config that was written on Windows may be run elsewhere.
        matches = [literal] if literal.is_file() else _matches(folder, pattern.replace("\\", "/"))
        if not matches:
            problems.add(
                InputError(
                    f"{key}: no file matches '{pattern}' in {folder}. Put the file there, or correct the "
                    "path; it is relative to the config."
                )
            )
        found.update(matches)
    return sorted(found)


def _matches(folder: Path, pattern: str) -> list[Path]:
    # Path.glob takes no absolute pattern, and matches the hidden files that copying tools leave.
    paths = (folder / match for match in glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
    # A spreadsheet program keeps a ~$ file beside a workbook that is open.
    files = [path for path in paths if path.is_file() and not path.name.startswith("~$")]
    # Another config may read a file out of an output folder, but no pattern strays into one.
    named = {*(folder / pattern).parents}
    passed = {parent for path in files for parent in path.parents} - named
    outputs = [folder / "output", *(parent for parent in passed if (parent / OWNER_FILE).exists())]
    return [path for path in files if not any(map(path.is_relative_to, outputs))]


def shown_name(path: Path, folder: Path) -> str:
    """A file's name as the config would write it."""
    return path.relative_to(folder).as_posix() if path.is_relative_to(folder) else str(path)
