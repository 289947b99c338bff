"""The SQL over `loan_periods`, fitted to the columns that a panel has."""

from collections.abc import Collection

from lifetime_pd import sql


def _with_optional(path: str, columns: Collection[str], *optional: str) -> str:
    return sql.read(path).format(**{name: name if name in columns else "NULL::DOUBLE" for name in optional})


def portfolio_inputs_query(columns: Collection[str]) -> str:
    return _with_optional("spells/portfolio_inputs.sql", columns, "term", "instalment", "balance")


def spells_query(columns: Collection[str]) -> str:
    return _with_optional("spells/spells.sql", columns, "written_off")
