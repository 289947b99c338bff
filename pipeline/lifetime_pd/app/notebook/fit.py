"""Fit the forecast to frames, as a run would."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from lifetime_pd.app.notebook.forecast import Forecast
from lifetime_pd.app.notebook.loans import plainly_named
from lifetime_pd.core import months
from lifetime_pd.core.errors import InputError, suggestion
from lifetime_pd.core.settings import from_arguments
from lifetime_pd.files.columns import DERIVED_COLUMNS
from lifetime_pd.files.in_memory import macro_of
from lifetime_pd.files.macro import Macro
from lifetime_pd.files.series import runs_forward, step_of
from lifetime_pd.stats.columns import periods_in, require_columns
from lifetime_pd.stats.forecast import level
from lifetime_pd.stats.forecast.fitting import fit_hazards
from lifetime_pd.stats.forecast.loan_sample import Sizes
from lifetime_pd.stats.forecast.names import NEVER_CANDIDATES, USUAL_COLUMNS, level_horizon, own_columns
from lifetime_pd.stats.forecast.settings import ForecastSettings
from lifetime_pd.stats.forecast.training import Training
from lifetime_pd.stats.hazard.fitting import Part
from lifetime_pd.stats.hazard.settings import LinkName, ModelSettings
from lifetime_pd.stats.hazard.spelling import respelt
from lifetime_pd.stats.spells.frames import Spells, build_spells
from lifetime_pd.stats.spells.settings import SampleSettings


def fit_forecast(
    periods: pd.DataFrame | Spells,
    formula: str | None = None,
    *,
    macro: pd.DataFrame | None = None,
    exit_formula: str | None = None,
    development_end: str | date | None = None,
    link: LinkName = "logit",
    period_months: int = 1,
    seed: int = 1,
    min_defaults: int = 20,
    **settings: Any,
) -> Forecast:
    """Fit the hazards of default and of early exit at each horizon. See docs/method/forecast.md.

    `periods` come from `build_spells`, and a panel is put through it first. The fit sees the rows whose
    `sample` is train, up to `development_end`. The level adjustment sees them all. `macro` has `month` and a
    column for each series. Without a `formula` the inputs are chosen. `settings` are the keys of the config's
    [forecast].
    """
    periods_in(12, period_months)
    how = from_arguments(ForecastSettings, **settings)
    if how.shocks:
        raise InputError("shocks are not part of a fit. Add them to the scenarios that you give to curves.")
    sample = from_arguments(
        SampleSettings, development_end=development_end, seed=seed, min_defaults=min_defaults
    )
    rows = plainly_named(periods.periods if isinstance(periods, Spells) else periods, "periods")
    if "spell_period" not in rows:
        rows = build_spells(rows, period_months=period_months, seed=seed).periods
    require_columns(rows, "loan_id", "month", "loan_age", "spell_number", "spell_period", "event", "closed")
    rows = rows.astype({"loan_id": str}).sort_values(["loan_id", "month"], ignore_index=True)
    present = [month.date() for month in rows["month"].drop_duplicates().sort_values()]
    if (step := step_of(present)) != period_months:
        raise InputError(
            f"periods: the months are {step} apart. Pass period_months={step}, to build_spells too."
        )
    series = macro_of(macro, "macro", period_months, runs_forward(present[0], period_months))
    # build_spells may have put the series on every row.
    rows = rows.drop(columns=[name for name in rows if name in (*series.series, "inflation_lag_6")])
    series = replace(series, loan_columns=set(rows.columns))
    _require_names(how, rows, series)
    end = min(sample.development_end or date.max, present[-1])
    training = _training(rows, series, end, present[-1], how)
    training = replace(training, period_months=period_months, seed=seed, min_events=min_defaults)
    default, exit_ = (
        from_arguments(
            ModelSettings,
            formula=text
            and respelt(text, lambda name: name in rows or bool(series.split(name)), [*rows.columns]),
            link=own,
        )
        for text, own in ((formula, link), (exit_formula, "logit"))
    )
    fitted = fit_hazards(training, default, exit_)
    series.require_until(fitted.inputs, present[-1], "forecast")
    for note in (
        note for note in fitted.default.notes if note.kind in ("suspect", "outcome", "sign", "weak")
    ):
        warnings.warn(note.note, stacklevel=2)
    forecaster = replace(fitted.forecaster, behavioural_life_months=how.behavioural_life_months)
    history = level.experience(forecaster, present, _with_outcomes(rows, period_months))
    levels = level.by_hazard_and_month(level.adjustments(forecaster.hazards, history))
    return Forecast(replace(forecaster, levels=levels), series, present[-1], how.limit_paths, how.revolving)


def _training(
    rows: pd.DataFrame, macro: Macro, end: date, latest: date, settings: ForecastSettings
) -> Training:
    seen = rows[(rows["month"] <= pd.Timestamp(end)) & (rows.get("sample", "train") == "train")]
    spells = seen.groupby(["loan_id", "spell_number"]).agg(
        rows=("event", "size"), event=("event", "max"), closed=("closed", "max")
    )
    lengths, defaulted = spells["rows"], spells["event"].astype(bool)
    exits = spells["closed"].astype(bool) & ~defaulted
    sizes = Sizes(
        len(spells), len(seen), *(int(one.sum()) for one in (lengths * (lengths - 1) // 2, defaulted, exits))
    )

    def read(columns: Sequence[str]) -> list[Part]:
        wanted = dict.fromkeys([*USUAL_COLUMNS, *columns, "event", "closed"])
        names = [name for name in wanted if name in seen and name not in ("time_bin", "spell_bin")]
        return [lambda: [seen[names]]]

    columns = (
        own_columns(rows.columns, DERIVED_COLUMNS)
        if settings.candidates is None
        else sorted({*settings.candidates} - {*NEVER_CANDIDATES})
    )
    return Training(read, sizes, columns, macro, end, latest, settings=settings)


def _with_outcomes(rows: pd.DataFrame, period_months: int) -> pd.DataFrame:
    """Each row whose spell has a row `level_horizon` months later, with what happened in that one."""
    keys = ["loan_id", "spell_number", "month"]
    earlier = months.first_days(months.indices(rows["month"]) - level_horizon(period_months))
    later = (
        rows[[*keys, "event", "closed"]]
        .set_axis([*keys, *level.OUTCOMES], axis="columns")
        .assign(month=earlier)
    )
    return rows.merge(later, on=keys)


def _require_names(settings: ForecastSettings, rows: pd.DataFrame, macro: Macro) -> None:
    columns = [name for name in rows.columns if name not in (*DERIVED_COLUMNS, "loan_id", "month")]
    series = list(macro.series)
    numbers = [name for name in rows.columns if pd.api.types.is_numeric_dtype(rows[name])]
    for key, words, known in (
        ("candidates", "column that describes a loan", columns),
        ("admit", "column that describes a loan", columns),
        ("signs", "macro series or column of numbers", [*series, *numbers]),
        (
            "sensitivities",
            "macro series or a form of one",
            [*series, *filter(macro.split, settings.sensitivities)],
        ),
    ):
        for name in (name for name in getattr(settings, key) or () if name not in known):
            raise InputError(
                f"{key} names '{name}', which is not a {words}.{suggestion(name, known)} Correct or remove "
                "it."
            )
