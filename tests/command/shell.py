"""The command, run as a user runs it."""

import os
import subprocess
import sys

import duckdb


def lifetime_pd(*arguments, python=()):
    environment = {name: value for name, value in os.environ.items() if name != "DAGSTER_HOME"}
    return subprocess.run(
        [sys.executable, *python, "-m", "lifetime_pd", *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        env=environment | {"PYTHONIOENCODING": "utf-8"},
    )


def query(folder, text):
    with duckdb.connect(folder / "output" / "warehouse.duckdb", read_only=True) as db:
        return db.execute(text).df()
