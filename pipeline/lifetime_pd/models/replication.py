"""Our estimates beside those of other libraries, on the same rows."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lifetime_pd.arrays import Bools, Floats, Ints
from lifetime_pd.errors import TooFewDefaultsError
from lifetime_pd.models.definition import ModelDefinition
from lifetime_pd.models.dummies import dummy_matrix
from lifetime_pd.models.fitting import fit_frame

HAZARD_TOLERANCE = 1e-5
SURVIVAL_TOLERANCE = 1e-10

_FEWEST_DEFAULTS = 5
# statsmodels' time grows with rows × columns².
_ROWS_OF_A_KIND = 1000
_MOST_COLUMNS = 400


@dataclass(frozen=True)
class Replication:
    library: str
    quantity: str
    rows: int
    difference: float | None  # The largest absolute difference; None if no comparison could be made
    tolerance: float
    note: str | None = None  # Why not

    @property
    def passed(self) -> bool | None:
        return None if self.difference is None else self.difference <= self.tolerance


def replicate_fit(definition: ModelDefinition, periods: pd.DataFrame) -> Replication:
    """Fit the model with our solver and with statsmodels' GLM, and compare each row's fitted hazard.

    Hazards have a limit even where coefficients are separated or collinear, and do not depend on the coding.
    """

    def result(rows: int, difference: float | None, note: str | None = None) -> Replication:
        return Replication("statsmodels", "fitted hazard", rows, difference, HAZARD_TOLERANCE, note)

    definition = definition.model_copy(update={"correct_weight": False})
    try:
        sample = _informative_rows(definition, periods)
        model = fit_frame(definition, sample, min_defaults=_FEWEST_DEFAULTS)
    except TooFewDefaultsError:
        return result(len(periods), None, f"The sample holds fewer than {_FEWEST_DEFAULTS} defaults.")
    if len(model.coefficients) > _MOST_COLUMNS:
        return result(
            len(sample), None, f"The model has more than {_MOST_COLUMNS} columns: too slow to refit."
        )
    event = sample["event"].to_numpy(np.float64)
    ours = model.score(sample).hazard
    theirs = _glm_hazards(
        definition, dummy_matrix(model, sample), event, model.linear_predictor(sample), ours
    )
    if theirs is None:
        return result(len(sample), None, "statsmodels did not converge on the sample.")
    return result(len(sample), float(np.abs(ours - theirs).max()))


def _informative_rows(definition: ModelDefinition, periods: pd.DataFrame) -> pd.DataFrame:
    """The defaults, a spread of the rest, and the riskiest rows, without which a sample separates."""
    if len(periods) <= 3 * _ROWS_OF_A_KIND:
        return periods
    hazard = fit_frame(definition, periods, min_defaults=_FEWEST_DEFAULTS).score(periods).hazard
    event = periods["event"].to_numpy(np.bool_)
    defaults, others = np.flatnonzero(event), np.flatnonzero(~event)
    riskiest = others[np.argsort(-hazard[others], kind="stable")[:_ROWS_OF_A_KIND]]
    spread = [rows[:: -(-len(rows) // _ROWS_OF_A_KIND)] for rows in (defaults, others)]
    return periods.take(np.unique(np.concatenate([riskiest, *spread])))


def _glm_hazards(
    definition: ModelDefinition, matrix: Floats, event: Floats, our_predictor: Floats, ours: Floats
) -> Floats | None:
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    links = {
        "logit": families.links.Logit,
        "probit": families.links.Probit,
        "cloglog": families.links.CLogLog,
    }
    weight = np.where(event == 1, definition.event_weight, 1.0)
    # An orthonormal basis spans the same models, without the collinear columns that statsmodels cannot drop.
    left, sizes, _ = np.linalg.svd(
        matrix / np.maximum(np.linalg.norm(matrix, axis=0), 1e-300), full_matrices=False
    )
    basis = left[:, sizes > 1e-9]

    def log_likelihood(hazard: Floats) -> float:
        return float(weight @ np.log(np.maximum(np.where(event == 1, hazard, 1 - hazard), 1e-300)))

    # Its steps have no line search and can diverge under separation. It then gets a second try from our
    # estimate, which it leaves unless that is the maximum, because the likelihood has one peak.
    for start in (None, basis.T @ our_predictor):
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            glm = GLM(event, basis, families.Binomial(links[definition.link]()), var_weights=weight)
            try:
                fit: Any = glm.fit(start_params=start, maxiter=60, tol=1e-9, wls_method="qr")
            except (ValueError, np.linalg.LinAlgError):
                continue
            theirs = np.asarray(fit.fittedvalues, np.float64)
        gain = log_likelihood(theirs) - log_likelihood(ours)
        if gain > 1e-4 or (fit.converged and (start is not None or gain > -1e-4)):
            return theirs
    return None


def replicate_kaplan_meier(entry: Ints, stop: Ints, defaulted: Bools, ours: pd.DataFrame) -> Replication:
    """Compare `ours` (`spell_period`, `survival`) with scikit-survival's curve for intervals (entry, stop]."""
    from sksurv.nonparametric import kaplan_meier_estimator

    def result(difference: float | None, note: str | None = None) -> Replication:
        return Replication("scikit-survival", "survival", len(stop), difference, SURVIVAL_TOLERANCE, note)

    if not np.any(defaulted):
        return result(None, "No spell ends in default.")
    times, survival = kaplan_meier_estimator(
        np.asarray(defaulted, np.bool_),
        np.asarray(stop, np.float64),
        time_enter=np.asarray(entry, np.float64),
    )
    ours = ours.sort_values("spell_period")
    our_times, our_survival = (ours[column].to_numpy(np.float64) for column in ("spell_period", "survival"))
    # Both are step functions. Comparing them at the steps of either also finds a period that one lacks.
    steps = np.union1d(times, our_times)
    curves = [
        np.append(1.0, heights)[np.searchsorted(at, steps, side="right")]
        for at, heights in ((times, survival), (our_times, our_survival))
    ]
    return result(float(np.nan_to_num(np.abs(curves[0] - curves[1]), nan=1).max()))
