"""What the rivals of the forecast are made from, up to some month."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import TYPE_CHECKING

from lifetime_pd.assets.economy.inputs import formula_inputs, naming
from lifetime_pd.assets.economy.sources import macro_series
from lifetime_pd.assets.forecast.declared import CANDIDATES, PROJECTING, candidates, declared_forecast
from lifetime_pd.assets.panel.source import panel_source
from lifetime_pd.core import sql
from lifetime_pd.core.errors import InputError
from lifetime_pd.engine.asset import Setting
from lifetime_pd.engine.build import Build
from lifetime_pd.engine.portfolio import Portfolio
from lifetime_pd.stats.approaches.names import BEHAVIOUR
from lifetime_pd.stats.approaches.settings import BelliniSettings
from lifetime_pd.stats.forecast.names import MACRO_LAGS
from lifetime_pd.stats.hazard.definition import define
from lifetime_pd.stats.hazard.settings import ModelSettings
from lifetime_pd.warehouse.ledger import Unit

if TYPE_CHECKING:
    import pandas as pd

    from lifetime_pd.stats.approaches.fitting import Evidence

TRAINING_LOANS = "loan_id IN (SELECT loan_id FROM loan_samples WHERE sample = 'train')"


def _offered_macro_inputs(portfolio: Portfolio) -> list[str]:
    lags = (
        f"{name}_lag_{lag}" if lag else name
        for name in sorted(macro_series(portfolio).series)
        for lag in MACRO_LAGS
    )
    return list(dict.fromkeys([*lags, *(portfolio.config.bellini.macro or ())]))


def bellini_settings(portfolio: Portfolio) -> tuple[BelliniSettings, tuple[str, ...]]:
    """With its formula spelt as the pipeline spells columns, and that formula's inputs."""
    settings, config = portfolio.config.bellini, portfolio.config
    if not settings.formula:
        return settings, ()
    model = formula_inputs(portfolio).respelt(ModelSettings(formula=settings.formula))
    try:
        known = [*panel_source(portfolio).kinds, *formula_inputs(portfolio).derived]
        inputs = define(
            "bellini", model, formula_inputs(portfolio).is_available, known, portfolio.period_months
        ).inputs
    except InputError as error:
        raise InputError(f"{config.path.name}: bellini.formula: {error}") from None
    for name in filter(macro_series(portfolio).split, inputs):
        raise InputError(
            f"{config.path.name}: bellini.formula has '{name}', which is a macro input. "
            "Move it to bellini.macro."
        )
    formula_inputs(portfolio).check_inputs("bellini", inputs)
    return settings.model_copy(update={"formula": model.formula}), inputs


def rival_columns(portfolio: Portfolio, *_: Unit) -> list[str]:
    """The forecast's candidates, less those that it suspects of knowing the future."""
    stored = declared_forecast(portfolio).stored
    suspects = {note.term for note in stored.model.notes if note.kind == "suspect"} if stored else set()
    return [name for name in candidates(portfolio) if name not in suspects]


def loan_columns(portfolio: Portfolio, more: Iterable[str] = ()) -> list[str]:
    config, forecast = portfolio.config, declared_forecast(portfolio)
    own = (config.bellini.pd_12m or "", config.breed.score or "", *bellini_settings(portfolio)[1])
    return forecast.loan_columns([*BEHAVIOUR, *rival_columns(portfolio), *own, *more])


def check_existing_pds(build: Build, rows: "pd.DataFrame") -> None:
    from lifetime_pd.assets.forecast.loan_rows import source_of
    from lifetime_pd.stats.forecast.loan_values import existing_pds

    if column := build.portfolio.config.bellini.pd_12m:
        existing_pds(rows, column, source_of(build))


def training_defaults(build: Build, end: date) -> "pd.DataFrame":
    from lifetime_pd.stats.approaches.defaults_table import counting_query, tabulate

    counts = build.frame(counting_query(condition=TRAINING_LOANS), end=end)
    return tabulate(counts, end, build.portfolio.period_months)


def evidence_until(build: Build, end: date, defaults: "pd.DataFrame") -> "Evidence":
    """`defaults` is the table of the training loans up to `end`."""
    from lifetime_pd.assets.forecast.loan_rows import read_loans
    from lifetime_pd.stats.approaches.defaults_table import yearly_default_rates
    from lifetime_pd.stats.approaches.fitting import Evidence
    from lifetime_pd.stats.approaches.landmarks import Landmarks

    portfolio, period = build.portfolio, build.portfolio.period_months
    rows = read_loans(
        build,
        loan_columns(portfolio),
        f'NOT in_default AND NOT closed AND month <= $end AND (month(month) - 1) // {period} = "its turn"',
        join=sql.read(__file__, "landmarks.sql").format(periods_a_year=12 // period),
        also='"last seen", "has defaulted", "has closed"',
        end=end,
    )
    check_existing_pds(build, rows)
    economy = declared_forecast(portfolio).economy(_offered_macro_inputs(portfolio))
    return Evidence(
        Landmarks.beside(economy, rows, rival_columns(portfolio), end),
        yearly_default_rates(defaults, period),
        economy,
        portfolio.config.sample.min_defaults,
    )


def write_notes(build: Build, notes: Sequence[tuple[str | None, str, bool]]) -> None:
    """Each is an approach, a sentence, and whether that is a warning."""
    rows: list[dict[str, object]] = [
        {"approach": approach, "position": position, "note": note, "is_warning": is_warning}
        for position, (approach, note, is_warning) in enumerate(notes, 1)
    ]
    build.write_rows("approach_notes", rows)


def _bellini_formula(portfolio: Portfolio, _: Unit) -> object:
    with portfolio.problems.caught():
        bellini_settings(portfolio)
    return portfolio.config.bellini


FIT_SETTINGS = (
    *(naming("bellini.pd_12m", "number"), naming("bellini.macro", "lag"), naming("breed.score", "number")),
    *(Setting("bellini", ("bellini",), _bellini_formula), "breed.explained_variance"),
    *(Setting(CANDIDATES.name, CANDIDATES.keys, rival_columns), *PROJECTING, "sample.min_defaults"),
)
"""Those that fitting the approaches reads."""


def training_rolls(build: Build, end: date) -> "pd.DataFrame":
    """The moves between states of arrears. With no arrears, every loan is in state 0."""
    has_arrears = "delinquency" in formula_inputs(build.portfolio).derived
    before, after = (
        f"coalesce({row}.delinquency, 0)::VARCHAR" if has_arrears else "'0'" for row in ("earlier", "later")
    )
    return build.frame(
        sql.read(__file__, "rolls.sql").format(state_before=before, state_after=after), end=end
    )
