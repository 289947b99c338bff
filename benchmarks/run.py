"""Every benchmark of speed, as Markdown tables. It needs the `bench` extra.

Run `python benchmarks/run.py [LOANS [FOLDER]]`. FOLDER keeps the simulated book of ten times the loans for
the next time.
"""

import os
import sys
import tempfile
from pathlib import Path

from table import Row, show

import refresh

SLOW_STEP = 0.025


def measure(loans: int, folder: Path, large_folder: Path) -> None:
    rows: list[Row] = [*refresh.start_up(folder)]
    later = refresh.month_ends(folder, loans)
    first = later.pop("first")
    large, size = refresh.ten_times(large_folder, loans)

    # These hold large frames, so they come after the commands whose memory is measured.
    import fit
    import reading

    of_tenth, statsmodels = fit.on_a_tenth(loans)
    rows += [
        *fit.beside_glum(loans),
        *of_tenth,
        (
            f"First run, files to report, {loans:,} loans",
            f"{first.seconds / statsmodels:.2f} times statsmodels' fit on a tenth: {first.seconds:.0f} s",
            "Below 1",
        ),
        ("Its peak memory", f"{first.gigabytes:.1f} GB", "3 GB"),
        *(
            (
                work,
                f"1/{first.seconds / run.seconds:.1f} of the first run: {run.seconds:.1f} s",
                "1/20" if work == "Nothing to do" else "1/5",
            )
            for work, run in later.items()
        ),
        (
            f"First run, {10 * loans:,} loans",
            f"{large.seconds / first.seconds:.1f} times that of {loans:,}: {large.seconds:.0f} s",
            "11 times",
        ),
        (
            'Its peak memory, with `memory = "6GB"`',
            f"{large.gigabytes:.1f} GB; the warehouse is {size:.1f} GB",
            "6 GB",
        ),
    ]
    show(rows)
    show_steps({"First run": first, "A new month": later["A new month in its own file"], "Ten times": large})
    show(reading.measure(loans))


def show_steps(runs: dict[str, refresh.Run]) -> None:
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
