"""Confidence intervals for the tAUC, the AUC and calibration. Resampling is slow, so it runs on demand."""

from collections.abc import Iterator

from lifetime_pd import months
from lifetime_pd.forecast.names import BACKTEST_HORIZONS, DEFAULT_MODEL
from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.asset import Asset
from lifetime_pd.orchestration.assets.backtest import backtest_units
from lifetime_pd.orchestration.assets.loan_pd import BOOKING_CODE
from lifetime_pd.orchestration.assets.monitoring import GROUP
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.warehouse.ledger import Causes, Unit

Row = dict[str, object]


def interval_units(portfolio: Portfolio) -> dict[Unit, Causes]:
    last, config = portfolio.months[-1], portfolio.config
    models = portfolio.scoring_models()
    inputs = [name for model in models for name in model.inputs]
    causes = {
        "the data": digest(portfolio.spell_causes[last]),
        "macro values": portfolio.forecast.economy(inputs).hash_known_in(last),
        "the models": digest([portfolio.model_causes(model) for model in models]),
        "the backtest": digest(backtest_units(portfolio).get(Unit(DEFAULT_MODEL, last))),
        "settings": digest(config.monitoring.resamples, config.sample.seed),
    }
    return {Unit(): causes}


def build_intervals(build: Build) -> None:
    resamples, seed = build.portfolio.config.monitoring.resamples, [build.portfolio.config.sample.seed]
    rows = [*_of_forecast(build, resamples, seed), *_of_paths(build, resamples, seed)]
    build.write_rows("confidence_intervals", rows, resamples=resamples)


def _of_forecast(build: Build, resamples: int, seed: list[int]) -> Iterator[Row]:
    import pandas as pd

    from lifetime_pd.forecast.cohorts import Cohorts, Test
    from lifetime_pd.forecast.follow_up import FollowUp
    from lifetime_pd.monitoring.resampling import Scores
    from lifetime_pd.orchestration.assets.loan_rows import WITH_OUTCOMES, loans_in_batches, unseen_by_fit

    portfolio, forecast = build.portfolio, build.portfolio.forecast
    if not forecast.stored:
        return
    present = set(portfolio.months)
    wanted = {
        month: horizons
        for month in portfolio.months
        if (horizons := [horizon for horizon in BACKTEST_HORIZONS if months.shift(month, horizon) in present])
    }
    loans = pd.Index(build.read("SELECT loan_id FROM loan_samples ORDER BY loan_id")["loan_id"])
    pooled: dict[tuple[str, int], Scores] = {}
    test, columns = Test(forecast.forecaster(), wanted, forecast.development_end), forecast.loan_columns()
    for rows in loans_in_batches(
        build, list(wanted), columns, unseen_by_fit(test.out_of_time_from), **WITH_OUTCOMES
    ):
        followed = FollowUp(rows, build.spell_gaps, portfolio.period_months)
        place = loans.get_indexer(pd.Index(followed.rows["loan_id"]))
        for one in Cohorts(followed, ()).scores(test):
            key, scores = (
                (one.sample, one.horizon),
                Scores.of_loans(place[one.rows], len(loans), one.pd, one.found),
            )
            pooled[key] = pooled[key].plus(scores) if key in pooled else scores
    for (sample, horizon), scores in pooled.items():
        for metric, found in scores.intervals(resamples, seed).items():
            names = {"model_name": DEFAULT_MODEL, "sample": sample, "metric": metric, "horizon": horizon}
            yield {**names, **found._asdict(), "loans": scores.loans.sum()}


def _of_paths(build: Build, resamples: int, seed: list[int]) -> Iterator[Row]:
    from lifetime_pd.diagnostics.troc import HORIZONS
    from lifetime_pd.monitoring.resampling import path_intervals

    models = [model.name for model in build.portfolio.scoring_models()]
    for done, model in enumerate(models):
        build.advance(done / len(models))
        for sample, paths, hazard in build.scored.of(model):
            if sample == "validation":
                of_tauc, of_ratio = path_intervals(paths, hazard, HORIZONS, resamples, seed)
                shared = {"model_name": model, "sample": sample, "loans": len(paths.loan_offsets) - 1}
                for horizon, found in zip(HORIZONS, of_tauc, strict=True):
                    yield {**shared, "metric": "tauc", "horizon": horizon, **found._asdict()}
                yield {**shared, "metric": "expected_over_actual", "horizon": None, **of_ratio._asdict()}


ASSETS = (
    Asset(
        "confidence_intervals",
        GROUP,
        "95% intervals, from resampling loans, for the forecast's AUC and expected over actual, and for the "
        "tAUC and expected over actual of the tutorial's models.",
        deps=("hazards", "backtest"),
        tables=("confidence_intervals",),
        build=build_intervals,
        code=(*BOOKING_CODE, "monitoring/resampling.py", "diagnostics"),
        units=interval_units,
        follows_deps=False,
        on_demand=True,
        headline="SELECT concat_ws(' ', 'Width,', model_name, sample, metric), upper - lower "
        "FROM confidence_intervals WHERE horizon = 12",
    ),
)
