"""Every benchmark of speed, as Markdown tables. It needs the `bench` extra.

Run `python benchmarks/run.py [LOANS [FOLDER]]`. FOLDER keeps the simulated book of ten times the loans for
the next time.
"""

import os
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import servers
from table import Row, show

import refresh
from lifetime_pd.app.cli import DEMO_LOANS
from refresh import Book, Run

SLOW_STEP = 0.025


def beside_other_libraries(loans: int) -> tuple[list[Row], float]:
    """Also gives the seconds of statsmodels' fit on a tenth of the loans."""
    import fit
    import reading

    of_tenth, statsmodels = fit.on_a_tenth(loans)
    return [*fit.beside_glum(loans), *of_tenth, *reading.measure(loans)], statsmodels


def measure(loans: int, folder: Path, large_folder: Path) -> None:
    """Each table is printed as soon as it is known."""
    show(
        [
            *refresh.start_up(folder),
            *refresh.real_panel(folder),
            *servers.record_keeping(folder, min(loans, DEMO_LOANS)),
        ]
    )
    book = Book(folder / "book", loans)
    writer, runs = servers.on_a_cluster(book, folder), refresh.month_ends(book)
    # These hold large frames, and a later command would inherit this process's peak of memory.
    with ProcessPoolExecutor(1, get_context("spawn")) as other:
        rows, statsmodels = other.submit(beside_other_libraries, loans).result()
    show([*of_usual_book(loans, runs, writer, statsmodels), *rows])
    show_steps(
        {name: runs[name] for name in ("First run", "A new month", "Appended")} | {"On a cluster": writer}
    )

    book, name = Book(large_folder, 10 * loans), f"{10 * loans:,} loans"
    first, later, size = refresh.first_and_next(book)
    show_steps({"First run": first, "A new month": later})
    memory = f"{first.seconds:.0f} s and {first.gigabytes:.1f} GB; the warehouse is {size:.1f} GB"
    show([(f'First run, {name}, with `memory = "6GB"`', memory, "5.5 GB")])
    large = servers.on_a_cluster(book, folder)
    memory = f"{large.gigabytes / writer.gigabytes:.2f} times that of {loans:,}: {large.gigabytes:.1f} GB"
    share = f"{large.processor_seconds / first.processor_seconds:.0%}; the run takes {large.seconds:.0f} s"
    show(
        [(f"The writer's memory, {name}", memory, "2 times"), ("Its share of the processor time", share, "")]
    )
    # The release runs out of memory in a new month with a setting of 24 GB. With this one it uses 11 GB.
    _, before, _ = refresh.first_and_next(book, refresh.released(folder), later_memory="42GB")
    ratio = f"{later.seconds / before.seconds:.2f}: {later.seconds:.0f} s against {before.seconds:.0f} s"
    show([(f"A new month, {name}, against {refresh.RELEASE}", ratio, "0.4")])


def of_usual_book(loans: int, runs: dict[str, Run], writer: Run, statsmodels: float) -> Iterator[Row]:
    first = runs["First run"]
    for name, target in (
        ("First run", "Below 1"),
        ("A new month", "0.2"),
        ("Appended", "0.3"),
        ("Nothing to do", ""),
    ):
        took = f"{runs[name].seconds:.1f} s and {runs[name].gigabytes:.1f} GB"
        ratio = f"{runs[name].seconds / statsmodels:.2f} times statsmodels' fit on a tenth"
        yield f"{name}, {loans:,} loans", f"{ratio}: {took}", target
    yield (
        "The writer's share of the processor time, on a cluster",
        f"{writer.processor_seconds / first.processor_seconds:.0%}: {writer.processor_seconds:.0f} s against "
        f"{first.processor_seconds:.0f} s. It takes {writer.seconds:.0f} s and {writer.gigabytes:.1f} GB",
        "33%",
    )


def show_steps(runs: dict[str, Run]) -> None:
    slow = {
        step for run in runs.values() for step, took in run.steps.items() if took > SLOW_STEP * run.seconds
    }
    print(f"| Step, in seconds | {' | '.join(runs)} |\n|---|{'---|' * len(runs)}")
    for step in (step for step in runs["First run"].steps if step in slow):
        print(f"| {step} | {' | '.join(f'{run.steps.get(step, 0):.1f}' for run in runs.values())} |")
    rest = (run.seconds - sum(run.steps.get(step, 0) for step in slow) for run in runs.values())
    print(f"| All the rest | {' | '.join(f'{seconds:.1f}' for seconds in rest)} |\n", flush=True)


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    with tempfile.TemporaryDirectory() as name:
        kept = Path(sys.argv[2] if sys.argv[2:] else name, "ten-times")
        measure(int(sys.argv[1]) if sys.argv[1:] else 90_000, Path(name), kept)
