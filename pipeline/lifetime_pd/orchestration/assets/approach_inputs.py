"""What the rivals of the forecast are made from, up to some month."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import TYPE_CHECKING

from lifetime_pd import sql
from lifetime_pd.approaches.names import BEHAVIOUR
from lifetime_pd.approaches.settings import BelliniSettings
from lifetime_pd.config import ModelSettings
from lifetime_pd.errors import InputError
from lifetime_pd.forecast.names import MACRO_LAGS
from lifetime_pd.hashing import digest
from lifetime_pd.models.definition import define
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.warehouse.ledger import Causes

if TYPE_CHECKING:
    import pandas as pd

    from lifetime_pd.approaches.fitting import Evidence

TRAINING_LOANS = "loan_id IN (SELECT loan_id FROM loan_samples WHERE sample = 'train')"


def macro_inputs(portfolio: Portfolio) -> list[str]:
    lags = (
        f"{name}_lag_{lag}" if lag else name for name in sorted(portfolio.macro.series) for lag in MACRO_LAGS
    )
    return list(dict.fromkeys([*lags, *(portfolio.config.bellini.macro or ())]))


def causes_until(portfolio: Portfolio, end: date) -> Causes:
    """`end` is a month of the panel."""
    config, forecast = portfolio.config, portfolio.forecast
    return {
        "the data": digest(portfolio.spell_causes[end], forecast.candidates),
        "macro values": forecast.economy(portfolio.macro.series).hash_known_in(end),
        "settings": digest(
            config.sample.model_dump(exclude={"development_end"}),
            config.bellini.model_dump(),
            config.breed.model_dump(include={"score", "explained_variance"}),
            config.forecast.revolving,
        ),
    }


def bellini_settings(portfolio: Portfolio) -> tuple[BelliniSettings, tuple[str, ...]]:
    """With its formula spelt as the pipeline spells columns, and that formula's inputs."""
    settings, config = portfolio.config.bellini, portfolio.config
    if not settings.formula:
        return settings, ()
    model = portfolio.respelt(ModelSettings(formula=settings.formula))
    try:
        known = [*portfolio.source.kinds, *portfolio.derived]
        inputs = define("bellini", model, portfolio.is_available, known, portfolio.period_months).inputs
    except InputError as error:
        raise InputError(f"{config.path.name}: bellini.formula: {error}") from None
    for name in filter(portfolio.macro.split, inputs):
        raise InputError(
            f"{config.path.name}: bellini.formula has '{name}', which is a macro input. "
            "Move it to bellini.macro."
        )
    portfolio.check_inputs("bellini", inputs)
    return settings.model_copy(update={"formula": model.formula}), inputs


def loan_columns(portfolio: Portfolio, more: Iterable[str] = ()) -> list[str]:
    config, forecast = portfolio.config, portfolio.forecast
    own = (config.bellini.pd_12m or "", config.breed.score or "", *bellini_settings(portfolio)[1])
    return forecast.loan_columns([*BEHAVIOUR, *forecast.candidates, *own, *more])


def check_existing_pds(build: Build, rows: "pd.DataFrame") -> None:
    from lifetime_pd.forecast.loan_values import existing_pds
    from lifetime_pd.orchestration.assets.loan_rows import source_of

    if column := build.portfolio.config.bellini.pd_12m:
        existing_pds(rows, column, source_of(build))


def training_defaults(build: Build, end: date) -> "pd.DataFrame":
    from lifetime_pd.approaches.defaults_table import counting_query, tabulate

    counts = build.read(counting_query(condition=TRAINING_LOANS), end=end)
    return tabulate(counts, end, build.portfolio.period_months)


def evidence_until(build: Build, end: date, defaults: "pd.DataFrame") -> "Evidence":
    """`defaults` is the table of the training loans up to `end`."""
    from lifetime_pd.approaches.defaults_table import yearly_default_rates
    from lifetime_pd.approaches.fitting import Evidence
    from lifetime_pd.approaches.landmarks import Landmarks
    from lifetime_pd.orchestration.assets.loan_rows import read_loans

    portfolio, period = build.portfolio, build.portfolio.period_months
    rows = read_loans(
        build,
        loan_columns(portfolio),
        f'NOT in_default AND NOT closed AND month <= $end AND (month(month) - 1) // {period} = "its turn"',
        join=sql.read("approaches/landmarks.sql").format(periods_a_year=12 // period),
        also='"last seen", "has defaulted", "has closed"',
        end=end,
    )
    check_existing_pds(build, rows)
    economy = portfolio.forecast.economy(macro_inputs(portfolio))
    return Evidence(
        Landmarks.beside(economy, rows, portfolio.forecast.candidates, end),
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
