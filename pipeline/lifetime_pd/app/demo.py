"""Writes a simulated book as a bank would hold it: a file for each month, macro and scenario files, and a
config."""

import json
from pathlib import Path

from lifetime_pd.app import demo_group
from lifetime_pd.core.errors import InputError

CONFIG = """\
# A simulated mortgage book, written by `lifetime-pd demo`. No real loan or economic series is in it.

name = "Simulated mortgage book"

[panel]
files = ["panel/*.parquet"]

[macro]
files = ["macro.csv"]

[sample]
development_end = "2021-12"

[forecast]
segments = ["region"]
# A rise in either series should raise the PD. A fit that says otherwise gets a warning.
signs = { inflation = "+", debt_to_income = "+" }

# Each file holds the path that was expected in each reporting month.
[scenarios.base]
file = "scenarios/base.csv"
weight = 0.5

[scenarios.upside]
file = "scenarios/upside.csv"
weight = 0.2

[scenarios.downside]
file = "scenarios/downside.csv"
weight = 0.3

# To fit a model of your own beside the tutorial's two, uncomment these lines and run again.
# [models.mine]
# formula = "time_bin * spell_bin + delinquency_lag_1 + ltv + credit_score + debt_to_income"
"""

_DEVELOPMENT_END = "2021-12"
_STAMP = ".simulated.json"


def write_demo(folder: Path, loans: int, seed: int, *, is_group: bool = False) -> bool:
    """Write the book, unless the folder holds this very one. True if it replaces another.

    An existing config is kept, since the user may have edited it.
    """
    stamp, wanted = folder / _STAMP, json.dumps({"loans": loans, "seed": seed})
    configs, other = (
        (demo_group.CONFIGS, "portfolio.toml") if is_group else ({"portfolio.toml": CONFIG}, "group.toml")
    )
    is_taken = folder.exists() and not stamp.exists() and (folder.is_file() or any(folder.iterdir()))
    if is_taken or (folder / other).exists():
        raise InputError(f"{folder}: this holds files that are not the demo's. Name a new or empty folder.")
    is_other_book = stamp.exists() and stamp.read_text(encoding="utf-8") != wanted
    if is_other_book or not (folder / "macro.csv").exists() or not any(folder.glob("**/panel/*.parquet")):
        folder.mkdir(parents=True, exist_ok=True)
        # A blank stamp marks the folder as the demo's, and the book as unfinished.
        stamp.write_text("", encoding="utf-8")
        _write_book(folder, loans, seed, is_group)
        stamp.write_text(wanted, encoding="utf-8")
    for name, text in configs.items():
        if not (folder / name).exists():
            (folder / name).write_text(text, encoding="utf-8")
    return is_other_book


def _write_book(folder: Path, loans: int, seed: int, is_group: bool) -> None:
    import pandas as pd

    from lifetime_pd.stats.simulated_bank import bank_scenarios, simulate_bank
    from lifetime_pd.stats.simulation import economic_scenarios, simulate_book

    if is_group:
        panels, macro = simulate_bank(loans, seed)
    else:
        book = simulate_book(loans, seed)
        panels, macro = {".": book.panel}, book.macro
    for name, panel in panels.items():
        (place := folder / name / "panel").mkdir(parents=True, exist_ok=True)
        for path in place.glob("20[0-9][0-9]-[0-9][0-9].parquet"):
            path.unlink()
        for month, rows in panel.groupby("month"):
            rows.to_parquet(place / f"{month:%Y-%m}.parquet", index=False)
    booked = macro["month"][macro["month"] >= _DEVELOPMENT_END]
    paths_after = bank_scenarios if is_group else economic_scenarios
    made = {month: paths_after(macro[macro["month"] <= month]) for month in booked}
    (folder / "scenarios").mkdir(exist_ok=True)
    for name in ("base", "upside", "downside"):
        paths = pd.concat({month: some[name] for month, some in made.items()}, names=["reporting_month"])
        paths.reset_index(0).to_csv(folder / "scenarios" / f"{name}.csv", index=False, date_format="%Y-%m")
    macro.to_csv(folder / "macro.csv", index=False, date_format="%Y-%m")
