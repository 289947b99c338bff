"""The advanced model's fit beside glum's, and the tROC beside that fit, on a simulated book.

Run `python benchmarks/fit.py [LOANS]`. It needs the `bench` extra.
"""

import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from glum import GeneralizedLinearRegressor
from table import Row, show

from lifetime_pd.config import ModelSettings
from lifetime_pd.diagnostics.troc import clustered_troc
from lifetime_pd.models.definition import define
from lifetime_pd.models.fitting import fit_frame
from lifetime_pd.models.model import HazardModel
from lifetime_pd.simulation import simulate_book
from lifetime_pd.spells.frames import build_spells

_T = TypeVar("_T")

REPEATS = 2
# The same ridge as ours, since cells without a default can leave glum with a singular matrix.
GLUM_RIDGE = 1e-9
# At 1e-6 glum stops before its coefficients have six digits.
GLUM_TOLERANCE = 1e-7


def fastest(work: Callable[[], _T]) -> tuple[float, _T]:
    """The best of a few runs, so that neither side pays for compilation or a cold cache."""
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def glum_columns(train: pd.DataFrame, model: HazardModel) -> pd.DataFrame:
    """The same model in a form that suits glum: one category for the cells, and standardised numbers."""
    cell = train["time_bin"].cat.codes.astype(np.int16) * 4 + train["spell_bin"].cat.codes
    method = model.design.category("pay_method")
    levels = [method.reference, *(level for level in method.levels if level != method.reference)]
    numbers = train[[number.name for number in model.design.numbers]].astype(np.float64)
    numbers = numbers.fillna(numbers.mean())
    return ((numbers - numbers.mean()) / numbers.std()).assign(
        cell=pd.Categorical(cell), pay_method=pd.Categorical(train["pay_method"].fillna("missing"), levels)
    )


def fit_glum(columns: pd.DataFrame, event: np.ndarray, weight: np.ndarray) -> Any:
    regressor = GeneralizedLinearRegressor(
        family="binomial",
        alpha=GLUM_RIDGE / weight.sum(),
        l1_ratio=0,
        solver="irls-ls",
        drop_first=True,
        gradient_tol=GLUM_TOLERANCE,
    )
    with warnings.catch_warnings():
        # It warns of the ill-conditioned matrix at each step.
        warnings.simplefilter("ignore")
        return regressor.fit(columns, event, sample_weight=weight)


def coefficient_gap(model: HazardModel, theirs: Any, train: pd.DataFrame) -> float:
    """The largest relative difference among the inputs' coefficients. The cells are coded differently."""
    spread = {number.name: train[number.name].std() for number in model.design.numbers}
    ours = model.coefficient_table().dropna().set_index("term")["estimate"]
    shared = pd.Series(theirs.coef_, theirs.feature_names_).filter(ours.index)
    return float(
        (shared / [spread.get(term, 1) for term in shared.index] / ours[shared.index] - 1).abs().max()
    )


def measure(loans: int = 90_000) -> list[Row]:
    book = simulate_book(loans)
    periods = build_spells(book.panel, macro=book.macro).periods
    train, validation = (periods[periods["sample"] == side] for side in ("train", "validation"))
    del book, periods
    definition = define("advanced", ModelSettings(), train.columns.__contains__, list(train.columns), 1)
    our_seconds, model = fastest(lambda: fit_frame(definition, train))

    # Our time includes reading the frame and both kinds of standard error. glum's includes neither.
    columns, event = glum_columns(train, model), train["event"].to_numpy(np.float64)
    weight = np.where(event == 1, definition.event_weight, 1.0)
    glum_seconds, theirs = fastest(lambda: fit_glum(columns, event, weight))

    scored = validation.assign(hazard=model.score(validation).hazard)
    troc_seconds, _ = fastest(lambda: clustered_troc(scored))
    return [
        (
            f"Advanced fit, {len(train):,} simulated rows",
            f"{glum_seconds / our_seconds:.1f}× as fast as glum ({our_seconds:.2f} s, {glum_seconds:.2f} s)",
            "at least 2×",
        ),
        (
            "Its coefficients beside glum's",
            f"{coefficient_gap(model, theirs, train):.0e} apart, relative",
            "1e-06",
        ),
        (
            f"tROC at four horizons, {len(scored):,} simulated rows",
            f"{troc_seconds / our_seconds:.2f} of the fit's time ({troc_seconds:.2f} s)",
            "less than 1",
        ),
    ]


if __name__ == "__main__":
    show(measure(*map(int, sys.argv[1:2])))
