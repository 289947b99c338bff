"""The warehouse's tables: making them, reading their layout from DuckDB's catalogue, and the format."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from duckdb import CatalogException, DuckDBPyConnection

from lifetime_pd.core import sql
from lifetime_pd.core.errors import InputError
from lifetime_pd.warehouse.reader import Reader

FORMAT_VERSION = 3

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


class Relation(NamedTuple):
    """A table or a view."""

    is_table: bool
    statement: str
    description: str
    columns: dict[str, str]
    """Each with its description."""

    @property
    def has_history(self) -> bool:
        """Whether it holds a model's results, which are kept when the model is replaced."""
        return self.is_table and "model_version" in self.columns and "file" not in self.columns


def catalogue(db: DuckDBPyConnection) -> dict[str, Relation]:
    """The main schema, in the order in which it was made."""
    return {
        name: Relation(is_table, statement, about, dict(zip(columns, texts, strict=True)))
        for name, is_table, statement, about, columns, texts in Reader(db).tuples(
            sql.read(__file__, "catalogue.sql")
        )
    }


class Layout:
    """The warehouse's own tables, and those that `scripts` make."""

    def __init__(self, *scripts: Path) -> None:
        self._scripts = (Path(__file__).with_name("tables.sql"), *scripts)

    @cached_property
    def relations(self) -> dict[str, Relation]:
        """As in a new warehouse. A used one may also have the columns and tables of its user."""
        with closing(sql.connect()) as db:
            db.execute("BEGIN;" + "\n".join(path.read_text(encoding="utf-8") for path in self._scripts))
            found = catalogue(db)
        for table in (one for one in found.values() if one.is_table):
            table.columns.update(
                {name: text or _USUAL_DESCRIPTIONS.get(name, "") for name, text in table.columns.items()}
            )
        return found

    def create(self, db: DuckDBPyConnection, *, is_described: bool = True) -> None:
        """The descriptions take most of the time."""
        statements = [line for name in self.relations for line in self.statements(name)]
        statements = [line for line in statements if is_described or not line.startswith("COMMENT")]
        statements.append(f"INSERT INTO warehouse_format VALUES ({FORMAT_VERSION});")
        db.execute("BEGIN; CREATE SCHEMA history;" + "\n".join(statements) + "COMMIT")

    def statements(self, name: str, *, exists: bool = False) -> Iterator[str]:
        """Those that make a table or view, and give a table its descriptions and its history."""
        relation = self.relations[name]
        if not exists:
            yield relation.statement
        if relation.is_table:
            yield f"COMMENT ON TABLE {name} IS {sql.literal(relation.description)};"
            for column, text in relation.columns.items():
                if text:
                    yield f"COMMENT ON COLUMN {name}.{column} IS {sql.literal(text)};"
        if relation.has_history:
            empty = f"SELECT *, NULL::VARCHAR AS replaced_by_run FROM {name} LIMIT 0"
            yield f"CREATE TABLE IF NOT EXISTS history.{name} AS {empty};"

    def set_columns(self, db: DuckDBPyConnection, table: str, wanted: Mapping[str, str]) -> None:
        """Give a table these columns beside its fixed ones. A column of another type starts afresh."""
        fixed, present = self.relations[table].columns, Reader(db).column_types(table)
        for column, kind in present.items():
            if column not in fixed and wanted.get(column) != kind:
                db.execute(f"ALTER TABLE {table} DROP COLUMN {sql.name(column)}")
        for column, kind in wanted.items():
            if column not in fixed and present.get(column) != kind:
                db.execute(f"ALTER TABLE {table} ADD COLUMN {sql.name(column)} {kind}")


def check_format(db: DuckDBPyConnection, file: str) -> int:
    try:
        version = Reader(db).value("SELECT max(version) FROM warehouse_format")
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
