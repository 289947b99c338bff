"""Everything that would stop a run for its input, found in one pass that writes nothing to the output."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from tempfile import gettempdir

import pandas as pd

from lifetime_pd import months, sql
from lifetime_pd.compute.resources import limit, memory_for, trial_folder
from lifetime_pd.compute.workers import Workers
from lifetime_pd.config import Config
from lifetime_pd.forecast import loan_values
from lifetime_pd.orchestration.assets import ASSETS
from lifetime_pd.orchestration.assets.loan_rows import source_of
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.orchestration.portfolio_files import by_note
from lifetime_pd.orchestration.refresh import machine_faults
from lifetime_pd.panel.problems import Problems
from lifetime_pd.warehouse import layout
from lifetime_pd.warehouse.ledger import Unit
from lifetime_pd.warehouse.store import Store

_IMPERFECTIONS = """
    SELECT description, column_name, sum(rows) FROM data_quality JOIN data_quality_rules USING (issue)
    WHERE rows > 0 GROUP BY ALL ORDER BY ALL
"""


@dataclass
class Inspection:
    config: Config
    problems: Problems
    is_complete: bool = False
    """False if some checks have to wait until a problem is mended."""
    facts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    imperfections: list[tuple[str, str | None, int]] = field(default_factory=list)


def inspect(config: Config) -> Inspection:
    found, store = Inspection(config, Problems(gather=True)), Store(config.output)
    with (
        machine_faults(Path(gettempdir()), config.compute.spill),
        trial_folder(config) as scratch,
        found.problems.caught(),
        closing(store.read()) as published,
    ):
        portfolio = Portfolio(config, store, published, scratch, refit=False, problems=found.problems)
        notes = portfolio.files.notes()
        found.notes = by_note(note for note in notes if not note.is_warning)
        found.warnings = by_note(note for note in notes if note.is_warning)
        if portfolio.source.is_whole:
            with closing(sql.connect(scratch / "trial.duckdb")) as db:
                layout.create(db)
                limit(db, workers := Workers(memory_for(config, portfolio.source), scratch))
                units = [Unit(month=month) for month in portfolio.months]
                _try_rows(Build(db, portfolio, "", workers, lambda share: None, units=units), found)
    return found


def _try_rows(build: Build, found: Inspection) -> None:
    """Load the panel and cut its spells, as a run would."""
    portfolio = build.portfolio
    _try_asset("panel", build, found)
    rows, loans = build.db.execute("SELECT count(*), count(DISTINCT loan_id) FROM panel").fetchall()[0]
    found.facts = [
        f"{loans:,} loans, {rows:,} rows, {months.describe(portfolio.months, portfolio.period_months)}",
        f"Columns: {', '.join(portfolio.source.kinds)}",
        f"Macro series: {', '.join(portfolio.macro.series) or 'none'}",
        portfolio.rules.in_words(),
    ]
    if portfolio.files.has_macro and portfolio.forecast.model:
        _try_booked_values(build, portfolio.forecast.booked_months)
    _try_asset("spell_periods", build, found)
    defaults = build.db.execute("SELECT count(*) FROM loan_periods WHERE event = 1").fetchall()[0][0]
    found.facts.append(f"Defaults: {defaults:,}")
    found.imperfections = build.db.execute(_IMPERFECTIONS).fetchall()
    found.is_complete = portfolio.files.has_macro


def _try_asset(name: str, build: Build, found: Inspection) -> None:
    asset = ASSETS[name]
    asset.build(build)
    found.warnings += [one.message for check in asset.checks for one in check.run(build) if not one.passed]


def _try_booked_values(build: Build, booked: list[date]) -> None:
    portfolio, source = build.portfolio, source_of(build)
    config, lgd, kinds = portfolio.config, portfolio.forecast.lgd, portfolio.source.kinds
    is_open = " AND ".join(
        f"{name} IS DISTINCT FROM 1" for name in ("settled", "written_off") if name in kinds
    )

    def try_column(name: object, read: Callable[[pd.DataFrame, str], object]) -> None:
        if isinstance(name, str) and name in kinds:
            query = (
                f"SELECT loan_id, month, {sql.name(name)} FROM panel WHERE month = $month AND "
                f"{is_open or 'true'}"
            )
            with portfolio.problems.caught():
                for month in booked:
                    read(build.read(query, month=month), name)

    try_column(
        "interest_rate", lambda rows, _: loan_values.yearly_rates(rows, config.panel.rate_unit, None, source)
    )
    try_column(lgd, lambda rows, name: loan_values.loss_given_default(rows, name, source))
    try_column(config.bellini.pd_12m, lambda rows, name: loan_values.existing_pds(rows, name, source))
    for flag in (config.staging.flag, config.forecast.revolving):
        try_column(flag, lambda rows, name: loan_values.flags(rows, name, source))
    for segment in config.forecast.segments:
        try_column(segment, loan_values.segments)
