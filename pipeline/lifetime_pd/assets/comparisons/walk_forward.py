"""The walk-forward test: what the forecast would have booked had it been fitted at the end of each past
year."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from lifetime_pd.assets.comparisons import inputs
from lifetime_pd.assets.comparisons.walk_forward_verdict import verdict
from lifetime_pd.assets.economy.assets import macro, macro_history
from lifetime_pd.assets.forecast.declared import METHOD, declared_forecast
from lifetime_pd.assets.forecast.level import as_if_booked
from lifetime_pd.assets.forecast.model import fit_until, forecast_model
from lifetime_pd.assets.panel.source import panel_months
from lifetime_pd.assets.spells.assets import sample_split, spell_periods, spells
from lifetime_pd.core import months
from lifetime_pd.core.errors import TooFewDefaultsError
from lifetime_pd.engine.asset import CheckResult, asset, check
from lifetime_pd.engine.build import Build
from lifetime_pd.engine.portfolio import Portfolio
from lifetime_pd.engine.reads import all_months, frozen_model
from lifetime_pd.stats.forecast.names import DEFAULT_HAZARD
from lifetime_pd.warehouse.tables import IN_MONTHS


def cut_offs(portfolio: Portfolio) -> list[date]:
    """The last period of each year that has a year on either side, or failing that, any one such period."""
    present = panel_months(portfolio)
    usable = [month for month in present if {months.shift(month, -12), months.shift(month, 12)} <= {*present}]
    year_ends = [month for month in usable if month.month + portfolio.period_months > 12]
    return (year_ends or usable[-1:])[-portfolio.config.develop.cut_offs :]


def _test(build: Build, end: date) -> dict[str, object]:
    """Returns its row of `walk_forward_fits`."""
    from lifetime_pd.assets.forecast.loan_rows import follow_loans
    from lifetime_pd.stats.approaches.defaults_table import breed_term_structure
    from lifetime_pd.stats.approaches.fitting import fit_approaches
    from lifetime_pd.stats.approaches.projection import Empirical
    from lifetime_pd.stats.challengers.walk_forward import CutOff

    portfolio, breed = build.portfolio, build.portfolio.config.breed
    try:
        fitted = fit_until(build, end)
    except TooFewDefaultsError:
        return {"note": "The training loans had too few defaults by then."}
    defaults = inputs.training_defaults(build, end)
    evidence = inputs.evidence_until(build, end, defaults)
    approaches = fit_approaches(evidence, inputs.bellini_settings(portfolio)[0], breed)
    columns = declared_forecast(portfolio).loan_columns([*fitted.inputs, *approaches.inputs])
    followed = follow_loans(build, columns, IN_MONTHS, months=[months.shift(end, -12), end])
    if not len(followed.cohort(months.index(end))):
        return {"note": "No loan was performing."}
    test = CutOff(followed, end, panel_months(portfolio)[-1])
    test.add_forecast(as_if_booked(build, fitted, end))
    test.add_last_year()
    curve = breed_term_structure(defaults, breed.reference_months)
    test.add_approaches(approaches, Empirical(curve, end, breed.reference_months), evidence.economy)
    build.write_rows("walk_forward", [dict(row) for row in test.results()])
    assert fitted.default.rules
    return {"formula": fitted.default.rules.formula}


@check("Walking forward, the forecast is close to each year's defaults, or nearer than last year's rate.")
def beats_last_year(build: Build) -> Iterator[CheckResult]:
    if found := verdict(build):
        yield CheckResult(found.passes, found.headline, found.error, DEFAULT_HAZARD)


@asset(
    reads={
        **dict.fromkeys((spell_periods, spells, sample_split), all_months),
        macro: macro_history(),
        forecast_model: frozen_model,
    },
    settings=(
        *inputs.FIT_SETTINGS,
        *METHOD,
        *("forecast.limit_paths", "breed.reference_months", "sample.seed", "develop.cut_offs"),
    ),
    on_demand=True,
    tables=("walk_forward", "walk_forward_fits"),
    checks=(beats_last_year,),
    headline="SELECT 'Error, ' || method, error FROM walk_forward_errors WHERE horizon = 12 AND economy = "
    "'realised'",
    version=2,
    figures=1,
)
def walk_forward(build: Build) -> None:
    """The headline test. At the end of each past year the forecast is fitted again, its choice of inputs
    included, and books the loans of that month. Last year's rate, Bellini and Breed stand beside it."""
    ends = cut_offs(build.portfolio) if declared_forecast(build.portfolio).model else []
    for done, end in enumerate(ends):
        build.write_rows(
            "walk_forward_fits", [_test(replace(build, advance=lambda _: None), end)], cut_off=end
        )
        build.advance((done + 1) / len(ends))
