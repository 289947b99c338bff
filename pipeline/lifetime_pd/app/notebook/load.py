"""The forecast that a portfolio books from, as its last run left it."""

from pathlib import Path

from lifetime_pd.app.notebook.forecast import Forecast
from lifetime_pd.app.published import open_published
from lifetime_pd.assets.economy.sources import macro_series
from lifetime_pd.assets.forecast.booking import stored_sets
from lifetime_pd.assets.forecast.level import stored_levels
from lifetime_pd.config import load_config
from lifetime_pd.core.errors import InputError
from lifetime_pd.engine.portfolio import Portfolio
from lifetime_pd.engine.resources import trial_folder
from lifetime_pd.stats.forecast.booking import Forecaster
from lifetime_pd.stats.forecast.economy import Economy
from lifetime_pd.stats.forecast.names import DEFAULT_HAZARD


def load_forecast(config_path: str | Path) -> Forecast:
    """The model in use, with each month's level adjustment and scenarios, and the settings of the last run.

    `config_path` is the portfolio's TOML file, or a folder with a portfolio.toml. The history of the economy
    is read from its macro files. Nothing is written.
    """
    path = Path(config_path) / "portfolio.toml" if Path(config_path).is_dir() else Path(config_path)
    if path.suffix in (".json", ".duckdb"):
        raise InputError(
            f"{path}: a forecast also needs the economy and the level. Give the path of its portfolio.toml."
        )
    config = load_config(path)
    with open_published(path) as published, trial_folder(config) as scratch:
        month, run = published.month(None), published.latest_run.config
        # Closed months keep the version that they were booked with, so loan_pd cannot say which is in use.
        in_use = published.value("SELECT model_version FROM models WHERE model = ?", DEFAULT_HAZARD)
        default, exit_ = published.versions(in_use)
        query = "SELECT DISTINCT month, model_version FROM loan_pd WHERE model_version != ?"
        other_versions = dict(published.tuples(query, in_use))
        portfolio = Portfolio(config, published.store, published, scratch)
        macro, levels, sets = macro_series(portfolio), stored_levels(published), stored_sets(portfolio)
    settings, rules = run.forecast, default.model.rules
    inputs = [*default.model.inputs, *(exit_.model.inputs if exit_ else ())]
    economy = Economy(
        macro, inputs, run.panel.period_months, settings.reversion_months, rules.trending if rules else ()
    )
    forecaster = Forecaster(
        default.model, exit_.model if exit_ else None, economy, settings.behavioural_life_months, levels
    )
    return Forecast(
        forecaster,
        macro,
        month,
        _limits_paths=settings.limit_paths,
        _revolving=settings.revolving,
        _definition=run.default,
        _booked_with=sets,
        _other_versions=other_versions,
        _ages_in_months=run.panel.age_unit == "months",
    )
