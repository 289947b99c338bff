"""The tables of an export, each a query of one booked month."""

from dataclasses import dataclass, field
from datetime import date

from lifetime_pd.app.published import Published
from lifetime_pd.core import sql
from lifetime_pd.files.scenario_sets import WEIGHTED


@dataclass(frozen=True)
class Table:
    name: str
    """Of its file."""
    title: str
    """Of its sheet."""
    about: str
    query: str
    by_scenario: dict[str, tuple[str, str]] = field(default_factory=dict)
    """The scenario and figure of each column that is named after a scenario."""
    segments: tuple[str, ...] = ()
    """The columns that are the user's own."""
    as_stored: bool = False
    """Its headings and values are the warehouse's own, and are not put into words."""
    links: dict[str, dict[str, str]] = field(default_factory=dict)
    """For a column, the sheet to which each of its values leads."""


_KEYS = ("month", "loan_id")
_HEADLINE = ("stage", "stage_reason", "pd_12m", "pd_lifetime", "balance", "lgd", "ecl")
_DETAIL = (
    *("ecl_12m", "ecl_lifetime", "months_left", "is_behavioural_life", "discount_rate"),
    *("pd_annualised", "pd_annualised_at_origination", "pd_multiple"),
    *("origination_month", "origination_is_proxy", "model_version", "run_id"),
)
_TERMS = ("repayment", "undrawn", "exposure", "ecl_on_undrawn")
_TERM_SOURCES = ("repayment", "terms.undrawn", "terms.exposure", "coalesce(undrawn_ecl.ecl, 0)")
_BY_SCENARIO = ("pd_12m", "pd_lifetime", "ecl")

# File, sheet and description. Each has its query in a file of the same name.
_SUMMARIES = (
    ("stages", "Stages", "Loans, balance, mean PDs, ECL and coverage by stage."),
    ("ecl_by_scenario", "ECL by scenario", "ECL under each scenario. A loan has one stage in all of them."),
    ("migration", "Migration", "How loans moved between stages since the booked month before."),
    (
        "movement",
        "Movement",
        "From opening to closing ECL. Within a stage, the change is split into balances and risk.",
    ),
    ("term_structures", "Term-structures", "The mean PD curve of the performing loans, by segment."),
    ("scenarios", "Scenarios", "Each scenario's weight, and its path of each macro series."),
    ("backtest", "Backtest", "Expected against actual default rates, as in the report."),
)
WARNINGS = Table(
    "warnings",
    "Warnings",
    "The report's warnings, gravest first, and its notes, which affect no booked figure.",
    sql.read(__file__, "warnings.sql"),
)


def tables(published: Published, month: date, segments: tuple[str, ...]) -> list[Table]:
    """The loans come first."""
    weights = published.weights(month)
    values = {
        "month": f"DATE '{month}'",
        "weights": ", ".join(
            f"({sql.literal(name)}, {weight!r}::DOUBLE)" for name, weight in (weights | {WEIGHTED: 1}).items()
        ),
    }
    summaries = [
        Table(name, title, about, sql.read(__file__, f"{name}.sql").format(**values))
        for name, title, about in _SUMMARIES
    ]
    scenarios = [name for name in weights if name != WEIGHTED]
    return [_loans(published, values["month"], scenarios, segments), *summaries, WARNINGS]


def _loans(published: Published, month: str, scenarios: list[str], segments: tuple[str, ...]) -> Table:
    by_scenario = {f"{name}_{figure}": (name, figure) for figure in _BY_SCENARIO for name in scenarios}
    overlays = ["overlays"] * bool(
        published.value(f"SELECT count(*) FROM overlay_totals WHERE month = {month}")
    )
    terms = _TERMS * bool(published.value(f"SELECT count(*) FROM loan_exposure WHERE month = {month}"))
    ours = {name.lower() for name in (*_KEYS, *_HEADLINE, *terms, *overlays, *by_scenario, *_DETAIL)}
    present = published.column_types("loan_periods")
    own = {f"segment_{name}" if name.lower() in ours else name: name for name in segments if name in present}
    query = sql.read(__file__, "loans.sql").format(
        month=month,
        columns=sql.names([*_KEYS, *own, *_HEADLINE, *by_scenario, *_DETAIL, *overlays, *terms]),
        terms=", ".join(f"{source} AS {name}" for name, source in zip(terms, _TERM_SOURCES, strict=False)),
        overlays="overlays" if overlays else '" "',
        segments="".join(f", {sql.name(name)} AS {sql.name(column)}" for column, name in own.items()),
        by_scenario="".join(
            f", max({figure}) FILTER (scenario = {sql.literal(name)}) AS {sql.name(column)}"
            for column, (name, figure) in by_scenario.items()
        ),
    )
    about = "Each open loan's stage, PDs and ECL: weighted, and then under each scenario."
    return Table("loans", "Loans", about, query, by_scenario, tuple(own))
