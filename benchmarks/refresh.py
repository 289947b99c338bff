"""Whole commands on simulated books and on the real panel: the first run, and a new month."""

import compileall
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

from table import Row

from lifetime_pd.app.demo import CONFIG, write_demo
from lifetime_pd.core import sql

SCIENTIFIC = {"dagster", "dask", "duckdb", "matplotlib", "numba", "numpy", "pandas", "pyarrow", "scipy"}
COMMAND = (sys.executable, "-m", "lifetime_pd")
CHECKOUT = Path(__file__).parents[1]
RELEASE = "6bf8a95"
_IMPORTS = "import dagster, pandas, duckdb, numba, matplotlib.pyplot, statsmodels.api"
_MEMORY = '[compute]\nmemory = "{}"\n'


class Run(NamedTuple):
    seconds: float
    processor_seconds: float
    gigabytes: float
    """The peak of resident memory."""
    steps: dict[str, float]


def timed(*arguments: object, environment: Mapping[str, str] | None = None) -> Run:
    """Its time includes imports. That of each step comes from the lines that it prints."""
    start = last = time.perf_counter()
    steps, step = {}, "Starting"
    with subprocess.Popen(
        [*map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        env={**os.environ, **(environment or {})},
    ) as process:
        for line in process.stderr:
            steps[step], last = time.perf_counter() - last, time.perf_counter()
            print(f"{steps[step]:7.1f} s  {step}", file=sys.stderr, flush=True)
            step = line.strip().removeprefix("Computing ")
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed: {step}")
    steps[step] = time.perf_counter() - last
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Run(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak / 1e9, steps)


def run(config: Path, environment: Mapping[str, str] | None = None) -> Run:
    return timed(*COMMAND, "run", config, environment=environment)


class Book:
    """The demo's, with its last months held back."""

    def __init__(self, folder: Path, loans: int) -> None:
        self.config, self.panel, self.output = folder / "portfolio.toml", folder / "panel", folder / "output"
        # In a process of its own, since a command would inherit this one's peak of memory.
        with ProcessPoolExecutor(1, get_context("spawn")) as other:
            other.submit(write_demo, folder, loans, 1).result()
        self._held = folder / "held back"
        self._held.mkdir(exist_ok=True)
        self.reset()

    def reset(self, settings: str = "") -> Path:
        shutil.rmtree(self.output, ignore_errors=True)
        for path in self.panel.glob("2022-1[12].parquet"):
            path.replace(self._held / path.name)
        self.config.write_text(CONFIG + settings, encoding="utf-8")
        return self.config

    def add_month(self) -> Path:
        path = min(self._held.iterdir())
        return path.replace(self.panel / path.name)


def join_files(files: list[Path], target: Path) -> None:
    """In a process of its own, as for `Book`."""
    with ProcessPoolExecutor(1, get_context("spawn")) as other:
        other.submit(_write_joined, files, target.with_suffix(".new")).result()
    for path in files:
        path.unlink()
    target.with_suffix(".new").replace(target)


def _write_joined(files: list[Path], target: Path) -> None:
    """DuckDB cuts the row groups afresh each time, so a run finds none unchanged."""
    with sql.connect() as db:
        db.read_parquet([str(path) for path in files]).to_parquet(str(target))


def start_up(folder: Path) -> Iterator[Row]:
    """This also compiles the loops, which would otherwise count in the first run and flatter every ratio."""
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "compiled")
    # As installing a wheel does. Otherwise the environment could have every command compile the package.
    compileall.compile_dir(CHECKOUT / "pipeline", quiet=1)
    book = Book(folder / "small", 1000)
    cold, warm = (run(book.reset()) for _ in range(2))
    yield (
        "First use after installing, 1,000 loans",
        f"{cold.seconds:.0f} s, and then {warm.seconds:.0f} s",
        "",
    )
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = SCIENTIFIC & {line.rpartition("|")[2].strip() for line in imports.stderr.splitlines()}
    yield "Scientific libraries that `--help` imports", ", ".join(sorted(loaded)) or "None", "None"


def month_ends(book: Book) -> dict[str, Run]:
    """It leaves the book as one file."""
    runs = {"First run": run(book.reset())}
    book.add_month()
    runs["A new month"] = run(book.config)
    runs["Nothing to do"] = run(book.config)
    join_files(sorted(book.panel.iterdir()), whole := book.panel / "book.parquet")
    run(book.config)
    join_files([whole, book.add_month()], whole)
    runs["Appended"] = run(book.config)
    return runs


def first_and_next(
    book: Book, environment: Mapping[str, str] | None = None, later_memory: str = "6GB"
) -> tuple[Run, Run, float]:
    """For a large book. Also gives the warehouse's gigabytes."""
    first = run(book.reset(_MEMORY.format("6GB")), environment)
    book.config.write_text(CONFIG + _MEMORY.format(later_memory), encoding="utf-8")
    book.add_month()
    later, size = run(book.config, environment), (book.output / "warehouse.duckdb").stat().st_size / 1e9
    book.reset()
    return first, later, size


def released(folder: Path) -> dict[str, str]:
    """The environment in which the command is that of RELEASE. Its loops are compiled by its first run."""
    archive = subprocess.run(
        ["git", "archive", RELEASE, "pipeline"], cwd=CHECKOUT, check=True, capture_output=True
    )
    (place := folder / RELEASE).mkdir()
    subprocess.run(["tar", "x"], cwd=place, input=archive.stdout, check=True)
    compileall.compile_dir(place, quiet=1)
    return {"PYTHONPATH": str(place / "pipeline")}


def real_panel(folder: Path) -> Iterator[Row]:
    """The best of two each."""
    work, source = "First run on dcr.csv", Path(os.environ.get("LIFETIME_PD_SHARED", ""), "data", "dcr.csv")
    if not source.exists():
        yield work, "Skipped: set LIFETIME_PD_SHARED", ""
        return
    (place := folder / "dcr").mkdir()
    shutil.copy(source, place)
    shutil.copy(CHECKOUT / "data" / "dcr" / "portfolio.toml", place)
    times = []
    for _ in range(2):
        shutil.rmtree(place / "output", ignore_errors=True)
        times.append((run(place / "portfolio.toml").seconds, timed(sys.executable, "-c", _IMPORTS).seconds))
    ours, imports = map(min, zip(*times, strict=True))
    yield (
        work,
        f"{ours / imports:.1f} times importing its libraries: {ours:.1f} s against {imports:.1f} s",
        "2.5",
    )
