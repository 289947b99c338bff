"""The columns that the pipeline knows by name, and how a file's headers are matched to them."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Literal

from lifetime_pd.errors import InputError, suggestion

if TYPE_CHECKING:
    from lifetime_pd.panel.table import Table

Kind = Literal["id", "month", "flag", "whole", "number", "text"]

STANDARD_COLUMNS: dict[str, Kind] = {
    "loan_id": "id",
    "month": "month",
    "loan_age": "whole",
    "origination_month": "month",
    "months_in_arrears": "number",
    "days_past_due": "number",
    "default_flag": "flag",
    "default_event": "flag",
    "settled": "flag",
    "written_off": "flag",
    "term": "number",
    "maturity_month": "month",
    "balance": "number",
    "instalment": "number",
    "arrears": "number",
    "interest_rate": "number",
    "pay_method": "text",
    "lgd": "number",
}
STATUS_COLUMNS = ("months_in_arrears", "days_past_due", "default_flag", "default_event")
# A panel needs at least one column from each group.
REQUIRED = (("loan_id",), ("month",), ("loan_age", "origination_month"), STATUS_COLUMNS)

# Names that the pipeline gives to what it derives. A user's column may not take one.
DERIVED_COLUMNS = (
    *("spell_number", "spell_period", "event", "closed", "in_default", "sample", "time_bin", "spell_bin"),
    *("entry_time", "stop_time", "spell_age", "resolution"),
    *("delinquency", "delinquency_lag_1", "delinquency_sd_4", "rolls_24"),
    *("arrears_direction", "arrears_direction_changed"),
    *("age_to_term_mean", "instalment_to_balance", "new_loans_share"),
    *("horizon", "horizon_bin"),
)


def plain(header: str) -> str:
    """A header without its case and spacing, for matching."""
    return re.sub(r"[\s_]+", "_", header.strip().casefold())


def match_headers(
    file: str,
    headers: Sequence[str],
    mapping: Mapping[str, str],
    ignore: Collection[str],
    known: Collection[str],
) -> dict[str, int]:
    """Our name for each column that is kept, and its position in the file."""
    ignored = {plain(header) for header in ignore}
    position: dict[str, int] = {}
    for at, header in enumerate(headers):
        if not header.strip() or plain(header) in ignored:
            continue
        if plain(header) in position:
            raise InputError(
                f"{file}: columns {position[plain(header)] + 1} and {at + 1} are both called "
                f"'{header.strip()}'. Rename or remove one."
            )
        position[plain(header)] = at
    matched = {ours: position[plain(theirs)] for ours, theirs in mapping.items() if plain(theirs) in position}
    taken = {plain(ours) for ours in matched}
    for key, at in position.items():
        if at not in matched.values():
            name = key if key in known else headers[at].strip()
            matched[f"source_{name}" if key in taken else name] = at
    return dict(sorted(matched.items(), key=lambda item: item[1]))


def check_panel_columns(table: "Table", names: Collection[str], mapping: Mapping[str, str]) -> None:
    """Stop unless the matched columns are enough for a panel and leave the derived names free."""
    file, headers = table.name, table.headers
    for group in REQUIRED:
        if any(name in names for name in group):
            continue
        mapped = next((name for name in group if name in mapping), None)
        if mapped:
            raise missing_mapped_column(file, "panel", mapped, mapping[mapped], headers)
        wanted = f"'{group[0]}'" if len(group) == 1 else "out of " + ", ".join(group)
        raise InputError(
            f"{file}: there is no column {wanted}. The columns are: {', '.join(headers[:30])}. "
            + table.how_to_name("panel", group[0])
        )
    for name in names:
        if plain(name) in DERIVED_COLUMNS:
            raise InputError(
                f"{file}: the column '{name}' has the name of one that the pipeline derives. Rename it "
                f'(under [panel.columns]: my_{plain(name)} = "{name}"), or leave it out (panel.ignore).'
            )


def missing_mapped_column(
    file: str, section: str, ours: str, theirs: str, headers: Sequence[str]
) -> InputError:
    return InputError(
        f"{file}: there is no column '{theirs}', which [{section}.columns] names for {ours}."
        f"{suggestion(theirs, headers)} Correct the config or the file."
    )
