"""Fit a discrete-time hazard model, to a frame or to a stream of them.

Source: Botha and Verster, section 3.4, after Singer and Willett (1993).
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from lifetime_pd.core.arrays import Floats
from lifetime_pd.core.errors import TooFewDefaultsError
from lifetime_pd.core.settings import from_arguments
from lifetime_pd.core.workers import Workers
from lifetime_pd.stats.bins import TUTORIAL_TIME_BINS
from lifetime_pd.stats.columns import periods_in, require_columns, require_loan_ids
from lifetime_pd.stats.hazard.coding import empty_cells, learn_design
from lifetime_pd.stats.hazard.definition import ModelDefinition, define
from lifetime_pd.stats.hazard.design import Design
from lifetime_pd.stats.hazard.intake import Intake
from lifetime_pd.stats.hazard.layout import lay_out
from lifetime_pd.stats.hazard.links import LINKS
from lifetime_pd.stats.hazard.model import Coefficient, HazardModel
from lifetime_pd.stats.hazard.notes import input_notes, outcome_notes, term_notes
from lifetime_pd.stats.hazard.settings import Baseline, LinkName, ModelSettings
from lifetime_pd.stats.hazard.solver import Prior, maximise
from lifetime_pd.stats.hazard.store import BlockStore
from lifetime_pd.stats.hazard.survey import survey

PriorOf = Callable[[Design], Prior]
Part = Callable[[], Iterable[pd.DataFrame]]
"""Gives the rows of some loans in batches, on whichever worker calls it."""

_BATCH_ROWS = 250_000


def fit_hazard_model(
    periods: pd.DataFrame,
    formula: str | None,
    *,
    link: LinkName = "logit",
    event_weight: float = 1,
    correct_weight: bool = False,
    baseline: Baseline | None = None,
    time_bins: Sequence[int] = TUTORIAL_TIME_BINS,
    period_months: int = 1,
    name: str = "model",
    weight_column: str | None = None,
    min_defaults: int = 20,
) -> HazardModel:
    """Maximise Σ w (e log h + (1 − e) log(1 − h)), where h is the link's inverse of the formula's terms.

    `periods` has one row for each period at risk, in any order, with `loan_id`, `event` (e) and the inputs.
    A row's weight w is `event_weight` if it is a default, times its `weight_column` if that is given.
    `baseline` puts a baseline hazard before the formula. `time_bins` are the months at which bins end.

    Source: Botha and Verster, section 3.4, equations 13 and 14, after Singer and Willett (1993). Errors are
    clustered by loan as in Liang and Zeger (1986).
    """
    settings = from_arguments(
        ModelSettings,
        formula=formula,
        baseline=baseline,
        time_bins=tuple(time_bins),
        link=link,
        event_weight=event_weight,
        correct_weight=correct_weight,
    )
    periods_in(12, period_months)
    known = [str(column) for column in periods.columns]
    definition = define(name, settings, known.__contains__, known, period_months)
    return fit_frame(definition, periods, min_defaults=min_defaults, weight_column=weight_column)


def fit_frame(
    definition: ModelDefinition,
    periods: pd.DataFrame,
    *,
    min_defaults: int = 20,
    weight_column: str | None = None,
) -> HazardModel:
    """`fit_batches` for one frame in any row order."""
    needed = ["loan_id", "event", *([weight_column] if weight_column else [])]
    require_columns(periods, *needed)
    if weight_column in definition.inputs:
        raise definition.error(
            f"'{weight_column}' is both an input and the weight. Copy it under another name."
        )
    definition.require(
        definition.inputs, periods.columns.__contains__, [str(name) for name in periods.columns]
    )
    batches = _by_loan(periods[list(dict.fromkeys([*needed, *definition.inputs]))])
    return fit_batches(definition, batches, min_defaults=min_defaults, weight_column=weight_column)


def fit_batches(
    definition: ModelDefinition,
    batches: Iterable[pd.DataFrame],
    *,
    min_defaults: int = 20,
    weight_column: str | None = "weight",
) -> HazardModel:
    """Fit to frames that are read once. They may be cut anywhere, but a loan's rows must follow one another.

    Each has `loan_id`, `event` and the definition's inputs. `weight_column`, if they have it and it is not an
    input, is a sampling weight.
    """
    return fit_parts(definition, [lambda: batches], min_defaults, weight_column)[0]


def fit_parts(
    definition: ModelDefinition,
    parts: Sequence[Part],
    min_defaults: int,
    weight_column: str | None = None,
    workers: Workers | None = None,
    prior_of: PriorOf | None = None,
) -> tuple[HazardModel, Floats]:
    """`fit_batches` on any `workers`, with the covariance of the coefficients, clustered by loan.

    Rows that do not fit in the workers' memory are spilled to disk.
    """
    workers = workers or Workers()
    with BlockStore(workers) as store:
        intakes = workers.each(lambda part: Intake(definition, store, weight_column).read(part()), parts)
        intake = reduce(Intake.join, intakes)
        _require_both_outcomes(intake, max(min_defaults, 1))
        # The linear algebra is small. Its own threads would compete with ours, and change the last digits.
        with threadpool_limits(1, user_api="blas"):
            return _fit(intake, workers, prior_of)


def _fit(intake: Intake, workers: Workers, prior_of: PriorOf | None) -> tuple[HazardModel, Floats]:
    definition, found = intake.definition, survey(intake, workers)
    design = learn_design(intake, found)
    rows = lay_out(intake, design, found, workers)
    default_weight = found.default_weight * definition.event_weight
    names = design.column_names()
    prior = prior_of(design) if prior_of else Prior.flat(len(names))
    for number in (number for number in design.numbers if number.form == "offset"):
        prior.fixed[names.index(number.name)] = 1
    other_weight = found.weight - found.default_weight
    solution = maximise(rows, LINKS[definition.link], default_weight, other_weight, prior)
    figures = zip(names, solution.estimates, solution.clustered_errors, solution.model_errors, strict=True)
    model = HazardModel(
        format_version=2 if any(number.form for number in design.numbers) else 1,
        definition=definition,
        inputs=intake.formula.inputs,
        rows=intake.rows,
        loans=intake.loans,
        defaults=intake.defaults,
        converged=solution.converged,
        iterations=solution.passes,
        log_likelihood=solution.log_likelihood,
        null_log_likelihood=solution.null_log_likelihood,
        aic=2 * int(np.count_nonzero(~solution.is_collinear & np.isnan(prior.fixed)))
        - 2 * solution.log_likelihood,
        mcfadden_r2=1 - solution.log_likelihood / solution.null_log_likelihood,
        coefficients=tuple(
            Coefficient(
                term=term, estimate=estimate, std_error=_or_null(clustered), std_error_model=_or_null(model)
            )
            for term, estimate, clustered, model in figures
        ),
        notes=(
            *input_notes(intake, design, found),
            *term_notes(names, rows, solution),
            *outcome_notes(intake, found),
        ),
        design=design.model_copy(update={"empty_cells": empty_cells(design, rows.cell_rows)}),
    )
    return model, solution.clustered_covariance


def _require_both_outcomes(intake: Intake, min_defaults: int) -> None:
    if intake.defaults < min_defaults:
        raise TooFewDefaultsError(
            f"Model '{intake.definition.name}' was not fitted: its {intake.rows:,} training rows hold "
            f"{intake.defaults:,} default{'s' * (intake.defaults != 1)}, and it needs {min_defaults:,}. "
            "With fewer, the coefficients would mostly be chance. Supply more loans or months, or lower "
            "min_defaults."
        )
    if intake.defaults == intake.rows:
        raise intake.definition.error(
            "every training row is a default. Supply the periods in which loans did not default as well."
        )


def _by_loan(periods: pd.DataFrame) -> Iterator[pd.DataFrame]:
    require_loan_ids(periods)
    loans = periods["loan_id"].array
    is_first = np.ones(len(loans), np.bool_)
    is_first[1:] = loans[1:] != loans[:-1]
    is_grouped = pd.Index(loans[is_first]).is_unique
    order = None if is_grouped else np.argsort(loans.factorize()[0], kind="stable")
    for start in range(0, len(periods), _BATCH_ROWS):
        rows = slice(start, start + _BATCH_ROWS)
        yield periods.iloc[rows] if order is None else periods.take(order[rows])


def _or_null(error: float) -> float | None:
    return float(error) if np.isfinite(error) else None
