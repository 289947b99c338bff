"""The warehouse's tables: making them, describing them, and refusing a layout from a newer release."""

import re
from collections.abc import Iterator, Mapping
from functools import cache

from duckdb import CatalogException, DuckDBPyConnection

from lifetime_pd import sql
from lifetime_pd.errors import InputError
from lifetime_pd.warehouse import fetch

FORMAT_VERSION = 2

# For the columns that many tables share, where the schema says nothing else.
_USUAL_DESCRIPTIONS = {
    "loan_id": "As in the loan files, as text",
    "month": "The first day of the reporting month",
    "model": "The model's name",
    "model_version": "The version of the model that gave the row",
    "run_id": "The run that computed the row",
    "asset": "The asset that wrote the row",
    "sample": "train or validation",
    "spell_number": "1 for a loan's first performing spell",
    "spell_period": "Periods since the spell began",
    "resolution": "defaulted, settled, written_off or censored",
    "scenario": "A scenario's name, or weighted",
    "horizon": "Months ahead",
    "economy": "realised, or no_hindsight",
    "at_risk": "Spells with a row in the period",
    "hazard": "The chance of default in the period, given none before",
    "survival": "The chance of no default up to the end of the period",
}


def _schema() -> str:
    later = (f"{area}_schema" for area in ("approaches", "development", "monitoring", "report"))
    parts = ("forecast_schema", "schema", "data_quality_rules", *later)
    return "".join(sql.read(f"warehouse/{part}.sql") for part in parts)


@cache
def descriptions() -> dict[str, tuple[str, dict[str, str]]]:
    """Each table: its description, and its columns with theirs."""
    tables = re.findall(r"-- (.*)\nCREATE TABLE (\w+) \(\n((?s:.*?))\n\);", _schema())
    described = {}
    for about, table, body in tables:
        columns = re.findall(r"^ +(\w+) \S+(?: -- (.*))?$", body, re.MULTILINE)
        described[table] = about, {name: text or _USUAL_DESCRIPTIONS.get(name, "") for name, text in columns}
    return described


def fixed_columns(table: str) -> dict[str, str]:
    return descriptions()[table][1]


def create(db: DuckDBPyConnection) -> None:
    statements = [_schema(), f"INSERT INTO warehouse_format VALUES ({FORMAT_VERSION});"]
    statements += [statement for table in descriptions() for statement in finishing(table)]
    db.execute("BEGIN;" + "\n".join(statements) + "COMMIT")


def definitions() -> dict[str, str]:
    """The statement that makes each table and view, in order."""
    found = re.finditer(r"^CREATE (?:TABLE|VIEW) (\w+) .*?;$", _schema(), re.MULTILINE | re.DOTALL)
    return {match[1]: match[0] for match in found}


def finishing(table: str) -> Iterator[str]:
    """The statements that give a table its descriptions and its history."""
    about, columns = descriptions()[table]
    yield f"COMMENT ON TABLE {table} IS {sql.literal(about)};"
    for column, comment in columns.items():
        if comment:
            yield f"COMMENT ON COLUMN {table}.{column} IS {sql.literal(comment)};"
    if has_history(table):
        empty = f"SELECT *, NULL::VARCHAR AS replaced_by_run FROM {table} LIMIT 0"
        yield f"CREATE TABLE IF NOT EXISTS history.{table} AS {empty};"


def has_history(table: str) -> bool:
    return "model_version" in fixed_columns(table) and table != "model_versions"


def month_column(table: str) -> str:
    """The column that holds a row's partition."""
    return "known_in" if table in descriptions() and "known_in" in fixed_columns(table) else "month"


def check_format(db: DuckDBPyConnection, file: str) -> int:
    try:
        version = fetch.value(db, "SELECT max(version) FROM warehouse_format")
    except CatalogException:
        raise InputError(
            f"{file}: this database was not made by lifetime-pd. Move it out of the way."
        ) from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{file}: this warehouse has format {version}, and this release of lifetime-pd reads up to "
            f"format {FORMAT_VERSION}. Upgrade lifetime-pd."
        )
    return int(version)


def column_types(db: DuckDBPyConnection, table: str) -> dict[str, str]:
    return {row[0]: row[1] for row in db.execute(f"DESCRIBE {table}").fetchall()}


def set_columns(db: DuckDBPyConnection, table: str, wanted: Mapping[str, str]) -> None:
    """Give a table these columns and types beside its fixed ones. A column of another type starts afresh."""
    fixed, present = fixed_columns(table), column_types(db, table)
    for column, kind in present.items():
        if column not in fixed and wanted.get(column) != kind:
            db.execute(f"ALTER TABLE {table} DROP COLUMN {sql.name(column)}")
    for column, kind in wanted.items():
        if column not in fixed and present.get(column) != kind:
            db.execute(f"ALTER TABLE {table} ADD COLUMN {sql.name(column)} {kind}")
