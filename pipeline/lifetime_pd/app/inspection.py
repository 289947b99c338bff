"""Everything that would stop a run for its input, found in one pass that writes nothing to the output."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from tempfile import gettempdir

import pandas as pd

from lifetime_pd.app.pipeline import PIPELINE
from lifetime_pd.app.trial_steps import try_later_steps
from lifetime_pd.assets.economy.sources import macro_files, macro_series
from lifetime_pd.assets.forecast.booking import booked_months, scenario_sets
from lifetime_pd.assets.forecast.declared import declared_forecast, lgd_of
from lifetime_pd.assets.forecast.loan_rows import source_of
from lifetime_pd.assets.forecast.paths import why_not_used
from lifetime_pd.assets.forecast.terms import with_terms
from lifetime_pd.assets.hazard_models.declared import development_end
from lifetime_pd.assets.pack.source_notes import by_note, file_notes
from lifetime_pd.assets.panel.assets import panel
from lifetime_pd.assets.panel.source import panel_months, panel_size, panel_source
from lifetime_pd.assets.spells.assets import spell_periods, spell_rules
from lifetime_pd.assets.spells.reconciliation import book_reconciliation
from lifetime_pd.config import Config
from lifetime_pd.core import months, sql
from lifetime_pd.core.workers import Workers
from lifetime_pd.engine.asset import Asset
from lifetime_pd.engine.build import Build
from lifetime_pd.engine.portfolio import Portfolio
from lifetime_pd.engine.resources import limit, machine_faults, trial_folder
from lifetime_pd.files.problems import Problems
from lifetime_pd.stats.forecast import loan_values
from lifetime_pd.warehouse.ledger import Unit
from lifetime_pd.warehouse.owner import check_owner
from lifetime_pd.warehouse.reader import Reader
from lifetime_pd.warehouse.store import damage_explained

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
    found, store = Inspection(config, Problems(gather=True)), PIPELINE.store(config.output)
    check_owner(store, config.path)
    with (
        machine_faults(Path(gettempdir()), config.compute.spill),
        trial_folder(config) as scratch,
        found.problems.caught(),
        damage_explained(store),
        closing(store.read()) as published,
    ):
        portfolio = Portfolio(config, store, Reader(published), scratch, problems=found.problems)
        readable = []
        for source in PIPELINE.sources:
            with found.problems.caught():
                source.files(portfolio)
                readable.append(source)
        notes = file_notes(portfolio, readable)
        found.notes = by_note(note for note in notes if not note.is_warning)
        found.warnings = by_note(note for note in notes if note.is_warning)
        for asset in PIPELINE.assets.values():
            with found.problems.caught():
                portfolio.hashes.check_settings(asset)
        if panel_source(portfolio).is_whole:
            with closing(sql.connect(scratch / "trial.duckdb")) as db:
                store.layout.create(db)
                limit(db, workers := Workers(config.compute.memory_bytes(*panel_size(portfolio)), scratch))
                units = [Unit(month=month) for month in panel_months(portfolio)]
                _try_rows(
                    Build(db, config, "", portfolio, workers, panel, units), found, macro_files in readable
                )
    return found


def _try_rows(build: Build, found: Inspection, has_macro: bool) -> None:
    """Load the panel and cut its spells, as a run would."""
    portfolio = build.portfolio
    _try_asset(panel, build, found)
    rows, loans = build.tuples("SELECT count(*), count(DISTINCT loan_id) FROM panel")[0]
    span = months.describe(panel_months(portfolio), portfolio.period_months)
    found.facts = [
        f"{loans:,} loans, {rows:,} rows, {span}",
        f"Columns: {', '.join(panel_source(portfolio).kinds)}",
        f"Macro series: {', '.join(macro_series(portfolio).series if has_macro else ()) or 'none'}",
        spell_rules(portfolio).in_words(),
    ]
    if has_macro:
        with portfolio.problems.caught():
            _try_booked_values(
                build, [one for one in booked_months(portfolio) if one not in portfolio.closed]
            )
    _try_asset(spell_periods, build, found)
    _try_asset(book_reconciliation, build, found)
    if has_macro and not portfolio.problems.count:
        try_later_steps(build)
        _warn_of_too_few_defaults(build, found)
        latest, sets = panel_months(portfolio)[-1], scenario_sets(portfolio)
        if latest in sets and (why := why_not_used(portfolio, latest, sets[latest])):
            found.warnings.append(why)
    defaults = build.value("SELECT count(*) FROM loan_periods WHERE event = 1")
    found.facts.append(f"Defaults: {defaults:,}")
    found.imperfections = build.tuples(_IMPERFECTIONS)
    found.is_complete = has_macro


def _warn_of_too_few_defaults(build: Build, found: Inspection) -> None:
    end, sample = development_end(build.portfolio), build.config.sample
    seen = f"month <= DATE '{end}' AND {sample.outside_excluded()}"
    count = build.value(f"SELECT count(*) FROM loan_periods WHERE event = 1 AND {seen}")
    if count < sample.min_defaults and not declared_forecast(build.portfolio).stored:
        found.warnings.append(
            f"A model needs {sample.min_defaults} defaults, and the months that it may see, up to "
            f"{months.label(end)}, have {count:,}. None will be fitted. Add history, or check the "
            "definition of default and [sample]."
        )


def _try_asset(asset: Asset, build: Build, found: Inspection) -> None:
    build.asset = asset
    asset.build(build)
    found.warnings += [one.message for check in asset.checks for one in check.run(build) if not one.passed]


def _try_booked_values(build: Build, booked: list[date]) -> None:
    portfolio, source = build.portfolio, source_of(build)
    config, lgd, kinds = portfolio.config, lgd_of(portfolio), panel_source(portfolio).kinds
    not_closed = (f" AND {name} IS DISTINCT FROM 1" for name in ("settled", "written_off") if name in kinds)
    open_rows = f"FROM panel WHERE month = $month{''.join(not_closed)}"

    def try_column(name: object, read: Callable[[pd.DataFrame, str], object]) -> None:
        if isinstance(name, str) and name in kinds:
            query = f"SELECT loan_id, month, {sql.name(name)} {open_rows}"
            with portfolio.problems.caught():
                for month in booked:
                    read(build.frame(query, month=month), name)

    try_column(
        "interest_rate", lambda rows, _: loan_values.yearly_rates(rows, config.panel.rate_unit, None, source)
    )
    try_column(lgd, lambda rows, name: loan_values.loss_given_default(rows, name, source))
    try_column(config.bellini.pd_12m, lambda rows, name: loan_values.existing_pds(rows, name, source))
    for flag in (*config.staging.flag_columns.values(), config.forecast.revolving):
        try_column(flag, lambda rows, name: loan_values.flags(rows, name, source))
    numbers = {*config.ecl.term_columns} - {config.ecl.repayment}
    if (
        config.ecl.has_terms
        and {*config.ecl.term_columns} <= kinds.keys()
        and all(kinds[one] != "text" for one in numbers)
    ):
        with portfolio.problems.caught():
            for month in booked:
                rows = build.frame(f"SELECT *, false AS in_default {open_rows}", month=month)
                with_terms(build, config, rows, 1)
    for segment in config.forecast.segments:
        try_column(segment, loan_values.segments)
    try_column(config.ecl.grade, lambda rows, name: loan_values.segments(rows, name, "ecl.grade"))
