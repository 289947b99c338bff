"""The weight of a default row, chosen by the error of the 12-month default rate.

Source: Botha and Verster, section 3.4.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifetime_pd.core import months
from lifetime_pd.stats.development.trials import Trials
from lifetime_pd.stats.diagnostics.calibration import mean_absolute_error
from lifetime_pd.stats.diagnostics.default_rates import default_rates_of_paths
from lifetime_pd.stats.diagnostics.paths import SpellPaths
from lifetime_pd.stats.hazard.definition import ModelDefinition
from lifetime_pd.stats.hazard.model import HazardModel

PATH_COLUMNS = ("loan_id", "month", "spell_number", "spell_period", "event", "closed")


class WeightCurves(NamedTuple):
    errors: pd.DataFrame
    rates: pd.DataFrame


def weight_curves(
    trials: Trials,
    models: Mapping[str, ModelDefinition],
    weights: Sequence[float],
    histories: Iterable[pd.DataFrame],
    last_month: int,
    advance: Callable[[float], None] = lambda _: None,
    excluded: Sequence[int] = (),
) -> WeightCurves:
    """Fit each model at each weight, with the weight not undone, and compare its default rates with the
    actual.

    `histories` are frames of whole loans, by loan and month, with `PATH_COLUMNS` and the inputs. They are
    read once. `last_month` is the last one observed, as year × 12 + month − 1. Both results are empty if no
    month has 12 more after it.

    The outcomes of the `excluded` months, numbered likewise, count in neither result: a month with one of
    them among its next 12 has no rate.
    """
    fitted: dict[tuple[str, float], HazardModel] = {}
    for name, definition in models.items():
        for weight in weights:
            advance(len(fitted) / (len(models) * len(weights)))
            weighted = definition.model_copy(update={"event_weight": weight, "correct_weight": False})
            fitted[name, weight] = trials.fit_model(weighted).model

    parts, hazards, defaults = [], dict.fromkeys(fitted, 0.0), 0
    skipped = [month - back for month in excluded for back in range(1, 13)]
    for rows in histories:
        paths = _paths(rows, trials.period_months)
        is_seen = ~np.isin(months.indices(rows["month"]), excluded)
        defaults += int(paths.event[is_seen].sum())
        for (name, weight), model in fitted.items():
            hazard = model.score(rows).hazard
            hazards[name, weight] += float(hazard[is_seen].sum())
            rates = default_rates_of_paths(paths, hazard, last_month)
            rates = rates[~np.isin(months.indices(rates["month"]), skipped)]
            parts.append(
                rates.assign(
                    model_name=name, event_weight=weight, expected=rates["expected"] * rates["loans"]
                )
            )
    if not any(map(len, parts)):
        return WeightCurves(pd.DataFrame(), pd.DataFrame())

    keys = ["model_name", "event_weight"]
    rates = pd.concat(parts).groupby([*keys, "month"])[["loans", "defaults", "expected"]].sum().reset_index()
    rates = rates.assign(
        actual=rates["defaults"] / rates["loans"], expected=rates["expected"] / rates["loans"]
    )
    curves = dict(iter(rates.groupby(keys)))
    errors = pd.DataFrame(
        {
            "model_name": name,
            "event_weight": weight,
            "mae": mean_absolute_error(curves[name, weight]["actual"], curves[name, weight]["expected"]),
            "expected_over_actual": hazards[name, weight] / defaults if defaults else None,
            "converged": model.converged,
        }
        for (name, weight), model in fitted.items()
    )
    errors["is_best"] = errors.index.isin(errors.groupby("model_name")["mae"].idxmin())
    return WeightCurves(errors, rates)


def _paths(rows: pd.DataFrame, period_months: int) -> SpellPaths:
    return SpellPaths.from_sorted(
        loan=pd.factorize(rows["loan_id"])[0],
        spell_number=rows["spell_number"],
        spell_period=rows["spell_period"],
        event=rows["event"],
        closed=rows["closed"],
        month=months.indices(rows["month"]),
        period_months=period_months,
    )
