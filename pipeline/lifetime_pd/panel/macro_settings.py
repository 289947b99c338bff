"""The config's keys for macro series."""

from pydantic import field_validator

from lifetime_pd.panel.columns import STANDARD_COLUMNS, plain
from lifetime_pd.panel.settings import Reading
from lifetime_pd.section import Names


class MacroSettings(Reading):
    files: Names = ()
    columns: dict[str, str] = {}
    panel_columns: Names = ()

    @field_validator("panel_columns")
    @classmethod
    def _not_a_loans_own(cls, columns: tuple[str, ...]) -> tuple[str, ...]:
        for name in columns:
            if plain(name) in STANDARD_COLUMNS:
                raise ValueError(f"'{name}' describes a loan, not the economy; take it out of the list")
        return columns
