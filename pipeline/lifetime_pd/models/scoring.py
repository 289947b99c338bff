"""A fitted model's hazards. Every step works row by row, so no row's result depends on another's."""

from collections.abc import Iterator, Sequence
from math import log
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifetime_pd.arrays import Bools, Floats
from lifetime_pd.models.columns import read_inputs
from lifetime_pd.models.encoding import Encoded, encode, evaluate

if TYPE_CHECKING:
    from lifetime_pd.models.model import HazardModel


def encode_frame(model: "HazardModel", frame: pd.DataFrame) -> Encoded:
    design = model.design
    columns = read_inputs(frame, model.inputs, model.definition, dict(design.kinds))
    expressions = {factor.name: factor.expression for factor in design.numbers}
    expressions |= {factor.name: factor.expression for factor in design.categories}
    values = evaluate(expressions.values(), columns, model.definition)
    with np.errstate(all="ignore"):
        return encode(design, dict(zip(expressions, values, strict=True)), len(frame))


def contributions(model: "HazardModel", encoded: Encoded) -> Iterator[tuple[str, Floats]]:
    """What each term adds to the linear predictor."""
    design = model.design
    # The column -1, which a reference level switches on, reads the closing 0.
    estimates = np.array([*(coefficient.estimate for coefficient in model.coefficients), 0.0])
    for term in design.terms:
        categories = design.categories_of(term)
        cells = encoded.cells(categories) if categories else 0
        total = np.zeros(encoded.rows)
        with np.errstate(all="ignore"):
            for multiplied, columns in design.columns_by_cell(term, categories):
                effect = estimates[columns][cells]
                total += effect * encoded.product(multiplied) if multiplied else effect
        yield term.name, total
    if model.definition.correct_weight:
        yield "weight correction", np.full(encoded.rows, -log(model.definition.event_weight))


def linear_predictor(
    model: "HazardModel", frame: pd.DataFrame
) -> tuple[Floats, dict[tuple[str, str], Bools]]:
    encoded = encode_frame(model, frame)
    predictor = np.zeros(len(frame))
    with np.errstate(all="ignore"):
        for _, contribution in contributions(model, encoded):
            predictor += contribution
    # Absurd inputs can overflow in both directions at once, which would leave no number.
    return np.nan_to_num(predictor, copy=False), encoded.fallbacks


def hazard_rows(
    models: Sequence["HazardModel"], rows: pd.DataFrame
) -> list[tuple[pd.DataFrame, dict[tuple[object, str, str], int]]]:
    """For each model, its hazards, and how many rows of each month took each rule for each input."""
    found = []
    for scores in (model.score(rows) for model in models):
        counts: dict[tuple[object, str, str], int] = {
            (month, issue, column): count
            for (issue, column), marked in scores.fallbacks.items()
            for month, count in rows["month"][marked].value_counts().items()
        }
        found.append((rows[["loan_id", "month"]].assign(hazard=scores.hazard), counts))
    return found
