"""Explains two different rows for the same loan and month."""

from datetime import date

import pyarrow.parquet as pq

from lifetime_pd import months
from lifetime_pd.errors import InputError
from lifetime_pd.panel.columns import plain
from lifetime_pd.panel.reader import ROW
from lifetime_pd.panel.source import SourceFile


def conflicting_rows(files: list[SourceFile], loan_id: str, month: date, conflicts: int) -> InputError:
    wanted = [("loan_id", "=", loan_id), ("month", "=", month)]
    rows = [
        (file.table, row.pop(ROW), {plain(name): value for name, value in row.items() if value is not None})
        for file in files
        if month in file.summary.months
        for row in pq.read_table(file.staged, filters=wanted).to_pylist()
    ]
    table, position, first = rows[0]
    other_table, other_position, other = next(row for row in rows if row[2] != first)
    column = next(name for name in first | other if first.get(name) != other.get(name))
    other_file = "" if other_table is table else f"{other_table.name} "
    more = f" {conflicts - 1:,} more loan-months have the same fault." if conflicts > 1 else ""
    return InputError(
        f"{table.name}: loan {loan_id} appears twice for {months.label(month)} with different values of {column}: "
        f"{first.get(column, 'blank')} ({table.place(position)}) and {other.get(column, 'blank')} "
        f"({other_file}{other_table.place(other_position)}).{more}\nKeep one row for each loan and month."
    )
