"""A one-month refresh and a run with nothing to do, beside the first run, on a simulated book.

Run `python benchmarks/refresh.py [LOANS]`. Each time is that of the whole command, imports included.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb
from table import Row, show

from lifetime_pd.demo import write_demo


def command(*arguments: object) -> float:
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "lifetime_pd", *map(str, arguments)], check=True, capture_output=True
    )
    return time.perf_counter() - start


def join_files(files: list[Path], target: Path) -> None:
    duckdb.read_parquet([str(path) for path in files]).to_parquet(str(target.with_suffix(".new")))
    for path in files:
        path.unlink()
    target.with_suffix(".new").replace(target)


def measure(loans: int = 90_000) -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # Compiling happens once for an installation. Counted in the first run, it would flatter the ratios.
        command("demo", folder / "small", "--loans", 1000)
        write_demo(folder / "book", loans, seed=1)
        config, panel = folder / "book" / "portfolio.toml", folder / "book" / "panel"
        november, december = (path.replace(folder / path.name) for path in sorted(panel.iterdir())[-2:])

        first = command("run", config)
        november.replace(panel / november.name)
        own_file = command("run", config)
        idle = command("run", config)

        book = panel / "book.parquet"
        join_files(sorted(panel.iterdir()), book)
        command("run", config)
        join_files([book, december], book)
        appended = command("run", config)

    def share(seconds: float) -> str:
        return f"1/{first / seconds:.1f} of the first run ({seconds:.1f} s)"

    return [
        (f"First run, files to report, {loans:,} simulated loans", f"{first:.0f} s", ""),
        ("A new month in its own file", share(own_file), "at most 1/5"),
        ("A new month appended to one big file", share(appended), "at most 1/5"),
        ("Nothing to do", share(idle), "at most 1/20"),
    ]


if __name__ == "__main__":
    show(measure(*map(int, sys.argv[1:2])))
