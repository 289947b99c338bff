"""Where an export goes, what it may not replace, and how it arrives whole or not at all."""

import glob
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from fnmatch import fnmatch
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, get_args

from lifetime_pd.app.published import Published
from lifetime_pd.config import load_config
from lifetime_pd.core import months
from lifetime_pd.core.errors import InputError, RunError
from lifetime_pd.warehouse.store import Store

Format = Literal["csv", "parquet", "xlsx"]
_BY_SUFFIX: dict[str, Format] = {f".{name}": name for name in get_args(Format)}


@dataclass(frozen=True)
class Destination:
    file_format: Format
    folder: Path
    main: str
    """The name of the workbook, or of the file of loans."""
    prefix: str = ""

    def for_finance(self, span: str) -> Path:
        """The second workbook. A pattern that finds the first by its usual name does not find this one."""
        return self.folder / (
            f"{self.prefix}finance.xlsx"
            if self.prefix
            else f"month-end-finance-{span.replace(' ', '-')}.xlsx"
        )

    def file(self, table: str = "loans") -> Path:
        return self.folder / (self.main if table == "loans" else f"{self.prefix}{table}.{self.file_format}")


def destination(
    exports: Path, month: date | None, file_format: Format | None, output: Path | None
) -> Destination:
    """`month` is None if nothing is booked. `output` is a file if it has a suffix of letters, or a folder."""
    if output and not output.is_dir() and output.suffix[1:].isalpha():
        named = _BY_SUFFIX.get(output.suffix.lower())
        if not named:
            raise InputError(
                f"--output {output}: name a folder, or a file that ends in {', '.join(_BY_SUFFIX)}."
            )
        if file_format not in (None, named):
            raise InputError(
                f"--output {output} does not match --format {file_format}. Change one of the two."
            )
        return Destination(named, output.parent, output.name, f"{output.stem}-")
    file_format, label = file_format or "xlsx", months.label(month) if month else "report"
    if file_format == "xlsx":
        return Destination(file_format, output or exports, f"lifetime-pd-{label}.xlsx")
    return Destination(file_format, output or exports / label, f"loans.{file_format}")


def check_targets(published: Published, targets: Sequence[Path], *others: Store) -> None:
    """Refuse to replace an input or a run's results, or to leave a file that a run would take for input."""
    store, folder = published.store, published.config_path.parent
    recorded = published.column("SELECT DISTINCT file FROM source_files")
    inputs = {published.config_path, *((folder / name).resolve() for name in recorded)}
    patterns = _input_patterns(published)
    results = [
        path
        for one in (store, *others)
        for path in (one.warehouse, one.models, one.scenarios, one.closed, one.state, one.output / "figures")
    ]
    for target in targets:
        path = target.resolve()
        if any(path.is_relative_to(result.resolve()) for result in results):
            problem = "each run keeps its own results there"
        elif path in inputs or (path.exists() and any(one.exists() and path.samefile(one) for one in inputs)):
            problem = "this is one of the portfolio's inputs"
        elif not path.is_relative_to(store.output.resolve()) and (
            pattern := next((one for one in patterns if _matches(path, folder, one)), None)
        ):
            problem = f"a run would read it as an input, since it matches '{pattern}'"
        elif path.is_dir():
            problem = "this is a folder"
        elif blocking := next((parent for parent in path.parents if parent.is_file()), None):
            problem = f"{blocking} is a file, not a folder"
        else:
            continue
        raise InputError(f"{target}: {problem}. Choose another --output.")


def _input_patterns(published: Published) -> list[str]:
    configs = [published.latest_run.config]
    with suppress(InputError):
        configs.append(load_config(published.config_path))
    return [pattern for config in configs for pattern in config.file_patterns()]


def _matches(path: Path, folder: Path, pattern: str) -> bool:
    parts = (folder / pattern).parts
    fixed = next((at for at in range(len(parts)) if _is_wild(parts[at], at, folder)), len(parts))
    root, rest = Path(*parts[:fixed]).resolve(), parts[fixed:]
    return path == (folder / pattern).resolve() or (
        path.is_relative_to(root) and _parts_match(path.relative_to(root).parts, rest)
    )


def _is_wild(part: str, at: int, folder: Path) -> bool:
    return folder.parts[at : at + 1] != (part,) and glob.escape(part) != part


def _parts_match(parts: Sequence[str], pattern: Sequence[str]) -> bool:
    if not pattern or not parts:
        return not pattern and not parts
    if pattern[0] == "**":
        return len(pattern) == 1 or any(_parts_match(parts[at:], pattern[1:]) for at in range(len(parts)))
    return fnmatch(parts[0], pattern[0]) and _parts_match(parts[1:], pattern[1:])


@contextmanager
def staged(targets: Sequence[Path]) -> Iterator[Path]:
    """A hidden folder in which to write files with the targets' names. They move once all are whole."""
    folder = targets[0].parent
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".export-", dir=folder, ignore_cleanup_errors=True) as scratch:
            yield Path(scratch)
            for target in targets:
                with Path(scratch, target.name).open("rb+") as stream:
                    os.fsync(stream.fileno())
            for target in targets:
                Path(scratch, target.name).replace(target)
    except OSError as error:
        raise RunError(
            f"{folder}: the export could not be written ({error.strerror or error}). Free some space, close "
            "any program that has the file open, or choose another --output."
        ) from None
